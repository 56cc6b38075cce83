"""The value below which a signal stayed for a share of a phase, as for a threshold."""

from collections.abc import Mapping

import numpy as np
from pydantic import field_validator

from rtbci.signals.base import Block, Context, Needs
from rtbci.signals.measurement import Measurement, MeasurementSettings, NotMeasurable
from rtbci.signals.phase_ticks import LEAST_VALID_SHARE, PhaseTicks
from rtbci.units import Ratio

LEAST_SECONDS = 2.0


class PercentileSettings(MeasurementSettings):
    """A percentile of a signal's valid ticks, interpolated linearly as NumPy's is."""

    signal: str
    """The signal that it reads."""
    percentile: Ratio
    """Such as `70 %`."""

    @field_validator("percentile")
    @classmethod
    def _is_a_share(cls, share: float) -> float:
        if not 0 <= share <= 1:
            raise ValueError(f"{100 * share:g} % is out of range. Write it like 70 %.")
        return share

    @property
    def text(self) -> str:
        return f"percentile {100 * self.percentile:g} of {self.signal}"

    def needs(self) -> Needs:
        own = Needs(signals={("signal",): self.signal}, seconds={("phase",): LEAST_SECONDS})
        return super().needs() | own

    def build(self, context: Context) -> Measurement:
        return Percentile(self, context)


class Percentile(Measurement):
    def __init__(self, settings: PercentileSettings, context: Context) -> None:
        self._settings, self._rate = settings, context.update_rate
        self._ticks = PhaseTicks([settings.phase], 0.0, context)

    def add(self, block: Block, values: Mapping[str, float]) -> None:
        self._ticks.add(block, values[self._settings.signal])

    def result(self) -> float:
        values, count = self._ticks.values()
        needed = max(LEAST_SECONDS, LEAST_VALID_SHARE * count / self._rate)
        if (seconds := len(values) / self._rate) < needed:
            raise NotMeasurable(
                f"{self._settings.signal} had a value for {seconds:.1f} s, and {needed:.1f} s are "
                "needed"
            )
        return float(np.quantile(values, self._settings.percentile))
