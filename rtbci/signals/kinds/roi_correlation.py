"""How closely two ROIs have risen and fallen together over the last volumes."""

import math
from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from rtbci.config.settings import Names, SettingError
from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.columns import Column
from rtbci.signals.denoising import Denoising
from rtbci.signals.description import SignalDescription
from rtbci.signals.roi_series import RoiSeries
from rtbci.units import Volumes

LEAST_VOLUMES = 5
LEAST_USABLE = 0.8  # of the window
_ROUNDING = 1e-12  # a spread below this share of the mean is that of a constant


class RoiCorrelationSettings(SignalSettings):
    """Pearson's correlation of two ROIs over the last `window` volumes.

    r = Σ (a − ā)(b − b̄) / √(Σ (a − ā)² Σ (b − b̄)²), the sliding-window measure of connectivity
    (Zilverstand et al. 2014). It needs the newest volume, and 80 % of those in the window.
    """

    input_kind: ClassVar[str] = "roi"

    between: Names
    """The two ROIs."""
    window: Volumes = 15
    denoise: Denoising = Denoising()

    @model_validator(mode="after")
    def _can_correlate(self) -> Self:
        if len(self.between) != 2:
            message = "a correlation takes two ROIs. Write it like [left_m1, sma]."
            raise SettingError(("between",), message)
        if self.window < LEAST_VOLUMES:
            message = (
                "over so few volumes, any two ROIs can correlate by chance. Use at least "
                f"{LEAST_VOLUMES}."
            )
            raise SettingError(("window",), message)
        self.denoise.check_apart_from(self.between)
        return self

    def needs(self) -> Needs:
        own = Needs(rois={("between", i): roi for i, roi in enumerate(self.between)})
        return own | self.denoise.needs()

    def delay(self, tr: float = 0.0) -> float:
        # The middle of the window, and half a TR more until the next volume comes.
        return (self.window + 1) * tr / 2

    def __rtbci_describe__(self) -> SignalDescription:
        first, second = self.between
        return SignalDescription(
            Column("ROI correlation", "r", is_dimensionless=True, limits=(-1, 1)),
            f"Pearson's correlation of {first} and {second} over the last {self.window} volumes"
            + self.denoise.methods,
            intensity_rois=self.between,
            needs_realignment=self.denoise.motion,
        )

    def build(self, context: Context) -> Signal:
        return RoiCorrelation(RoiSeries(context, self.between, self.denoise), self.window)


class RoiCorrelation(Signal):
    def __init__(self, series: RoiSeries, window: int) -> None:
        self._series, self._window = series, window

    def advance(self, block: Block) -> None:
        self._series.advance(block)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        numbers = self._series.recent(self._window)
        if len(numbers) / self._window < LEAST_USABLE:
            return (math.nan,)
        values = self._series.values(numbers)
        if (values.std(axis=0) <= _ROUNDING * values.mean(axis=0)).any():
            return (math.nan,)
        return (float(np.corrcoef(values.T)[0, 1]),)
