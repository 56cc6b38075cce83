"""An ROI's newest value, for programs that send a z-score or a finished feedback number."""

import math
from collections.abc import Mapping
from typing import ClassVar

from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.kinds.bold_laterality import STALE_AFTER_VOLUMES


class RoiValueSettings(SignalSettings):
    """One ROI's newest value, as it came."""

    input_kind: ClassVar[str] = "roi"

    roi: str

    def needs(self) -> Needs:
        return Needs(rois={("roi",): self.roi})

    def delay(self, tr: float = 0.0) -> float:
        # The middle of the volume, and half a TR more until the next one comes.
        return tr

    def build(self, context: Context) -> Signal:
        return RoiValue(self, context)


class RoiValue(Signal):
    def __init__(self, settings: RoiValueSettings, context: Context) -> None:
        assert context.roi is not None
        self._input = context.input_name
        self._column = context.roi.channels.index(settings.roi)
        self._patience = STALE_AFTER_VOLUMES * context.roi.tr * context.eeg.rate
        self._number, self._value = -1, math.nan
        self._samples_waited = 0

    def advance(self, block: Block) -> None:
        self._samples_waited += len(block.eeg)
        for volume in (placed.volume for placed in block.volumes):
            if volume.input == self._input and volume.number > self._number:
                self._number = volume.number
                self._value = math.nan if volume.has_moved else volume.values[self._column]
                self._samples_waited = 0

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        is_usable = self._samples_waited <= self._patience and math.isfinite(self._value)
        return (self._value if is_usable else math.nan,)
