"""The ball of Perronnet et al. (2017), which two signals move towards a square."""

import math
from collections.abc import Mapping
from typing import Literal, Self

from pydantic import model_validator

from rtbci.feedback.axis import Axis
from rtbci.feedback.base import FeedbackSettings
from rtbci.feedback.description import FeedbackDescription
from rtbci.feedback.shapes import (
    AMBER,
    EXTENT,
    GUIDE,
    NEUTRAL,
    PANEL,
    TEAL,
    Box,
    Disc,
    Line,
    Point,
    Shape,
    dashes,
)

REACH = 0.27  # from the centre to the square, along each axis
RADIUS = 0.032
SQUARE = 0.11
DASHES = 14


class Ball(FeedbackSettings):
    """A ball that starts in the centre and reaches the square when each axis is at its target.

    Along each axis it stands at its level, cut at ±1, times the distance to the square
    (Perronnet et al. 2017). With targets by phase, the square stands to the left, or below, while
    the target is below the start.
    """

    x: Axis | None = None
    y: Axis | None = None
    field: Literal["lane", "whole"] = "lane"
    """With one axis: a lane, or the field and the square in its corner just as with two."""

    @model_validator(mode="after")
    def _has_an_axis(self) -> Self:
        if not self.axes():
            raise ValueError("a ball needs an axis. Give it `x`, `y` or both.")
        return self

    def axes(self) -> dict[str, Axis]:
        return {name: axis for name, axis in (("x", self.x), ("y", self.y)) if axis}

    def __rtbci_describe__(self) -> FeedbackDescription:
        return FeedbackDescription("a ball on the screen")

    def figure(self, levels: Mapping[str, float]) -> list[Shape]:
        by_axis = {axis: levels[axis] for axis in self.axes()}
        sides = {axis: levels.get(f"{axis}.side", 1) for axis in by_axis}
        offsets = {
            axis: sides[axis] * REACH * max(-1.0, min(1.0, level))
            for axis, level in by_axis.items()
            if math.isfinite(level)
        }
        ball = (offsets.get("x", 0.0), offsets.get("y", 0.0))
        drawn = ("x", "y") if self.field == "whole" else tuple(by_axis)
        across, up = (REACH * sides.get(axis, axis in drawn) for axis in "xy")
        square = (across, up)
        width, height = (2 * (EXTENT if axis in drawn else EXTENT - REACH) for axis in "xy")
        complete = len(offsets) == len(by_axis)

        shapes: list[Shape] = [Box((0, 0), (width, height), corner=0.045, fill=PANEL)]
        for axis in drawn:
            is_broken = axis in by_axis and axis not in offsets
            shapes += _broken_track(axis) if is_broken else _track(axis, offsets.get(axis, 0.0))
        if complete:
            return [*shapes, *_lit_square(square, ball), *_lit_ball(ball)]
        if any(sides.values()):
            shapes.append(Box(square, (SQUARE, SQUARE), corner=0.016, fill=PANEL, outline=GUIDE))
        shapes.append(Disc(ball, RADIUS, fill=PANEL, outline=NEUTRAL))
        if offsets:  # the other axis still works
            shapes.append(Disc(ball, RADIUS / 2, fill=AMBER))
        return shapes


def _along(axis: str, start: float, end: float) -> tuple[Point, Point]:
    return ((start, 0), (end, 0)) if axis == "x" else ((0, start), (0, end))


def _track(axis: str, offset: float) -> list[Shape]:
    """An axis, tinted as far as its own signal has come."""
    return [
        Line(_along(axis, -REACH, REACH), colour=GUIDE, stroke=0.003),
        Line(_along(axis, 0, offset), colour=AMBER, stroke=0.005, opacity=0.45),
    ]


def _broken_track(axis: str) -> list[Shape]:
    return dashes(*_along(axis, -REACH, REACH), count=DASHES, colour=GUIDE)


def _lit_square(square: Point, ball: Point) -> list[Shape]:
    """The square glows as the ball enters: gradually, as a flash would evoke a potential."""
    nearness = max(0.0, 1 - math.dist(square, ball) / SQUARE)
    size = (SQUARE, SQUARE)
    return [
        Box(square, size, corner=0.016, fill=PANEL),
        Box(square, size, corner=0.016, fill=TEAL, opacity=0.1 + 0.3 * nearness),
        Box(square, size, corner=0.016, outline=TEAL),
    ]


def _lit_ball(ball: Point) -> list[Shape]:
    return [Disc(ball, 1.35 * RADIUS, fill=AMBER, opacity=0.14), Disc(ball, RADIUS, fill=AMBER)]
