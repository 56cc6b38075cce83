"""Which ROI's BOLD signal has risen more since rest (Perronnet et al. 2017, equation 4)."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from rtbci.arrays import Floats
from rtbci.config.settings import Settings
from rtbci.signals.base import Block, Context, Needs, PlacedVolume, Signal, SignalSettings, Span
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription
from rtbci.signals.readers import STALE_AFTER_VOLUMES
from rtbci.units import Volumes


class VolumeBaseline(Settings):
    """The volumes that the present ones are compared with."""

    phase: str = "rest"
    last: Volumes = 6
    """Only the end of the phase counts, as BOLD takes seconds to fall."""


class BoldLateralitySettings(SignalSettings):
    """The left ROI's relative change from its baseline, minus the right one's.

    Laterality = L / L₀ − R / R₀, where L and R are the ROIs' means over the last `smooth` volumes,
    and L₀ and R₀ over the end of the last finished rest (Perronnet et al. 2017, equation 4).
    """

    input_kind: ClassVar[str] = "roi"

    left: str
    right: str
    baseline: VolumeBaseline = VolumeBaseline()
    smooth: Volumes = 3

    def needs(self) -> Needs:
        return Needs(
            phases={("baseline", "phase"): self.baseline.phase},
            rois={("left",): self.left, ("right",): self.right},
        )

    def delay(self, tr: float = 0.0) -> float:
        # The middle of the averaged volumes, and half a TR more until the next one comes.
        return (self.smooth + 1) * tr / 2

    def __rtbci_describe__(self) -> SignalDescription:
        last, phase = self.baseline.last, self.baseline.phase
        return SignalDescription(
            Column(
                "BOLD laterality",
                "share of baseline",
                is_dimensionless=True,
                is_percent=True,
                is_zero_at_rest=True,
            ),
            f"{self.left} minus {self.right}, each averaged over {self.smooth} volumes and divided "
            f"by its baseline (the mean of the last {last} volumes of the latest {phase} phase)",
            intensity_rois=(self.left, self.right),
        )

    def build(self, context: Context) -> Signal:
        return BoldLaterality(self, context)


class BoldLaterality(Signal):
    def __init__(self, settings: BoldLateralitySettings, context: Context) -> None:
        assert context.roi is not None
        self._settings = settings
        self._input = context.input_name
        self._columns = [context.roi.channels.index(roi) for roi in (settings.left, settings.right)]
        self._patience = STALE_AFTER_VOLUMES * context.roi.tr * context.eeg.rate
        self._pairs: dict[int, list[float]] = {}  # by volume number; valid volumes only
        self._rests: dict[Span, list[int]] = {}
        self._newest: PlacedVolume | None = None
        self._baseline: Floats | None = None
        self._samples_waited = 0

    def advance(self, block: Block) -> None:
        self._samples_waited += len(block.eeg)
        for placed in block.volumes:
            if placed.volume.input == self._input:
                self._add(placed)
        if block.volumes or block.started:
            self._update_baseline()

    def _add(self, placed: PlacedVolume) -> None:
        number = placed.volume.number
        if self._newest is None or number > self._newest.volume.number:
            self._newest, self._samples_waited = placed, 0
        pair = [placed.volume.values[column] for column in self._columns]
        # A ratio means something only for raw intensities, and exporters send 0 when they fail.
        if all(0 < value < 1e30 for value in pair) and not placed.volume.has_moved:
            self._pairs[number] = pair
            if placed.span and placed.span.phase.name == self._settings.baseline.phase:
                self._rests.setdefault(placed.span, []).append(number)

    def _update_baseline(self) -> None:
        if (newest := self._newest) is None:
            return
        # A rest is finished once its last volume is in, which is after the cue has changed.
        finished = [
            span
            for span in self._rests
            if span.stop is not None and (newest.span is not span or newest.ends_span)
        ]
        if finished:
            rest = max(finished, key=lambda span: span.start)
            numbers = sorted(self._rests[rest])[-self._settings.baseline.last :]
            self._baseline = np.mean([self._pairs[number] for number in numbers], axis=0)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        if self._newest is None or self._baseline is None or self._samples_waited > self._patience:
            return (math.nan,)
        newest = self._newest.volume.number
        recent = range(newest - self._settings.smooth + 1, newest + 1)
        if any(number not in self._pairs for number in recent):
            return (math.nan,)
        left, right = np.mean([self._pairs[number] for number in recent], axis=0) / self._baseline
        return (float(left - right),)
