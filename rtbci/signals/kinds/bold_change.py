"""An ROI's percent signal change since rest."""

import math
from collections.abc import Mapping
from typing import ClassVar, Self

from pydantic import model_validator

from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.columns import Column
from rtbci.signals.denoising import Denoising
from rtbci.signals.description import SignalDescription
from rtbci.signals.roi_series import BaselineRatios, RoiSeries, VolumeBaseline
from rtbci.units import Volumes


class BoldChangeSettings(SignalSettings):
    """An ROI's percent signal change, as a share: 0.01 is 1 %.

    Change = B / B₀ − 1, where B is the ROI's mean over the last `smooth` volumes, and B₀ over the
    end of the last finished rest. It is one side of equation 4 in Perronnet et al. (2017).
    """

    input_kind: ClassVar[str] = "roi"

    roi: str
    """One of the ROI input's channels."""
    baseline: VolumeBaseline = VolumeBaseline()
    smooth: Volumes = 3
    """How many of the latest volumes are averaged."""
    denoise: Denoising = Denoising()

    @model_validator(mode="after")
    def _is_no_nuisance(self) -> Self:
        self.denoise.check_apart_from([self.roi])
        return self

    def needs(self) -> Needs:
        own = Needs(phases={("baseline", "phase"): self.baseline.phase}, rois={("roi",): self.roi})
        return own | self.denoise.needs()

    def delay(self, tr: float = 0.0) -> float:
        # The middle of the averaged volumes, and half a TR more until the next one comes.
        return (self.smooth + 1) * tr / 2

    def __rtbci_describe__(self) -> SignalDescription:
        return SignalDescription(
            Column(
                "BOLD change",
                "share of baseline",
                is_dimensionless=True,
                is_percent=True,
                is_zero_at_rest=True,
            ),
            f"the change of {self.roi}, averaged over {self.smooth} volumes, from its baseline "
            f"({self.baseline.text}){self.denoise.methods}",
            intensity_rois=(self.roi,),
            needs_realignment=self.denoise.motion,
        )

    def build(self, context: Context) -> Signal:
        series = RoiSeries(context, [self.roi], self.denoise)
        return BoldChange(BaselineRatios(series, self.baseline, self.smooth))


class BoldChange(Signal):
    def __init__(self, ratios: BaselineRatios) -> None:
        self._ratios = ratios

    def advance(self, block: Block) -> None:
        self._ratios.advance(block)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        ratios = self._ratios.latest()
        return (math.nan if ratios is None else float(ratios[0] - 1),)
