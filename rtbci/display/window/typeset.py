"""Renders a label as an image for `Painter`, wrapped and shrunk until it fits its room.

The fonts come with PsychoPy and matplotlib, so that the text looks the same in every lab.
"""

import functools
import importlib.util
import itertools
import math
import unicodedata
from collections.abc import Callable
from pathlib import Path

import arabic_reshaper  # type: ignore[import-untyped]
import bidi  # type: ignore[import-untyped]
import freetype  # type: ignore[import-untyped]
from PIL import Image, ImageDraw, ImageFont

from rtbci.display.view.layout import printable
from rtbci.errors import InputError
from rtbci.feedback.shapes import Label

LINE_SPACING = 1.4
SMALLEST_PIXELS = 6
BUILT_IN_FONTS = {
    "psychopy": "assets/fonts/NotoSans-Regular.ttf",
    "matplotlib": "mpl-data/fonts/ttf/DejaVuSans.ttf",  # adds Arabic, Hebrew and arrows
}


def find_fonts(preferred: str | None) -> list[str]:
    """Return the font files to try, best first."""
    fonts = []
    if preferred:
        try:
            fonts.append(str(ImageFont.truetype(preferred).path))
        except OSError as error:
            raise InputError(
                f"The rig's display.font, '{preferred}', is not a font file on this computer. "
                "Give the full path of a .ttf, .ttc or .otf file, or remove the setting."
            ) from error
    for package, file in BUILT_IN_FONTS.items():
        spec = importlib.util.find_spec(package)
        if spec and spec.origin and (path := Path(spec.origin).parent / file).is_file():
            fonts.append(str(path))
    return fonts


def typeset(label: Label, fonts: list[str], scale: float) -> Image.Image:
    """Return the label on a transparent ground, for a screen that is `scale` pixels high."""
    text = arabic_reshaper.reshape(printable(label.text).strip("\n"))
    file = min(fonts, key=lambda file: _count_missing(file, text))
    width, height = (side * scale for side in label.room)
    size = max(SMALLEST_PIXELS, round(label.height * scale))
    while True:
        font = ImageFont.truetype(file, size, layout_engine=ImageFont.Layout.BASIC)
        advance = functools.cache(font.getlength)
        lines = [line for part in text.split("\n") for line in _wrap(part, advance, width)]
        step = round(size * LINE_SPACING)
        if len(lines) * step <= height or size <= SMALLEST_PIXELS:
            break
        size = int(size * 0.92)

    # Even sides put the image on whole pixels when it is centred, which keeps it sharp.
    half_width = math.ceil(max(map(font.getlength, lines)) / 2) + 2
    half_height = math.ceil(len(lines) * step / 2)
    ink = Image.new("L", (2 * half_width, 2 * half_height))
    pen = ImageDraw.Draw(ink)
    for row, line in enumerate(lines):
        place = (half_width, (row + 0.5) * step)
        pen.text(place, _in_drawing_order(line), round(255 * label.opacity), font, anchor="mm")
    image = Image.new("RGBA", ink.size, label.colour)
    image.putalpha(ink)
    return image


@functools.cache
def _characters(file: str) -> frozenset[str]:
    with Path(file).open("rb") as stream:  # on Windows, FreeType opens no path with an à in it
        face = freetype.Face(stream)
    return frozenset(chr(code) for code, glyph in face.get_chars() if glyph)


def _count_missing(file: str, text: str) -> int:
    return len(set(text) - _characters(file))


def _wrap(paragraph: str, advance: Callable[[str], float], width: float) -> list[str]:
    """Break at spaces, or anywhere if there is none, as in Chinese."""
    lines: list[str] = []
    while True:
        ends = itertools.accumulate(map(advance, paragraph))
        fitting = max(1, sum(1 for _ in itertools.takewhile(lambda end: end <= width, ends)))
        if fitting >= len(paragraph):
            return [*lines, paragraph]
        space = paragraph.rfind(" ", 0, fitting + 1)
        cut = space if space > 0 else fitting
        lines.append(paragraph[:cut])
        paragraph = paragraph[cut:].lstrip(" ")


def _in_drawing_order(line: str) -> str:
    right_to_left = any(unicodedata.bidirectional(c) in ("R", "AL") for c in line)
    return str(bidi.get_display(line)) if right_to_left else line
