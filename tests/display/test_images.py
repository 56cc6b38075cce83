"""Where images go, and how a terminal names them."""

import io
from contextlib import closing

import numpy as np
import pytest
from PIL.Image import new as new_image
from rich.console import Console

from rtbci.display.settings import DisplaySettings
from rtbci.display.terminal.dashboard import dashboard
from rtbci.display.view.layout import Image, picture
from rtbci.display.view.sequencer import FrameSequencer
from rtbci.display.window.link import Window
from rtbci.feedback.shapes import EXTENT, Box, Label
from rtbci.lsl import now
from rtbci.scenes import Scene, Stimulus, UseFeedback
from tests.screens import pixels_of, screenshot, virtual_screen
from tests.support import wait_for

ARROW, CROSS = Stimulus("image", "arrow_left"), Stimulus("cross")
LATER_FEEDBACK = Stimulus("feedback", at=0.25)
BAR = {"kind": "bar", "signal": "a"}
BALL = {"kind": "ball", "y": {"signal": "a", "target": 1}}


def view_of(*stimuli, feedback=None, time=0.5):
    sequencer = FrameSequencer()
    if feedback:
        sequencer.take(UseFeedback(feedback, 0.1))
    sequencer.take(Scene(0, 1, stimuli, "cue"))
    return sequencer.frame(time, 0.01).view


def only(kind, view):
    return [shape for shape in picture(view) if isinstance(shape, kind)]


def test_an_image_takes_the_centre_once_the_cross_has_left_it():
    (image,) = only(Image, view_of(Stimulus("cross", duration=0.3), Stimulus("image", "a", 0.3)))

    assert image.centre == (0, 0)


@pytest.mark.parametrize("feedback", [BAR, BALL])
def test_an_image_stays_put_above_the_feedback_and_clear_of_text(feedback):
    stimuli = (CROSS, ARROW, Stimulus("text", "left"), LATER_FEEDBACK)
    view = view_of(*stimuli, feedback=feedback)
    (image,), (text,) = only(Image, view), only(Label, view)
    bottom, top = image.centre[1] - image.side / 2, image.centre[1] + image.side / 2

    assert max(box.centre[1] + box.size[1] / 2 for box in only(Box, view)) < bottom < top < 0.5
    assert top <= EXTENT or text.centre[0] - text.room[0] / 2 > image.side / 2
    assert only(Image, view_of(*stimuli, feedback=feedback, time=0.1)) == [image]


def test_the_graz_arrow_is_in_one_place_with_and_without_the_bar():
    training = view_of(CROSS, ARROW, LATER_FEEDBACK, feedback=BAR)

    assert only(Image, training) == only(Image, view_of(CROSS, ARROW))


def test_the_terminal_names_images_and_sounds():
    console = Console(width=100, record=True, file=io.StringIO())
    console.print(dashboard(view_of(ARROW, Stimulus("sound", "cues/go.wav")), None, 100, 30))

    assert "[image arrow_left] [sound go.wav]" in console.export_text()


def test_the_window_draws_an_image_upright_and_in_proportion(tmp_path, monkeypatch):
    pytest.importorskip("pyglet", reason="needs the window extra")
    image = new_image("RGB", (2000, 1000), "#0000ff")
    image.paste("#ff0000", (0, 0, 1000, 500))
    image.save(tmp_path / "mon été.png")
    with virtual_screen() as screen:
        monkeypatch.setenv("DISPLAY", screen)
        settings = DisplaySettings(fullscreen=True)
        with closing(Window(settings, {"own": tmp_path / "mon été.png"})) as window:
            window.send(Scene(now(), 99, (Stimulus("image", "own"),), "cue"))
            assert wait_for(window.poll)[0].marker == "image/own"
            rows, columns = pixels_of(screenshot(screen), "#ff0000")

    edges = np.array([columns.min(), columns.max(), rows.min(), rows.max()])
    assert edges == pytest.approx([512 - 192, 512, 384 - 96, 384], abs=3)
