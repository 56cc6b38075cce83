"""The run's volumes so far, for the kinds that compute from the intensities of ROIs."""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.config.settings import Settings
from rtbci.signals.base import Block, Context, PlacedVolume, Span
from rtbci.signals.denoising import Denoiser, Denoising
from rtbci.signals.readers import STALE_AFTER_VOLUMES
from rtbci.units import Volumes

LARGEST = 1e30  # no scanner's number, and squares of larger ones could overflow


class RoiSeries:
    """Keeps the usable volumes by number, in whatever order they come, and denoises them.

    A volume is usable if the head was still, it has what the denoising needs, and each ROI is
    above 0: exporters send 0 when they fail.
    """

    def __init__(self, context: Context, rois: Sequence[str], denoise: Denoising) -> None:
        assert context.roi is not None
        self._input = context.input_name
        self._columns = [context.roi.channels.index(roi) for roi in rois]
        self._patience = STALE_AFTER_VOLUMES * context.roi.tr * context.eeg.rate
        self._denoiser = Denoiser(denoise, context) if denoise.is_on else None
        self._rows: dict[int, list[float]] = {}  # the ROIs, and then the denoiser's regressors
        self._values: dict[int, Floats] = {}
        self._samples_waited = 0
        self.newest: PlacedVolume | None = None  # usable or not

    def advance(self, block: Block) -> list[PlacedVolume]:
        """Take in the next block, and return its usable volumes."""
        self._samples_waited += len(block.eeg)
        if self._denoiser:
            self._denoiser.follow(block.started)
        own = [placed for placed in block.volumes if placed.volume.input == self._input]
        usable = [placed for placed in own if self._add(placed)]
        if usable and self._denoiser:
            # Earlier volumes are denoised anew, or each change of the fit would pass for signal.
            numbers = sorted(self._rows)
            table = np.array([self._rows[number] for number in numbers])
            denoised = self._denoiser(numbers, *np.hsplit(table, [len(self._columns)]))
            self._values = dict(zip(numbers, denoised, strict=True))
        return usable

    def _add(self, placed: PlacedVolume) -> bool:
        volume = placed.volume
        if self.newest is None or volume.number > self.newest.volume.number:
            self.newest, self._samples_waited = placed, 0
        values = [volume.values[column] for column in self._columns]
        regressors = self._denoiser.regressors_of(volume) if self._denoiser else []
        is_sound = all(0 < v < LARGEST for v in values) and all(
            abs(r) < LARGEST for r in regressors
        )
        if volume.has_moved or not is_sound:
            return False
        self._rows[volume.number] = values + regressors
        self._values[volume.number] = np.array(values)
        return True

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


class VolumeBaseline(Settings):
    """The volumes that the present ones are compared with."""

    phase: str = "rest"
    last: Volumes = 6
    """Only the end of the phase counts, as BOLD takes seconds to fall."""

    @property
    def text(self) -> str:
        return f"the mean of the last {self.last} volumes of the latest {self.phase} phase"


class BaselineRatios:
    """Each ROI's mean over the last `smooth` volumes, divided by its baseline."""

    def __init__(self, series: RoiSeries, baseline: VolumeBaseline, smooth: int) -> None:
        self._series, self._settings, self._smooth = series, baseline, smooth
        self._rests: dict[Span, list[int]] = {}  # the numbers of their usable volumes
        self._baseline: Floats | None = None

    def advance(self, block: Block) -> None:
        for placed in self._series.advance(block):
            if placed.span and placed.span.phase.name == self._settings.phase:
                self._rests.setdefault(placed.span, []).append(placed.volume.number)
        if (block.volumes or block.started) and (newest := self._series.newest):
            self._update_baseline(newest)

    def _update_baseline(self, newest: PlacedVolume) -> None:
        # A rest is finished once its last volume is in, which is after the cue has changed.
        finished = [
            span
            for span in self._rests
            if span.stop is not None and (newest.span is not span or newest.ends_span)
        ]
        if finished:
            rest = max(finished, key=lambda span: span.start)
            numbers = sorted(self._rests[rest])[-self._settings.last :]
            self._baseline = self._series.values(numbers).mean(axis=0)

    def latest(self) -> Floats | None:
        """Return the ratios, or None without a baseline or if one of those volumes is unusable."""
        numbers = self._series.recent(self._smooth)
        if self._baseline is None or self._baseline.min() <= 0 or len(numbers) < self._smooth:
            return None
        return np.asarray(self._series.values(numbers).mean(axis=0) / self._baseline)
