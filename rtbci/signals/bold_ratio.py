"""What `bold_change` and `bold_laterality` share: each divides ROIs by their baselines."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, ClassVar, Self

from pydantic import model_validator

from rtbci.arrays import Floats
from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.columns import Column
from rtbci.signals.denoising import Denoising
from rtbci.signals.description import SignalDescription
from rtbci.signals.roi_series import BaselineRatios, RoiSeries, VolumeBaseline


class BoldRatioSettings(SignalSettings):
    input_kind: ClassVar[str] = "roi"

    if TYPE_CHECKING:  # each kind declares these, so that its keys are stored in their usual order
        baseline: VolumeBaseline
        smooth: int
        denoise: Denoising

    @abstractmethod
    def _rois(self) -> dict[str, str]:
        """Return the ROIs that it reads, by the keys that name them."""

    @abstractmethod
    def _value(self, ratios: Floats) -> float:
        """Return the signal, given each of these ROIs divided by its baseline."""

    @model_validator(mode="after")
    def _is_no_nuisance(self) -> Self:
        self.denoise.check_apart_from(list(self._rois().values()))
        return self

    def needs(self) -> Needs:
        own = Needs(
            phases={("baseline", "phase"): self.baseline.phase},
            rois={(key,): roi for key, roi in self._rois().items()},
        )
        return own | self.denoise.needs()

    def delay(self, tr: float = 0.0) -> float:
        # The middle of the averaged volumes, and half a TR more until the next one comes.
        return (self.smooth + 1) * tr / 2

    def _described(self, title: str, methods: str) -> SignalDescription:
        """`methods` ends in the word baseline, and is followed by what that is."""
        return SignalDescription(
            Column(title, "share of baseline", is_dimensionless=True, is_percent=True),
            f"{methods} ({self.baseline.text}){self.denoise.methods}",
            intensity_rois=tuple(self._rois().values()),
            needs_realignment=self.denoise.motion,
        )

    def build(self, context: Context) -> Signal:
        series = RoiSeries(context, list(self._rois().values()), self.denoise)
        return BoldRatio(BaselineRatios(series, self.baseline, self.smooth), self._value)


class BoldRatio(Signal):
    def __init__(self, ratios: BaselineRatios, value: Callable[[Floats], float]) -> None:
        self._ratios, self._value = ratios, value

    def advance(self, block: Block) -> None:
        self._ratios.advance(block)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        ratios = self._ratios.latest()
        return (math.nan if ratios is None else self._value(ratios),)
