"""The window for a head-coil mirror."""

from contextlib import closing

import numpy as np
import pytest
from PIL import Image

from rtbci.display.settings import DisplaySettings
from rtbci.display.window.link import Window
from rtbci.lsl import now
from rtbci.scenes import Levels, Onset, Scene, Shown, Stimulus
from tests.display.test_window import BALL, wait_for
from tests.screens import screenshot, virtual_screen

SCENES = {
    "ball": (Stimulus("text", "Imagine right"), Stimulus("feedback")),
    "image": (Stimulus("image", "flag"),),
}


def pictures(screen, folder, mirror):
    settings = DisplaySettings(mirror=mirror, fullscreen=True)
    with closing(Window(settings, {"flag": folder / "flag.png"})) as window:
        window.send(BALL)
        for name, stimuli in SCENES.items():
            window.send(Scene(now(), 99, stimuli, name))
            wait_for(window, Onset)
            if name == "ball":
                window.send(Levels(5, (0.8, 0.3), now() + 99))
                wait_for(window, Shown)
            image = screenshot(screen)
            image.save(folder / f"{name}-{mirror}.png")
            yield np.asarray(image, int)


def test_shapes_text_and_images_are_mirrored(tmp_path, monkeypatch):
    flag = Image.new("RGB", (64, 64), "blue")
    flag.paste("red", (0, 0, 20, 40))
    flag.save(tmp_path / "flag.png")
    with virtual_screen() as screen:
        monkeypatch.setenv("DISPLAY", screen)
        plain, mirrored = (list(pictures(screen, tmp_path, mirror)) for mirror in (False, True))

    def differing(one, other):
        return (np.abs(one - other).max(axis=2) > 100).sum()

    for before, after in zip(plain, mirrored, strict=True):
        assert differing(before, after) > 1000
        assert differing(before[:, ::-1], after) == pytest.approx(0, abs=100)
