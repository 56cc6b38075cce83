"""A thermometer for one signal, with the reward's threshold and a reference marked on it."""

import math
from collections.abc import Mapping

from pydantic import Field

from rtbci.config.yaml_tree import Place
from rtbci.feedback.axis import Axis, NumberOrColumn, value_of
from rtbci.feedback.base import FeedbackSettings
from rtbci.feedback.description import FeedbackDescription
from rtbci.feedback.reward import glow_of
from rtbci.feedback.shapes import (
    AMBER,
    BACKGROUND,
    EXTENT,
    GUIDE,
    MUTED,
    NEUTRAL,
    PANEL,
    TEAL,
    Box,
    Disc,
    Label,
    Line,
    Shape,
    dashes,
)

BOTTOM, TOP = -0.21, 0.3  # of the scale: the start and the target
WIDTH = 0.056  # of the column
WALL = 0.012
BULB = (0.0, -0.268)
BULB_RADIUS = 0.048
PANEL_WIDTH = 0.26
MARK_REACH = 0.1  # from the middle of the column
DIVISIONS = 10


class Gauge(Axis, FeedbackSettings):
    """A column that is empty at `start` and full at `target`.

    It is filled to (value − start) / (target − start), cut at 0 and 1.
    """

    mark: NumberOrColumn | None = None
    """A reference to draw as a dashed line: a value, or a column such as a chance level."""
    mark_label: str = Field(default="", max_length=40)
    """Written beside that line."""

    def axes(self) -> dict[str, Axis]:
        return {"level": self}

    def columns_read(self) -> dict[Place, str]:
        columns = super().columns_read()
        return columns | {("mark",): self.mark} if isinstance(self.mark, str) else columns

    def own_level_names(self) -> tuple[str, ...]:
        return ("level",) if self.mark is None else ("level", "mark")

    def levels(self, values: Mapping[str, float]) -> tuple[float, ...]:
        if self.mark is None:
            return (self.level(values),)
        return self.level(values), self.level_at(value_of(self.mark, values), values)

    def __rtbci_describe__(self) -> FeedbackDescription:
        return FeedbackDescription("a column on the screen", texts=(self.mark_label,))

    def figure(self, levels: Mapping[str, float]) -> list[Shape]:
        shapes = _glass()
        if not math.isfinite(level := levels["level"]):
            shapes += dashes((0, BOTTOM), (0, TOP), count=14, colour=NEUTRAL)
            return [*shapes, Disc(BULB, BULB_RADIUS - WALL, fill=PANEL, outline=NEUTRAL)]
        shapes += _column(_height(level), glow_of(levels))
        if math.isfinite(mark := levels.get("mark", math.nan)):
            shapes += _mark(_height(mark), self.mark_label)
        if math.isfinite(threshold := levels.get("threshold", math.nan)):
            shapes += _threshold(_height(threshold))
        return shapes


def _height(level: float) -> float:
    return BOTTOM + (TOP - BOTTOM) * max(0.0, min(1.0, level))


def _tube(top: float, width: float, fill: str, corner: float) -> Box:
    return Box((0, (top + BULB[1]) / 2), (width, top - BULB[1]), corner=corner, fill=fill)


def _glass() -> list[Shape]:
    left = -WIDTH / 2 - 2 * WALL
    heights = [_height(step / DIVISIONS) for step in range(DIVISIONS + 1)]
    return [
        Box((0, 0), (PANEL_WIDTH, 2 * EXTENT), corner=0.045, fill=PANEL),
        _tube(TOP + WALL, WIDTH + 2 * WALL, BACKGROUND, 2 * WALL),
        Disc(BULB, BULB_RADIUS + WALL, fill=BACKGROUND),
        *(
            Line(
                ((left - (0.014 if step % 5 else 0.028), y), (left, y)), colour=GUIDE, stroke=0.003
            )
            for step, y in enumerate(heights)
        ),
    ]


def _column(top: float, glow: float) -> list[Shape]:
    shapes: list[Shape] = [_tube(top, WIDTH, AMBER, WALL), Disc(BULB, BULB_RADIUS, fill=AMBER)]
    if glow:
        shapes.append(Disc(BULB, 0.6 * BULB_RADIUS * glow, fill=TEAL))
    return shapes


def _threshold(y: float) -> list[Shape]:
    line = Line(((-MARK_REACH, y), (MARK_REACH, y)), colour=TEAL)
    return [line, Disc((MARK_REACH, y), 0.009, fill=TEAL)]


def _mark(y: float, label: str) -> list[Shape]:
    shapes = dashes((-MARK_REACH, y), (MARK_REACH, y), count=8, colour=MUTED)
    if label:
        room = EXTENT - PANEL_WIDTH / 2
        # In steps, since the window typesets a label anew for each place.
        centre = (PANEL_WIDTH / 2 + room / 2, round(y, 2))
        shapes.append(Label(centre, label, height=0.03, room=(0.8 * room, 0.1), colour=MUTED))
    return shapes
