"""Which ROI's BOLD signal has risen more since rest (Perronnet et al. 2017, equation 4)."""

import math
from collections.abc import Mapping
from typing import ClassVar, Self

from pydantic import model_validator

from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.columns import Column
from rtbci.signals.denoising import NO_DENOISING, Denoising
from rtbci.signals.description import SignalDescription
from rtbci.signals.roi_series import BaselineRatios, RoiSeries, VolumeBaseline
from rtbci.units import Volumes


class BoldLateralitySettings(SignalSettings):
    """The left ROI's relative change from its baseline, minus the right one's.

    Laterality = L / L₀ − R / R₀, where L and R are the ROIs' means over the last `smooth` volumes,
    and L₀ and R₀ over the end of the last finished rest (Perronnet et al. 2017, equation 4).
    """

    input_kind: ClassVar[str] = "roi"

    left: str
    """The left hemisphere's ROI."""
    right: str
    """The right hemisphere's ROI."""
    baseline: VolumeBaseline = VolumeBaseline()
    smooth: Volumes = 3
    """How many of the latest volumes are averaged."""
    denoise: Denoising = NO_DENOISING

    @model_validator(mode="after")
    def _is_no_nuisance(self) -> Self:
        self.denoise.check_apart_from([self.left, self.right])
        return self

    def needs(self) -> Needs:
        own = Needs(
            phases={("baseline", "phase"): self.baseline.phase},
            rois={("left",): self.left, ("right",): self.right},
        )
        return own | self.denoise.needs()

    def delay(self, tr: float = 0.0) -> float:
        # The middle of the averaged volumes, and half a TR more until the next one comes.
        return (self.smooth + 1) * tr / 2

    def __rtbci_describe__(self) -> SignalDescription:
        return SignalDescription(
            Column(
                "BOLD laterality",
                "share of baseline",
                is_dimensionless=True,
                is_percent=True,
                is_zero_at_rest=True,
            ),
            f"{self.left} minus {self.right}, each averaged over {self.smooth} volumes and divided "
            f"by its baseline ({self.baseline.text}){self.denoise.methods}",
            intensity_rois=(self.left, self.right),
            needs_realignment=self.denoise.motion,
        )

    def build(self, context: Context) -> Signal:
        series = RoiSeries(context, [self.left, self.right], self.denoise)
        return BoldLaterality(BaselineRatios(series, self.baseline, self.smooth))


class BoldLaterality(Signal):
    def __init__(self, ratios: BaselineRatios) -> None:
        self._ratios = ratios

    def advance(self, block: Block) -> None:
        self._ratios.advance(block)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        ratios = self._ratios.latest()
        return (math.nan if ratios is None else float(ratios[0] - ratios[1]),)
