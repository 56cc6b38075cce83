"""An ROI's newest value, for programs that send a z-score or a finished feedback number."""

from collections.abc import Mapping
from typing import ClassVar

from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription
from rtbci.signals.readers import RecentRoi


class RoiValueSettings(SignalSettings):
    """One ROI's newest value, as it came.

    Nothing is computed. It has no value if the head moved, or if no volume has come for 2.5 TR.
    """

    input_kind: ClassVar[str] = "roi"

    roi: str
    """One of the ROI input's channels."""

    def needs(self) -> Needs:
        return Needs(rois={("roi",): self.roi})

    def delay(self, tr: float = 0.0) -> float:
        # The middle of the volume, and half a TR more until the next one comes.
        return tr

    def __rtbci_describe__(self) -> SignalDescription:
        return SignalDescription(
            Column("ROI value"), f"the newest value of {self.roi}, as received"
        )

    def build(self, context: Context) -> Signal:
        return RoiValue(RecentRoi(context, self.roi))


class RoiValue(Signal):
    def __init__(self, roi: RecentRoi) -> None:
        self._roi = roi

    def advance(self, block: Block) -> None:
        self._roi.advance(block)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        return (self._roi.latest(),)
