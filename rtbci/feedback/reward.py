"""A reward's settings, and how it looks. `rtbci.core.rewards` decides when it is due."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from rtbci.config.settings import SettingError, Settings
from rtbci.feedback.axis import NumberOrColumn
from rtbci.feedback.shapes import GUIDE, INK, NEUTRAL, PANEL, TEAL, Box, Disc, Label, Line, Shape
from rtbci.formulas.formula import Condition
from rtbci.units import Duration, Ratio, Seconds

# 1 or 0; the same, faded in and out; seconds rewarded so far; the threshold as a level.
REWARD_LEVELS = ("reward", "glow", "score", "threshold")

WARM_UP_SECONDS = 2.0  # of values, before there is an adaptive threshold
LONGEST_MEMORY_SECONDS = 600.0
LONGEST_HOLD_SECONDS = 60.0

SCORE_AT = (0.0, -0.432)
SCORE_RADIUS = 0.042
RING_POINTS = 48
HALO_LAYERS = 6
HALO_WIDTH = 0.024

_RULES = ("above", "below", "top", "bottom", "when")


def _is_a_share(share: float) -> float:
    if not 0 < share < 1:
        raise ValueError(f"{100 * share:g} % is no share of the time. Write it like 30 %.")
    return share


Share = Annotated[Ratio, AfterValidator(_is_a_share)]


class Reward(Settings):
    """Rewards a signal for being past a threshold, or several for meeting a condition."""

    signal: str | None = None
    """The column to judge. The feedback's own, if left out."""
    above: NumberOrColumn | None = None
    """Rewards values above this number or column."""
    below: NumberOrColumn | None = None
    """Rewards values below this number or column."""
    top: Share | None = None
    """Adapts the threshold so that high values earn this share of the time."""
    bottom: Share | None = None
    """The same for low values."""
    when: Condition | None = None
    """A condition in place of a threshold, such as `smr > 4 and theta < 9`."""
    memory: Duration = 30.0
    """How much of the latest feedback `top` and `bottom` go by."""
    hold: Seconds = 0.0
    """How long the signal must stay past the threshold before the reward begins."""
    sound: bool = False
    """Whether a chime marks the start of each reward."""

    @model_validator(mode="after")
    def _is_one_rule(self) -> Self:
        if sum(getattr(self, rule) is not None for rule in _RULES) != 1:
            raise ValueError(
                "a reward needs one rule. Give a threshold with `above` or `below`, "
                "a share of the time with `top` or `bottom`, or a condition with `when`."
            )
        if self.when and self.signal:
            raise SettingError(("signal",), "`when` names its own signals. Remove this.")
        for key, low, high in (
            ("memory", WARM_UP_SECONDS, LONGEST_MEMORY_SECONDS),
            ("hold", 0, LONGEST_HOLD_SECONDS),
        ):
            if not low <= (seconds := getattr(self, key)) <= high:
                raise SettingError(
                    (key,), f"{seconds:g} s is out of range. Use {low:g} to {high:g} s."
                )
        return self

    @property
    def threshold(self) -> float | str | None:
        """The number or column to pass, or None if the threshold adapts."""
        return self.below if self.above is None else self.above

    @property
    def share(self) -> float | None:
        return self.top or self.bottom

    @property
    def wants_high(self) -> bool:
        return self.below is None and self.bottom is None

    def columns(self) -> dict[str, str]:
        """Return the columns that it names, by key."""
        given = {"signal": self.signal, "above": self.above, "below": self.below}
        return {key: column for key, column in given.items() if isinstance(column, str)}


def glow_of(levels: Mapping[str, float]) -> float:
    """Return how strongly to show the reward, from 0 to 1."""
    glow = levels.get("glow", 0.0)
    return min(glow, 1.0) if glow > 0 else 0.0


def draw_reward(figure: list[Shape], levels: Mapping[str, float]) -> list[Shape]:
    """Put a halo around a figure's backdrop, and the score below it."""
    glow = glow_of(levels)
    halo = _halo(figure[0], glow) if figure and glow else []
    return [*halo, *figure, *_score(levels["score"], glow)]


def _halo(backdrop: Shape, glow: float) -> list[Shape]:
    if not isinstance(backdrop, Box):
        return []
    width, height = backdrop.size
    margins = (HALO_WIDTH * layer / HALO_LAYERS for layer in range(1, HALO_LAYERS + 1))
    return [
        replace(
            backdrop,
            size=(width + 2 * margin, height + 2 * margin),
            corner=backdrop.corner + margin,
            fill=TEAL,
            outline=None,
            opacity=0.07 * glow,
        )
        for margin in margins
    ]


def _score(seconds: float, glow: float) -> list[Shape]:
    """A point for each second of reward, inside a ring that fills on the way to the next."""
    dial = Disc(SCORE_AT, SCORE_RADIUS, fill=PANEL, outline=GUIDE)
    room = (1.5 * SCORE_RADIUS, 1.5 * SCORE_RADIUS)
    if not math.isfinite(seconds):
        return [dial, Label(SCORE_AT, "–", height=0.036, room=room, colour=NEUTRAL)]
    points, part = divmod(seconds, 1)
    shapes: list[Shape] = [dial]
    if glow:
        shapes.append(Disc(SCORE_AT, SCORE_RADIUS, fill=TEAL, opacity=0.25 * glow))
    if steps := math.ceil(part * RING_POINTS):
        angles = (math.tau * part * step / steps for step in range(steps + 1))
        x, y = SCORE_AT
        arc = tuple(
            (x + SCORE_RADIUS * math.sin(a), y + SCORE_RADIUS * math.cos(a)) for a in angles
        )
        shapes.append(Line(arc, colour=TEAL, opacity=0.45 + 0.55 * glow))
    return [*shapes, Label(SCORE_AT, f"{points:.0f}", height=0.036, room=room, colour=INK)]
