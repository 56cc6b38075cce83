import math
import os
import select
import subprocess
import sys
import time
from contextlib import closing

import pytest

from rtbci.display.choose import open_display
from rtbci.display.settings import DisplaySettings
from rtbci.display.terminal.braille import draw_braille
from rtbci.display.terminal.keyboard import TerminalKeys
from rtbci.feedback.shapes import AMBER, Disc, Label
from rtbci.lsl import now
from rtbci.scenes import Failed, Notice, Scene, Stimulus, UseFeedback

SESSION = r"""
import sys, time
from rtbci.display.terminal.display import Terminal
from rtbci.lsl import now
from rtbci.scenes import *

display = Terminal()
display.send(UseFeedback({"kind": "ball", "x": {"signal": "mu", "target": 1}}, 0.25))
display.send(Scene(now(), 99, (Stimulus("text", "[red]go\x1b[2J"), Stimulus("feedback")), "task"))
display.send(Levels(7, (0.5,), now() + 99))
display.send(Status("first run", 65, 120, {"mu": 0.25, "bold": float("nan")}))
seen = []
while "escape" not in seen:
    time.sleep(0.02)
    for report in display.poll():
        seen.append(getattr(report, "name", type(report).__name__))
        if seen[-1] == "space":
            print("the stream is [late]", file=sys.stderr)
display.close()
print(*seen, "end")
"""


def read_until(terminal, wanted):
    output = b""
    while wanted.encode() not in output:
        assert select.select([terminal], [], [], 30)[0], output.decode(errors="replace")
        output += os.read(terminal, 65536)
    return output.decode(errors="replace")


def test_a_session_in_a_terminal():
    termios = pytest.importorskip("termios")
    ours, theirs = os.openpty()
    before = termios.tcgetattr(theirs)
    environment = {**os.environ, "TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24"}
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], theirs)
    with subprocess.Popen([sys.executable, "-c", SESSION], env=environment, **streams) as session:
        try:
            picture = read_until(ours, "╯")
            while "n/a" not in picture:
                picture = read_until(ours, "╯")
            os.write(ours, b"\x1b[A \r")
            message = read_until(ours, "the stream is [late]")
            os.write(ours, b"\x1b")
            ending = read_until(ours, " end")
        finally:
            session.kill()
    after = termios.tcgetattr(theirs)
    os.close(ours)
    os.close(theirs)

    for expected in ("[red]go", "⣿", "first run", "1:05 / 2:00", "0.250"):
        assert expected in picture
    assert "\x1b[2J" not in picture
    assert "\x1b[2Kthe stream is [late]\r\n" in message  # on a line cleared of the picture
    assert "Onset Onset Shown space return escape end" in ending
    assert "\x1b[?25h" in ending  # the cursor is back
    assert after == before


def wait_for_reports(display, count):
    reports, deadline = [], now() + 20
    while len(reports) < count and now() < deadline:
        time.sleep(0.01)
        reports += display.poll()
    return reports


def test_a_pipe_gets_a_plain_line_per_phase_and_notice(capsys):
    with closing(open_display("terminal", DisplaySettings())) as display:
        for _ in range(2):
            display.send(Scene(now(), 99, (Stimulus("text", "go\x1b"),), "left"))
            wait_for_reports(display, 1)
        display.send(Notice("Done", "Thank\nyou"))

    assert capsys.readouterr().out == "left | go\nleft | go\nDone | Thank you\n"


def test_a_fault_in_the_thread_is_reported():
    with closing(open_display("terminal", DisplaySettings())) as display:
        display.send(UseFeedback({"kind": "bal"}, math.inf))
        (report,) = wait_for_reports(display, 1)

    assert isinstance(report, Failed)
    assert "'bal' is not known" in report.reason


def test_only_escape_itself_is_escape():
    strokes = TerminalKeys().strokes("\x1b[A\x1bOP\x1b[15~\x1bx5 \n\x1b", 0)

    assert [stroke.name for stroke in strokes] == ["up", "5", "space", "return", "escape"]


def test_shapes_are_sketched_where_they_are():
    shapes = [Disc((0.27, 0.27), 0.04, fill=AMBER), Label((-0.2, -0.3), "+1")]

    lines = draw_braille(shapes, rows=16).plain.split("\n")

    assert [len(line) for line in lines] == [32] * 16
    assert "⣿" in lines[2][26:30]
    assert lines[14].index("+1") == 6
    assert not "".join(lines[4:14]).strip()
