"""The bar of the Graz protocol, which grows from the fixation cross towards a class."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Self

from pydantic import model_validator

from rtbci.config.settings import SettingError
from rtbci.config.yaml_tree import Place
from rtbci.feedback.axis import Axis, NumberOrColumn, Target, check_travel
from rtbci.feedback.base import FeedbackSettings
from rtbci.feedback.description import FeedbackDescription
from rtbci.feedback.shapes import (
    BLUE,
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

REACH = 0.33  # from the centre to the target
THICKNESS = 0.1  # more than the fixation cross, which stays on one colour or the other
MARGIN = EXTENT - REACH
CORNER = 0.012
SQUARE = 0.04  # at the cued end

_DIRECTIONS: dict[str, Point] = {"left": (-1, 0), "right": (1, 0), "up": (0, 1), "down": (0, -1)}


class Bar(FeedbackSettings):
    """One bar that grows left or right, or one bar for each of up to four directions.

    Its length is (value − start) / (target − start) of the full one, cut at 1. It is the feedback
    of the Graz protocol, as in Lotte and Jeunet (2017).
    """

    signal: str | None = None
    """Grows the bar to the right above `start`, and to the left below it."""
    left: str | None = None
    """The column that drives the bar that grows left."""
    right: str | None = None
    """The column that drives the bar that grows right."""
    up: str | None = None
    """The column that drives the bar that grows up."""
    down: str | None = None
    """The column that drives the bar that grows down."""
    start: NumberOrColumn = 0.0
    """The value at which a bar has no length."""
    target: Target = 1.0
    """The value at which it has its full length, or one for each phase: `{left: -1, right: 1}`."""

    @model_validator(mode="before")
    @classmethod
    def _has_one_form(cls, given: object) -> object:
        if isinstance(given, dict):
            has_directions = any(given.get(direction) for direction in _DIRECTIONS)
            if bool(given.get("signal")) == has_directions and set(given) <= set(cls.model_fields):
                raise ValueError(
                    "a bar needs either one `signal` for left and right, "
                    "or a signal under each of `left`, `right`, `up` and `down` that it uses."
                )
        return given

    @model_validator(mode="after")
    def _goes_somewhere(self) -> Self:
        check_travel(self.start, self.target)
        if self._is_two_sided() and self.reward and not self.reward.signal:
            raise SettingError(
                ("reward",),
                "this bar goes both ways, and a threshold on it would pay for one side only. "
                "Name the `signal` to reward, such as a decoder's NAME.cued, or give each cue its "
                "`target`.",
            )
        return self

    def _is_two_sided(self) -> bool:
        return bool(self.signal) and not isinstance(self.target, dict)

    def _signals(self) -> dict[str, str]:
        return {key: name for key in ("signal", *_DIRECTIONS) if (name := getattr(self, key))}

    @cached_property
    def _axes(self) -> dict[str, Axis]:
        return {
            "x" if key == "signal" else key: Axis.model_construct(
                signal=signal, start=self.start, target=self.target
            )
            for key, signal in self._signals().items()
        }

    def axes(self) -> dict[str, Axis]:
        return self._axes

    def columns_read(self) -> dict[Place, str]:
        start = {"start": self.start} if isinstance(self.start, str) else {}
        return {(key,): column for key, column in (self._signals() | start).items()}

    def __rtbci_describe__(self) -> FeedbackDescription:
        return FeedbackDescription("a bar on the screen", is_two_sided=self._is_two_sided())

    def figure(self, levels: Mapping[str, float]) -> list[Shape]:
        threshold = levels.get("threshold", math.nan)
        if self.signal:
            side = levels.get("x.side", 1)
            lengths = {"left": -side * levels["x"], "right": side * levels["x"]}
            marks = {"left": -side * threshold, "right": side * threshold}
        else:
            lengths = {direction: levels[direction] for direction in self.axes()}
            marks = {self.rewarded_axis() or "": threshold}
        lane = THICKNESS + 2 * MARGIN
        width = 2 * EXTENT if lengths.keys() & {"left", "right"} else lane
        height = 2 * EXTENT if lengths.keys() & {"up", "down"} else lane
        shapes: list[Shape] = [Box((0, 0), (width, height), corner=MARGIN + CORNER, fill=PANEL)]
        # Bars that cross each other share the centre, and so begin outside it.
        hub = THICKNESS / 2 if width == height else 0.0
        # A bar beside one that has no value would pass for the winner.
        if not all(map(math.isfinite, lengths.values())):
            for direction in lengths:
                ends = _at(direction, 0.7 * THICKNESS), _at(direction, REACH)
                shapes += dashes(*ends, count=8, colour=NEUTRAL)
            return [*shapes, Disc((0, 0), 0.55 * THICKNESS, fill=PANEL, outline=NEUTRAL)]
        for direction, length in lengths.items():
            shapes += _lane(direction, hub, min(length, 1.0), marks.get(direction, math.nan))
        if cued_side := levels.get("x.side"):
            size = (SQUARE, SQUARE)
            shapes.append(Box((cued_side * REACH, 0), size, corner=CORNER / 2, fill=TEAL))
        return shapes


def _at(direction: str, along: float, across: float = 0.0) -> Point:
    x, y = _DIRECTIONS[direction]
    return x * along + y * across, y * along + x * across


def _across(direction: str, along: float, length: float) -> tuple[Point, Point]:
    return _at(direction, along, -length / 2), _at(direction, along, length / 2)


def _lane(direction: str, hub: float, level: float, mark: float) -> list[Shape]:
    travel = REACH - hub
    shapes: list[Shape] = [
        Line((_at(direction, hub), _at(direction, REACH)), colour=GUIDE, stroke=0.003),
        Line(_across(direction, hub, THICKNESS), colour=GUIDE, stroke=0.003),
        Line(_across(direction, REACH, THICKNESS / 2), colour=GUIDE, stroke=0.003),
    ]
    if level > 0:
        width, height = _at(direction, level * travel, THICKNESS)
        centre = _at(direction, hub + level * travel / 2)
        shapes.append(Box(centre, (abs(width), abs(height)), corner=CORNER, fill=BLUE))
    if 0 <= mark <= 1:
        shapes.append(
            Line(_across(direction, hub + mark * travel, THICKNESS + MARGIN), colour=TEAL)
        )
    return shapes
