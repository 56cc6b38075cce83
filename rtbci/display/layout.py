"""Where the parts of a view go on the screen."""

import unicodedata

from rtbci.display.notice import draw_notice
from rtbci.display.stage import View
from rtbci.feedback.shapes import EXTENT, INK, Label, Line, Shape

ARM = 0.035
CROSS = (
    Line(((-ARM, 0), (ARM, 0)), colour=INK, stroke=0.005),
    Line(((0, -ARM), (0, ARM)), colour=INK, stroke=0.005),
)
TEXT_WIDTH = 1.2  # fits a 5:4 screen, and keeps lines short enough to read


def picture(view: View) -> list[Shape]:
    """Return everything that the participant sees, back to front."""
    if view.notice:
        return draw_notice(view.notice, TEXT_WIDTH)
    shapes = figure(view)
    if view.text and view.text_alone:
        shapes.append(Label((0, 0), view.text, height=0.06, room=(TEXT_WIDTH, 0.8)))
    elif view.text:
        band = 0.5 - EXTENT
        room = (TEXT_WIDTH, band - 0.02)
        shapes.append(Label((0, EXTENT + band / 2), view.text, height=0.05, room=room))
    return shapes


def figure(view: View) -> list[Shape]:
    """Return the part of a view that is not its text."""
    return [*view.feedback, *(CROSS if view.cross else ())]


def printable(text: str) -> str:
    """Replace control characters, which a terminal would obey and a font cannot draw."""
    return "".join(" " if c != "\n" and unicodedata.category(c) == "Cc" else c for c in text)
