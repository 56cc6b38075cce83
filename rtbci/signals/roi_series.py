"""The run's volumes so far, for the kinds that compute from the intensities of ROIs."""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.signals.base import Block, Context, PlacedVolume
from rtbci.signals.readers import STALE_AFTER_VOLUMES

LARGEST = 1e30  # no scanner's number, and squares of larger ones could overflow


class RoiSeries:
    """Keeps the usable volumes by number, in whatever order they come.

    A volume is usable if the head was still and each ROI is above 0: exporters send 0 when they
    fail.
    """

    def __init__(self, context: Context, rois: Sequence[str]) -> None:
        assert context.roi is not None
        self._input = context.input_name
        self._columns = [context.roi.channels.index(roi) for roi in rois]
        self._patience = STALE_AFTER_VOLUMES * context.roi.tr * context.eeg.rate
        self._values: dict[int, list[float]] = {}
        self._samples_waited = 0
        self.newest: PlacedVolume | None = None  # usable or not

    def advance(self, block: Block) -> list[PlacedVolume]:
        """Take in the next block, and return its usable volumes."""
        self._samples_waited += len(block.eeg)
        usable = []
        for placed in block.volumes:
            volume = placed.volume
            if volume.input != self._input:
                continue
            if self.newest is None or volume.number > self.newest.volume.number:
                self.newest, self._samples_waited = placed, 0
            values = [volume.values[column] for column in self._columns]
            if all(0 < value < LARGEST for value in values) and not volume.has_moved:
                self._values[volume.number] = values
                usable.append(placed)
        return usable

    def recent(self, count: int) -> list[int]:
        """Return the numbers of the usable ones among the last `count` volumes.

        There are none if the newest volume is unusable, or if none has come for 2.5 TR.
        """
        if self.newest is None or self._samples_waited > self._patience:
            return []
        last = self.newest.volume.number
        if last not in self._values:
            return []
        return [n for n in range(max(0, last - count + 1), last + 1) if n in self._values]

    def values(self, numbers: Sequence[int]) -> Floats:
        """Return these usable volumes, as (volumes, ROIs)."""
        return np.array([self._values[number] for number in numbers])
