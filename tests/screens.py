"""A virtual screen for tests of the window: look at it, and press keys on it."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import ImageColor, ImageGrab

from rtbci.feedback.kinds.ball import REACH
from rtbci.feedback.shapes import AMBER, BACKGROUND


@contextmanager
def virtual_screen(width=1024, height=768):
    """Start an X server of our own, and yield the value for DISPLAY."""
    if sys.version_info >= (3, 13):
        pytest.skip("PsychoPy, and so the window, needs an older Python")
    if missing := [tool for tool in ("Xvfb", "xdotool") if not shutil.which(tool)]:
        reason = f"{', '.join(missing)} not found: install xvfb and xdotool"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    command += ["-screen", "0", f"{width}x{height}x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            number = server.stdout.readline().decode().strip()
            assert number, "Xvfb did not start"
            yield f":{number}"
        finally:
            server.terminate()


def screenshot(display):
    return ImageGrab.grab(xdisplay=display)


def press(display, key):
    """Press a key by its X name: `space`, `Return`, `Escape`, `5`."""
    # With no window manager, keys go to the window under the pointer, which starts in the centre.
    _run(display, "xdotool", "key", key)


@contextmanager
def another_window(display):
    """Open another program's window, and yield a function that gives it the keyboard's focus."""
    code = "import pyglet.window as w; a = w.Window(20, 20); print(a._window, flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = {**os.environ, "DISPLAY": display}
    with subprocess.Popen([sys.executable, "-c", code], env=environment, **pipes) as program:
        try:
            number = program.stdout.readline().strip()
            yield lambda: _run(display, "xdotool", "windowfocus", "--sync", number)
        finally:
            program.kill()


def pixels_of(image, colour):
    """Return the rows and the columns of the pixels that have this colour."""
    bands = zip(np.moveaxis(np.asarray(image), 2, 0), ImageColor.getrgb(colour), strict=True)
    return np.nonzero(np.all([abs(band.astype("i2") - value) <= 2 for band, value in bands], 0))


def ball_position(image):
    """Return the ball's (x, y) in levels, 0 at the start and 1 at the target, or None.

    There is none when the feedback is hidden or wholly neutral.
    """
    rows, columns = pixels_of(image, AMBER)
    if len(rows) < 20:
        return None
    window_rows, window_columns = pixels_of(image, BACKGROUND)
    reach = REACH * (np.ptp(window_rows) + 1)
    x = columns.mean() - (window_columns.min() + window_columns.max()) / 2
    y = (window_rows.min() + window_rows.max()) / 2 - rows.mean()
    return float(x / reach), float(y / reach)


def _run(display, *command):
    subprocess.run(command, env={**os.environ, "DISPLAY": display}, check=True)
