"""A frozen display is noticed, a slow one is not, and neither holds up a control."""

import sys
import threading
import time
from contextlib import closing, nullcontext
from unittest.mock import Mock

import numpy as np
import pytest

from rtbci.controls import Command
from rtbci.display import remote
from rtbci.display.freezing import FreezeWatch
from rtbci.display.restartable import RestartableDisplay
from rtbci.display.sound.mixer import Cue, Mixer
from rtbci.display.terminal import display as terminal_view
from rtbci.display.window.link import WINDOW
from rtbci.errors import RtbciError
from rtbci.events import Told
from rtbci.live import terminal
from rtbci.process import pulse
from rtbci.scenes import Failed, Frozen, Key, Notice
from tests.support import wait_for


def test_a_freeze_is_reported_within_a_second_and_given_up_on_after_ten(monkeypatch):
    child, reports = Mock(receive=list, has_ended=False, beats=0), {}
    monkeypatch.setattr(remote, "Child", lambda *_: child)
    display = remote.RemoteDisplay(WINDOW, None)
    for now in np.arange(0, 30, 0.05):
        monkeypatch.setattr(remote, "now", lambda now=now: now)
        child.beats += bool(now < 2 or 5 <= now < 8)
        reports |= {(now, report): now for report in display.poll()}
    assert list(reports.values()) == pytest.approx([2.7, 5, 8.7, 18], abs=0.11)
    *changes, failure = (report for _, report in reports)
    assert changes == [Frozen(WINDOW.name, state) for state in (True, False, True)]
    assert failure.was_frozen and "window has been frozen" in failure.reason


def test_a_stall_of_the_session_itself_is_not_blamed_on_the_display():
    watch = FreezeWatch("The window")
    polls = [(0.0, 1), (0.05, 1), (20.0, 1), (20.05, 1), (20.1, 2)]
    assert [watch.check(*poll) for poll in polls] == [[]] * 5


@pytest.mark.parametrize(
    ("turns", "works", "beats"), [(True, False, 50), (False, True, 29), (False, False, 0)]
)
def test_the_pulse_lasts_through_a_slow_frame_but_not_a_wait(monkeypatch, turns, works, beats):
    heart, beat, steps = pulse.Pulse(), Mock(), []

    def wait(_):
        steps.append(heart.turn() if turns else None)
        return len(steps) > 50

    monkeypatch.setattr(pulse, "time", Mock(monotonic=lambda: len(steps) / 10))
    monkeypatch.setattr(pulse, "_time_of_other_threads", lambda: works * len(steps) * 0.005)
    heart.beat_until(Mock(wait=wait), beat)
    assert beat.call_count == beats


@pytest.mark.parametrize("was_frozen", [True, False])
def test_only_crashes_can_end_a_session(was_frozen):
    both = [Failed("The window.", was_frozen), Failed("The sound.", was_frozen)]
    display = RestartableDisplay(lambda: Mock(poll=lambda: both))
    with nullcontext() if was_frozen else pytest.raises(RtbciError, match="3 times"):
        for _ in range(5):
            assert display.poll() == both[:1]
            display.revive()


def test_cues_that_are_long_past_are_not_played_after_a_freeze():
    mixer = Mixer(1000, 1.0)
    for planned in (2.0, 9.9):
        mixer.play(Cue(np.ones((200, 1), np.float32), planned, "sound/beep"))
    mixer.render(np.empty((10, 1), np.float32), 10.0)
    assert [onset.planned for onset in mixer.onsets] == [9.9]


def test_a_blocked_terminal_view_is_reported_and_still_takes_escape(monkeypatch):
    blocked, free, typed, reports = threading.Event(), threading.Event(), [], []
    keyboard = nullcontext(lambda: typed.pop() if typed else "")
    monkeypatch.setattr(terminal_view, "open_keyboard", lambda: keyboard)
    monkeypatch.setattr(terminal_view, "_print_line", lambda *_: blocked.set() or free.wait(60))
    with closing(terminal_view.Terminal()) as display:
        display.send(Notice("Run 1"))
        assert blocked.wait(60)
        typed.append("\x1b")
        wait_for(lambda: reports.extend(display.poll()) or len(reports) == 2)
        free.set()
    frozen, key = reports
    assert frozen == Frozen("The terminal view", True)
    assert key == Key(key.time, "escape")


def test_a_typed_control_does_not_wait_for_printing(monkeypatch):
    free, printed, lines = threading.Event(), [], [b"", b"stop\n", b"nonsense\n"]
    monkeypatch.setattr(terminal, "tell", lambda text: free.wait(60) and printed.append(text))
    monkeypatch.setattr(terminal, "_read_input", lambda: time.sleep(0.01) or lines.pop())
    monkeypatch.setattr(sys, "stdin", Mock(encoding="utf-8", isatty=lambda: False))
    monkeypatch.setattr(terminal, "_is_piped", lambda: False)
    with closing(terminal.TerminalClient(False, reads_lines=True, is_only_input=False)) as client:
        client.send(Told("Getting ready"))
        (command,) = wait_for(client.poll)
        assert (command, printed) == (Command(command.time, "stop"), [])
        free.set()
    assert printed[0] == "Getting ready"
