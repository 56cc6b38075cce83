"""A tone whose pitch follows a signal, for training with the eyes closed or at rest."""

import math
from collections.abc import Mapping
from typing import Self

from pydantic import model_validator

from rtbci.config.settings import SettingError
from rtbci.feedback.axis import Axis
from rtbci.feedback.base import FeedbackSettings
from rtbci.feedback.description import FeedbackDescription
from rtbci.feedback.shapes import NEUTRAL, PANEL, TEAL, Box, Shape
from rtbci.units import Band, Range

LOWEST_HZ, HIGHEST_HZ = 100, 3000
SIDE = 0.2
WAVE = (0.04, 0.09, 0.12, 0.09, 0.04)  # the heights of the emblem's strokes
STROKE = 0.012


class Tone(Axis, FeedbackSettings):
    """Rises from the low pitch at `start` to the high one at `target`.

    Its frequency is low × (high / low) ^ level, with the level cut at ±1.
    """

    pitch: Band = Range(330.0, 660.0)
    """At the start and at the target. It falls as far again below the start."""

    @model_validator(mode="after")
    def _can_be_heard(self) -> Self:
        low, high = self.pitch
        if low**2 / high < LOWEST_HZ or high > HIGHEST_HZ:
            raise SettingError(
                ("pitch",),
                f"the tone would range from {low**2 / high:.0f} to {high:g} Hz, as it falls below "
                f"the start too. Keep that within {LOWEST_HZ} to {HIGHEST_HZ} Hz.",
            )
        return self

    def axes(self) -> dict[str, Axis]:
        return {"level": self}

    def hertz(self, level: float) -> float | None:
        """Return a level's pitch, or None for silence. Equal steps are equal musical intervals."""
        if not math.isfinite(level):
            return None
        low, high = self.pitch
        return low * math.pow(high / low, min(max(level, -1.0), 1.0))

    def __rtbci_describe__(self) -> FeedbackDescription:
        return FeedbackDescription(
            "the pitch of a tone", pitch=lambda levels: self.hertz(levels["level"])
        )

    def figure(self, levels: Mapping[str, float]) -> list[Shape]:
        # It tells silence from a fault of the loudspeaker, and gives the level away to no eye.
        is_heard = math.isfinite(levels["level"])
        shapes: list[Shape] = [Box((0, 0), (SIDE, SIDE), corner=SIDE / 2, fill=PANEL)]
        for place, height in enumerate(WAVE, start=-(len(WAVE) // 2)):
            size, colour = ((STROKE, height), TEAL) if is_heard else ((STROKE, STROKE), NEUTRAL)
            shapes.append(Box((place * 0.028, 0), size, corner=STROKE / 2, fill=colour))
        return shapes
