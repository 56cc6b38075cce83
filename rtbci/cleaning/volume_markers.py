"""Finds the sample at which each volume began, and the TR, from the scanner's markers."""

from collections import deque
from statistics import median_low

import numpy as np

from rtbci.arrays import Floats
from rtbci.cleaning.slice_markers import SliceMarkers
from rtbci.computation import LATEST, Computation
from rtbci.marker_names import after_slash, description, without_count, without_spaces
from rtbci.messages import SourceMarker

SHORTEST_TR_SECONDS, LONGEST_TR_SECONDS = 0.02, 10.0


def is_called(name: str, wanted: str, computation: Computation = LATEST) -> bool:
    """Say whether a marker has the `wanted` name.

    Spaces and case do not count, and `R128` also names BrainVision's `Response/R128`. From the
    second computation on, it names `mk21=R128` and `Response:R128` too.
    """
    name, wanted = (without_spaces(text).casefold() for text in (name, wanted))
    if wanted in (name, name.split("/", 1)[-1]):
        return True
    forms = without_count(name), after_slash(name), description(name)
    return computation >= Computation.SECOND and wanted in forms


class VolumeMarkers:
    """Turns the times of volume markers into sample numbers, for `GradientRemover`.

    Markers and samples may come by different streams, and either can be first. So `receive` only
    queues a marker, and `place` gives it a sample once a block has reached its time.
    """

    def __init__(self, name: str, rate: float, slices: SliceMarkers | None = None) -> None:
        self._name, self._rate, self.slices = name, rate, slices
        self._waiting: list[float] = []
        self._intervals: deque[int] = deque(maxlen=5)
        self.others: set[str] = set()  # a few names that did not match, to tell the operator
        self.count = 0
        self.latest: int | None = None  # the sample of the newest marker
        self.period = 0  # the TR in samples, once it is known

    def receive(self, marker: SourceMarker, computation: Computation = LATEST) -> None:
        if is_called(marker.name, self._name, computation):
            self._waiting.append(marker.time)
        elif len(self.others) < 8:
            self.others.add(marker.name)

    def place(self, times: Floats, first: int) -> bool:
        """Take the markers up to the end of a block. Return whether there was a new one."""
        before, end = self.count, times[-1] + 0.5 / self._rate
        for time in sorted(time for time in self._waiting if time < end):
            if time >= times[0]:
                self._add(first + int(np.abs(times - time).argmin()))
            elif time > times[0] - LONGEST_TR_SECONDS:  # it came after its samples
                self._add(first - round((times[0] - time) * self._rate))
        self._waiting = [time for time in self._waiting if time >= end]
        if self.slices and not self.period:
            self.period = self.slices.find_period()
        return self.count > before

    def forget_assumed_period(self) -> None:
        """Forget a TR that was assumed, and go by the markers alone."""
        if self.slices and self.slices.are_seen:  # these were picked to suit that TR
            self._intervals.clear()
        self.period = median_low(self._intervals) if self._intervals else 0

    def _add(self, sample: int) -> None:
        if self.slices and not self.slices.begins_volume(sample, self.latest, self.period):
            return
        if self.latest is not None:
            if (interval := sample - self.latest) < SHORTEST_TR_SECONDS * self._rate:
                return
            if interval <= LONGEST_TR_SECONDS * self._rate:
                self._intervals.append(interval)
                self._find_period()
        self.latest = sample
        self.count += 1

    def _find_period(self) -> None:
        """Update the TR from the median of the last intervals between markers.

        One odd interval changes nothing. Nor does a multiple of the TR, which means missed markers.
        """
        usual = median_low(self._intervals)
        if not self.period:
            self.period = usual
            return
        volumes = max(1, round(usual / self.period))
        is_explained = abs(usual - volumes * self.period) <= volumes
        if not is_explained and sum(abs(each - usual) <= 1 for each in self._intervals) > 1:
            self.period = usual
