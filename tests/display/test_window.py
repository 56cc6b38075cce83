"""A real PsychoPy window on a virtual screen."""

import math
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import psutil
import pytest

from rtbci.display.choose import open_display
from rtbci.display.settings import DisplaySettings
from rtbci.errors import InputError
from rtbci.feedback.shapes import INK, NEUTRAL, TEAL
from rtbci.lsl import now
from rtbci.scenes import (
    Failed,
    Focus,
    Frozen,
    Key,
    Levels,
    Notice,
    Onset,
    Scene,
    Shown,
    Stimulus,
    TakeFocus,
    UseFeedback,
)
from tests.screens import (
    another_window,
    ball_position,
    pixels_of,
    press,
    screenshot,
    virtual_screen,
)

pytest.importorskip("pyglet", reason="needs the window extra")

AXIS = {"signal": "mu", "target": 1}
BALL = UseFeedback({"kind": "ball", "x": AXIS, "y": AXIS}, interval=0.001)
PATIENCE = 30


@pytest.fixture(scope="module")
def screen():
    with virtual_screen() as display, pytest.MonkeyPatch.context() as patch:
        patch.setenv("DISPLAY", display)
        yield display


@pytest.fixture(scope="module")
def window(screen):
    with closing(open_display("window", DisplaySettings())) as display:
        yield display


def wait_for(window, kind, count=1):
    found, deadline = [], now() + PATIENCE
    while len(found) < count:
        assert now() < deadline, f"only {found} came"
        time.sleep(0.01)
        found += [report for report in window.poll() if isinstance(report, kind)]
    return found


def show_ball(window, levels, lasting=99):
    window.send(BALL)
    window.send(Scene(now(), 99, (Stimulus("feedback"),), "task"))
    wait_for(window, Onset)
    window.send(Levels(5, levels, now() + lasting))
    return wait_for(window, Shown)[0]


@pytest.mark.parametrize("levels", [(0, 0), (1, 1), (np.float64(-0.5), 0.25)])
def test_the_ball_is_where_its_levels_say(screen, window, levels):
    assert show_ball(window, levels).tick == 5

    assert ball_position(screenshot(screen)) == pytest.approx(levels, abs=0.02)


@pytest.mark.parametrize(("levels", "lasting", "tick"), [((math.nan,) * 2, 99, 5), ((1, 1), 0, 0)])
def test_missing_and_expired_levels_look_neutral(screen, window, levels, lasting, tick):
    assert show_ball(window, levels, lasting).tick == tick

    image = screenshot(screen)
    rows, columns = pixels_of(image, NEUTRAL)
    assert (columns.mean(), rows.mean()) == pytest.approx(np.array(image.size) / 2, abs=5)
    assert ball_position(image) is None
    assert pixels_of(image, TEAL)[0].size == 0


def test_stimuli_wait_for_their_time_and_are_drawn(screen, window):
    start = now() + 0.3
    window.send(Scene(start, 99, (Stimulus("cross"), Stimulus("text", "left", at=0.2)), "cue"))

    onsets = wait_for(window, Onset, 2)

    assert [(o.marker, o.planned) for o in onsets] == [("cross", start), ("text/left", start + 0.2)]
    assert all(onset.planned - 0.04 < onset.time <= now() for onset in onsets)
    rows, _ = pixels_of(screenshot(screen), INK)
    assert rows.min() < 160  # the cue
    assert 384 in rows  # the cross


def test_keys_are_reported(screen, window):
    for key in ("space", "5", "Return", "Escape"):
        press(screen, key)

    assert [key.name for key in wait_for(window, Key, 4)] == ["space", "5", "return", "escape"]


def test_a_lost_focus_is_reported_and_taken_back(screen, window):
    def wait_until(is_held):
        while wait_for(window, Focus)[-1].is_held != is_held:
            pass

    with another_window(screen) as move_focus_away:
        window.send(TakeFocus())
        wait_until(is_held=True)
        move_focus_away()
        wait_until(is_held=False)
        press(screen, "4")
        window.send(TakeFocus())
        wait_until(is_held=True)
        press(screen, "5")

        assert [key.name for key in wait_for(window, Key)] == ["5"]


def test_the_window_talks_only_to_us_and_keeps_psychopy_to_itself(window):
    connections = psutil.Process(window.pid).net_connections()

    assert {connection.raddr.ip for connection in connections} == {"127.0.0.1"}
    assert "psychopy" not in sys.modules


def test_a_suspended_window_is_reported_and_taken_back(screen, window):
    process = psutil.Process(window.pid)
    process.suspend()
    try:
        while not (report := wait_for(window, Frozen)[-1]).is_frozen:
            pass
    finally:
        process.resume()

    assert report.name == "The participant's window"
    assert not wait_for(window, Frozen)[0].is_frozen
    show_ball(window, (1, 1))
    assert ball_position(screenshot(screen)) == pytest.approx((1, 1), abs=0.02)


def test_a_killed_window_fails_once(screen, capfd):
    with closing(open_display("window", DisplaySettings(fullscreen=True))) as window:
        psutil.Process(window.pid).kill()
        (failure,) = wait_for(window, Failed)
        for _ in range(5000):
            window.send(Notice("Anyone there?"))

        assert "signal 9" in failure.reason
        assert window.poll() == []
    assert capfd.readouterr() == ("", "")


def test_the_window_does_not_outlive_a_killed_session(screen):
    code = (
        "from rtbci.display.window.link import *; window = Window(DisplaySettings());"
        "print(window.pid, flush=True); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as session:
        orphan = psutil.Process(int(session.stdout.readline()))
        session.kill()

    def has_ended():
        try:
            return orphan.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    deadline = now() + PATIENCE
    while not has_ended():
        assert now() < deadline
        time.sleep(0.05)


def test_a_missing_screen_is_named_with_those_that_exist(screen):
    with pytest.raises(InputError, match=r"display\.screen is 3.*0 \(1024×768\)"):
        open_display("window", DisplaySettings(screen=3))
