"""A protocol's screens as shapes for the page, and the images on them."""

import io
import math

from msgspec import Struct

from rtbci.app.lab import Lab
from rtbci.console.screen_preview import page_shapes
from rtbci.display.view.layout import Image, picture
from rtbci.display.view.preview import PreviewScreen, preview_screens
from rtbci.errors import InputError
from rtbci.messages import Json
from rtbci.protocol.confinement import OUTSIDE, is_confined
from rtbci.protocol.load import Protocol
from rtbci.protocol.media import find_stimulus, read_image

MOST_SCREENS = 400
MOST_PHASES = 2000  # in all variants of all trials
IMAGE_PIXELS = 600


class Screen(Struct, frozen=True):
    run: str
    caption: str
    shapes: list[Json]
    sounds: tuple[str, ...]


class Screens(Struct, frozen=True):
    screens: list[Screen]
    note: str = ""


def screens_of(protocol: Protocol, language: str) -> Screens:
    way_out = "`rtbci preview` shows them all."
    phases = sum(
        len(trial.phases) * math.prod(map(len, trial.vary.values()))
        for trial in protocol.trials.values()
    )
    if phases > MOST_PHASES:
        return Screens([], f"The trials have too many screens for this page. {way_out}")
    found = preview_screens(protocol, language=language)
    note = f"These are the first of {len(found):,} screens. {way_out}"
    shown = [_screen(each) for each in found[:MOST_SCREENS]]
    return Screens(shown, note if len(found) > len(shown) else "")


def image_as_png(lab: Lab, name: str) -> bytes:
    """The image is decoded and written anew, so that no other kind of file can be fetched."""
    folder = lab.root / "protocols"
    if not is_confined(name, folder, lab.root):
        raise InputError(OUTSIDE)
    image = read_image(find_stimulus("image", name, folder))
    image.thumbnail((IMAGE_PIXELS, IMAGE_PIXELS))
    image.save(content := io.BytesIO(), "PNG")
    return content.getvalue()


def _screen(screen: PreviewScreen) -> Screen:
    shapes: list[Json] = []
    for part in picture(screen.view):
        shapes += [{"kind": "Image", **vars(part)}] if type(part) is Image else page_shapes(part)
    return Screen(screen.run, screen.caption, shapes, screen.view.sounds)
