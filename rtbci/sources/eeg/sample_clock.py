"""Timestamps for protocols that send none, made by counting the samples."""

import math

import numpy as np

from rtbci.arrays import Floats

_SHORTEST_BREAK_SECONDS = 0.05  # so that a restart is always seen as a gap
_FASTEST_DRIFT = 0.02
_LARGEST_LEAD_SECONDS = 1.0


class SampleClock:
    """Begins at the local time of the first arrival, and then drifts with the amplifier."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._origin = -math.inf
        self._count = self._lost = 0
        self._lag = 0.0  # of the quickest recent arrival behind its stamp
        self._last_arrival: float | None = None
        self.is_counting = False

    def restart(self) -> None:
        """An unknown number of samples is missing, so the next are placed by their arrival."""
        self.is_counting = False

    def skip(self, lost: int) -> None:
        self._lost += lost

    def stamp_ahead(self, samples: int) -> float:
        """Return the stamp of the sample that is this many after the next one."""
        return self._origin + (self._count + self._lost + samples) / self._rate

    def stamps(self, count: int, arrival: float) -> Floats:
        """Stamp the next `count` samples, which is at least one."""
        by_arrival = arrival - self._lag - (count - 1) / self._rate
        # More samples cannot have been lost than there was time for.
        is_absurd = self._lost > 0 and self.stamp_ahead(0) > by_arrival + _LARGEST_LEAD_SECONDS
        if is_absurd or not self.is_counting:
            earliest = self.stamp_ahead(3 - self._lost) + _SHORTEST_BREAK_SECONDS
            self._origin, self._count, self._lost = max(by_arrival, earliest), 0, 0
        first = self._count + self._lost
        stamps = self._origin + np.arange(first, first + count) / self._rate
        self._count, self._lost, self.is_counting = first + count, 0, True
        elapsed = 0.0 if self._last_arrival is None else arrival - self._last_arrival
        self._lag = min(arrival - float(stamps[-1]), self._lag + _FASTEST_DRIFT * elapsed)
        self._last_arrival = arrival
        return stamps
