"""A signal's place within its own recent range, for feedback that needs no target in its unit."""

import math
from collections import deque
from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from rtbci.config.settings import SettingError
from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription
from rtbci.units import Seconds

PERCENTILES = (5, 95)
LEAST_SECONDS, MOST_SECONDS = 10.0, 1800.0


class AdaptiveScaleSettings(SignalSettings):
    """(x − low) / (high − low), cut to 0-1.

    Low and high are the 5th and 95th percentile of the signal's valid ticks in the `last` so many
    seconds, without the present one. It starts anew in each run, and needs 10 s of valid ticks.
    """

    input_kind: ClassVar[None] = None

    signal: str
    """The signal that it reads."""
    last: Seconds = 120.0
    """It should hold both rest and task."""
    least_range: float = Field(default=0.0, ge=0)
    """In the signal's unit. High is at least this far above low, so noise cannot fill the scale."""

    @model_validator(mode="after")
    def _is_in_range(self) -> Self:
        if not LEAST_SECONDS <= self.last <= MOST_SECONDS:
            way_out = f"Use {LEAST_SECONDS:g} to {MOST_SECONDS:g} s."
            raise SettingError(("last",), f"{self.last:g} s is out of range. {way_out}")
        return self

    def needs(self) -> Needs:
        return Needs(signals={("signal",): self.signal})

    def __rtbci_describe__(self) -> SignalDescription:
        floor = f", taken as at least {self.least_range:g} apart" if self.least_range else ""
        return SignalDescription(
            Column("Scaled", "share of recent range", is_dimensionless=True, limits=(0, 1)),
            f"{self.signal}, scaled to 0-1 between its 5th and 95th percentile in the last "
            f"{self.last:g} s{floor}",
        )

    def build(self, context: Context) -> Signal:
        return AdaptiveScale(self, context.update_rate)


class AdaptiveScale(Signal):
    def __init__(self, settings: AdaptiveScaleSettings, update_rate: float) -> None:
        self._signal, self._least_range = settings.signal, settings.least_range
        self._least_ticks = max(2, round(LEAST_SECONDS * update_rate))
        self._past: deque[float] = deque(maxlen=round(settings.last * update_rate))

    def advance(self, block: Block) -> None:
        pass

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        past = np.array(self._past)
        valid = past[~np.isnan(past)]
        self._past.append(value := others[self._signal])
        if len(valid) < self._least_ticks:
            return (math.nan,)
        low, high = np.percentile(valid, PERCENTILES).tolist()
        width = max(high - low, self._least_range)
        return (float(np.clip((value - low) / width, 0, 1)) if width > 0 else math.nan,)
