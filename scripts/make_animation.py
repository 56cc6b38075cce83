"""Makes docs/images/demo.gif: the real window, while a simulated participant moves the ball.

python -m scripts.make_animation    # from the repository's root, after `scripts/setup dev`
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image, ImageGrab

from tests.screens import ball_position, virtual_screen

ROOT = Path(__file__).parents[1]
SECONDS, FRAME_SECONDS = 10, 0.1
RUN = "run demo --rig simulated --participant 01 --display window --unattended --no-report"


def film(display: str, session: subprocess.Popen[bytes]) -> list[Image.Image]:
    """Wait for the ball, and then take frames at a steady pace."""
    while ball_position(ImageGrab.grab(xdisplay=display)) is None:
        if session.poll() is not None:
            raise RuntimeError("The session ended before it showed the ball.")
        time.sleep(0.5)
    frames, start = [], time.monotonic()
    for number in range(round(SECONDS / FRAME_SECONDS)):
        time.sleep(max(0, start + number * FRAME_SECONDS - time.monotonic()))
        frames.append(ImageGrab.grab(xdisplay=display))
    return frames


def main() -> None:
    with virtual_screen() as display, TemporaryDirectory() as out:
        command = [sys.executable, "-m", "rtbci", *RUN.split(), "--out", out]
        with subprocess.Popen(command, env=os.environ | {"DISPLAY": display}) as session:
            try:
                frames = film(display, session)
            finally:
                session.terminate()
    window = frames[0].getbbox()  # the virtual screen is black around it
    small = [frame.crop(window).reduce(2) for frame in frames]
    palette = small[len(small) // 2].quantize(128)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in small)
    path = ROOT / "docs" / "images" / "demo.gif"
    first.save(path, save_all=True, append_images=rest, duration=FRAME_SECONDS * 1000, loop=0)


if __name__ == "__main__":
    main()
