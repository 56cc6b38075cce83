"""A virtual screen for tests of the window: look at it, and press keys on it."""

import io
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import Image, ImageColor

from rtbci.feedback.kinds.ball import REACH
from rtbci.feedback.shapes import AMBER, BACKGROUND


@contextmanager
def virtual_screen(width=1024, height=768):
    """Start an X server of our own, and yield the value for DISPLAY."""
    if sys.version_info >= (3, 13):
        pytest.skip("PsychoPy, and so the window, needs an older Python")
    if missing := [tool for tool in ("Xvfb", "xdotool", "import") if not shutil.which(tool)]:
        reason = f"{', '.join(missing)} not found: install xvfb, xdotool and imagemagick"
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
    ppm = _run(display, "import", "-silent", "-window", "root", "-depth", "8", "ppm:-")
    return Image.open(io.BytesIO(ppm)).convert("RGB")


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
    difference = np.asarray(image, int) - ImageColor.getrgb(colour)
    return np.nonzero(np.abs(difference).max(axis=2) <= 2)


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
    environment = {**os.environ, "DISPLAY": display}
    return subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True).stdout
