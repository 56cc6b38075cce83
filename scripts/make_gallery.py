"""Makes the pictures in docs/images/gallery: a screen of each shipped protocol, in the real window.

python -m scripts.make_gallery    # from the repository's root, after `scripts/setup dev`
"""

import os
import time
from contextlib import closing
from pathlib import Path

from PIL import Image

from rtbci.display.settings import DisplaySettings
from rtbci.display.view.preview import PreviewScreen, preview_screens
from rtbci.display.window.link import Window
from rtbci.lsl import now
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.scenes import Notice
from tests.screens import screenshot, virtual_screen

ROOT = Path(__file__).parents[1]
PICTURES = ROOT / "docs" / "images" / "gallery"
WIDTH, HEIGHT = 800, 600
PATIENCE_SECONDS = 30


def telling_screen(protocol: Protocol) -> PreviewScreen:
    """Of the screens of `rtbci preview`, take the last run's feedback, or else a cue's picture."""
    screens = preview_screens(protocol)
    if moving := [screen for screen in screens if screen.caption.endswith("half way")]:
        return next(screen for screen in moving if screen.run == moving[-1].run)
    return next(screen for screen in screens if screen.view.images)


def next_picture(display: str, window: Window, before: Image.Image | None) -> Image.Image:
    """Wait until the screen differs from `before` and stands still."""
    last, deadline = None, time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        time.sleep(0.3)
        window.poll()
        picture = screenshot(display)
        if picture == last and picture != before:
            return picture
        last = picture
    raise TimeoutError("The window did not show the next screen.")


def main() -> None:
    protocols = [load_protocol(path) for path in sorted((ROOT / "protocols").glob("*.yaml"))]
    images = {name: path for each in protocols for name, path in each.files("image").items()}
    kinds = sorted({feedback.kind for each in protocols for feedback in each.feedback.values()})
    PICTURES.mkdir(exist_ok=True)
    with virtual_screen(WIDTH, HEIGHT) as display:
        os.environ["DISPLAY"] = display
        with closing(Window(DisplaySettings(fullscreen=True), images, kinds)) as window:
            picture = next_picture(display, window, None)
            for protocol in protocols:
                screen = telling_screen(protocol)
                # Two protocols can look alike, so a notice between them shows that it changed.
                for orders in ([Notice(protocol.name)], screen.orders_at(now())):
                    for order in orders:
                        window.send(order)
                    picture = next_picture(display, window, picture)
                small = picture.reduce(2).quantize(128)
                small.save(PICTURES / f"{protocol.name}.png", optimize=True)
                print(f"{protocol.name}: {screen.run}, {screen.caption}", flush=True)


if __name__ == "__main__":
    main()
