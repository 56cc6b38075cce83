"""What the participant sees, from the same orders and the same layout as their display."""

from dataclasses import replace
from pathlib import PureWindowsPath

from rtbci.display.view.layout import Image, picture
from rtbci.display.view.sequencer import FrameSequencer, View
from rtbci.feedback.shapes import GUIDE, MUTED, PANEL, Box, Label, Shape
from rtbci.messages import Json
from rtbci.scenes import Order

HIDDEN = (
    Box((0, 0), (0.7, 0.5), corner=0.03, fill=PANEL, outline=GUIDE),
    Label((0, -0.13), "Feedback hidden", height=0.065, colour=MUTED),
)
LONGEST_FRAME = 0.125


class ScreenPreview:
    def __init__(self, tick_interval: float, is_blinded: bool) -> None:
        self._period = min(tick_interval, LONGEST_FRAME)  # so that one frame reaches a new level
        self._is_blinded = is_blinded
        self._sequencer = FrameSequencer()
        self._view = View()

    def take(self, order: Order) -> None:
        self._sequencer.take(order)

    def advance(self, now: float) -> None:
        frame = self._sequencer.frame(now, self._period)
        self._view = replace(frame.view, patch=False)
        if self._is_blinded and frame.levels:
            self._view = replace(self._view, feedback=HIDDEN)

    def shapes(self) -> list[Json]:
        return [shape for part in picture(self._view) for shape in page_shapes(part)]


def page_shapes(part: Shape | Image) -> list[Json]:
    """Return a part of the screen as `page/screen.js` draws it."""
    return [{"kind": type(shape).__name__, **vars(shape)} for shape in _drawable(part)]


def _drawable(part: Shape | Image) -> list[Shape]:
    """An image is a frame with its name, as the server hands out no file of the protocol."""
    if not isinstance(part, Image):
        return [part]
    size = (part.side, part.side)
    return [
        Box(part.centre, size, corner=0.015, fill=PANEL, outline=GUIDE),
        Label(part.centre, PureWindowsPath(part.name).stem, height=0.05, room=size),
    ]
