"""Answers and the command line: as logic, in a real window, and in a real terminal."""

import os
import subprocess
import sys
from contextlib import closing

import pytest
from msgspec.structs import replace

from rtbci.display.choose import open_display
from rtbci.display.settings import Buttons, DisplaySettings
from rtbci.display.terminal.keyboard import TerminalKeys
from rtbci.display.view.key_router import KeyRouter
from rtbci.display.view.sequencer import FrameSequencer, View
from rtbci.feedback.shapes import AMBER, PANEL
from rtbci.scenes import Answer, Notice, Question
from tests.display.test_terminal import read_until
from tests.screens import pixels_of, press, screenshot, virtual_screen
from tests.support import wait_for

SCALE = Question("control", "scale", "Control?", tuple(range(11)), ("none", "all"))
SIGNED = Question("mood", "scale", "Mood?", (-2, -1, 0, 1, 2), ("bad", "good"))
CHOICE = Question("guess", "choice", "Arm?", ("real", "sham", "unsure"))
TEXT = Question("how", "text", "How?")
UP, DOWN, RIGHT, LEFT = (f"\x1b[{code}" for code in "ABCD")


def gist(reports):
    return [each.value if isinstance(each, Answer) else f"key {each.name}" for each in reports]


class Participant:
    def __init__(self, buttons=None):
        self.sequencer, self.keys, self.time = FrameSequencer(buttons), TerminalKeys(), 0
        self.router = KeyRouter(self.sequencer)

    def sees(self, order):
        self.sequencer.take(order)
        self.types("", after=0)
        return self

    def types(self, typed, after=1):
        self.time += after
        return gist(self.router.route(self.keys.strokes(typed, self.time), self.time))


@pytest.mark.parametrize(
    ("question", "typed", "expected"),
    [
        (SCALE, "\r", []),
        (SCALE, "37\r", [7]),
        (SCALE, "10\r", [10]),
        (SCALE, "0\r", [0]),
        (SCALE, RIGHT + UP + "\r", [6]),
        (SCALE, "1" + LEFT * 3 + "\r", [0]),
        (replace(SCALE, ignored_key="5"), "35\r", ["key 5", 3]),
        (SIGNED, "-2\r", [-2]),
        (CHOICE, "4x \r", []),
        (CHOICE, DOWN * 2 + "\r", ["sham"]),
        (CHOICE, "1\x1b\r3\r", ["key escape", "real", "key 3", "key return"]),
        (TEXT, "\r", [""]),
        (TEXT, "Süß: 手x\x7f\x07!\r", ["Süß: 手!"]),
        (TEXT, "ab" * 600 + "\r", ["ab" * 500]),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_keys_make_one_answer(question, typed, expected):
    assert Participant().sees(question).types(typed) == expected


@pytest.mark.parametrize(
    ("buttons", "typed", "expected"),
    [
        ({"previous": "1", "next": "2", "confirm": "3"}, "532221253", [7]),
        ({"previous": "left", "next": "right", "confirm": "down"}, LEFT * 2 + DOWN, [4]),
        ({"next": "1", "confirm": "2"}, "1" * 8 + "2", [1]),
    ],
)
def test_a_button_box_answers_without_enter(buttons, typed, expected):
    assert Participant(Buttons(**buttons)).sees(SCALE).types(typed) == expected


def test_a_button_has_one_job():
    with pytest.raises(ValueError, match="two jobs"):
        Buttons(next="1", confirm="1")


def test_a_held_enter_neither_answers_the_next_question_nor_starts_a_run():
    participant = Participant()

    assert participant.sees(CHOICE).types("2\r") == ["sham"]
    assert participant.sees(TEXT).types("\r", after=0.5) == []
    assert participant.types("\r") == [""]
    assert participant.sees(Notice("Next")).types("\r", after=0.5) == []
    assert participant.types("\r") == ["key return"]


def test_keys_from_before_the_question_was_drawn_do_not_answer():
    participant = Participant()
    participant.sequencer.take(CHOICE)

    assert participant.types("1\r") == []
    assert participant.types("2\r") == ["sham"]


def test_a_notice_replaces_a_question():
    participant = Participant().sees(CHOICE).sees(Notice("Stopped"))

    assert participant.sequencer.frame(0, 0).view == View(notice=Notice("Stopped"))
    assert participant.types("1") == ["key 1"]


def test_answers_in_the_window(monkeypatch):
    pytest.importorskip("pyglet", reason="needs the window extra")
    reports = []

    def area(colour):
        return pixels_of(screenshot(screen), colour)[0].size

    def wait_for_reports(count):
        wait_for(lambda: reports.extend(window.poll()) or len(reports) >= count)

    with virtual_screen() as screen:
        monkeypatch.setenv("DISPLAY", screen)
        # xdotool borrows a key for a character that the layout lacks, which races with the window.
        subprocess.run(["setxkbmap", "de"], check=True)
        with closing(open_display("window", DisplaySettings())) as window:
            subprocess.run(["xdotool", "keydown", "3"], check=True)
            wait_for_reports(1)
            window.send(SCALE)
            wait_for(lambda: area(PANEL) > 5000)
            subprocess.run(["xdotool", "sleep", "1", "keyup", "3", "key", "Return"], check=True)
            press(screen, "Escape")
            wait_for_reports(2)
            assert area(AMBER) == 0
            press(screen, "Right")
            wait_for(lambda: area(AMBER) > 500)
            press(screen, "Return")
            wait_for_reports(3)
            window.send(TEXT)
            wait_for(lambda: area(PANEL) > 100_000)
            subprocess.run(["xdotool", "key", "dead_acute", "e"], check=True)
            subprocess.run(["xdotool", "type", " Süß: 2 Bälle!x"], check=True)
            for key in ("BackSpace", "Return"):
                press(screen, key)
            wait_for_reports(4)

    assert gist(reports) == ["key 3", "key escape", 5, "é Süß: 2 Bälle!"]


SESSION = r"""
import time
from rtbci.display.terminal.display import Terminal
from rtbci.lsl import now
from rtbci.scenes import *

display = Terminal()
display.send(Scene(now(), 99, (), "task"))
display.send(Status("blinded", 1, 2, {}))
questions = [Question("g", "choice", "[b]Arm?", ("real", "sham")), Question("h", "text", "How?")]
seen = []
while len(seen) < 4:
    time.sleep(0.02)
    for report in display.poll():
        seen.append(getattr(report, report.__struct_fields__[-1]))
        if not isinstance(report, Typed) and questions:
            display.send(questions.pop(0))
display.close()
print(seen, "end")
"""


def test_controls_and_answers_in_a_terminal():
    pytest.importorskip("termios")
    ours, theirs = os.openpty()
    environment = {**os.environ, "TERM": "xterm-256color", "COLUMNS": "80", "LINES": "24"}
    streams = dict.fromkeys(["stdin", "stdout", "stderr"], theirs)
    dialogue = [
        ("No signal values are shown", ":stop"),
        ("stop\x1b[7m", "\x1b"),
        ("Type : and then start, pause, stop", ":note Äh: x\x7fok\r\r"),
        ("[b]Arm?", DOWN * 2),
        ("[2]", "\r"),
        ("How?", "So: [b]é\r"),
    ]
    with subprocess.Popen([sys.executable, "-c", SESSION], env=environment, **streams) as session:
        try:
            for shown, typed in dialogue:
                read_until(ours, shown)
                os.write(ours, typed.encode())
            ending = read_until(ours, " end")
        finally:
            session.kill()
    os.close(ours)
    os.close(theirs)

    assert "['note Äh: ok', 'return', 'sham', 'So: [b]é'] end" in ending
