"""Maps a sender's timestamps to the local clock, even when they are on no LSL clock.

Samples cannot arrive before they are taken, and the quickest ones always take about equally long.
So the smallest lag between stamp and arrival shows whether the stamps can be believed.
"""

import math
from collections import deque

PLAUSIBLE_LAG = (-0.4, 0.5)  # some players stamp a chunk ahead; Bluetooth runs behind
JUMP_SECONDS = 1.0
_WINDOW_SECONDS = 2.0
_CHECK_EVERY_SECONDS = 0.5
_DEAD_BAND_SECONDS = 0.02
_LARGEST_SLEW_SECONDS = 0.025  # at one check: follows 5 %, and never looks like a gap


class ClockMap:
    """`lag` is always arrival minus stamp, after the offset that LSL measured."""

    def __init__(self, smallest_lag: float, is_measured: bool) -> None:
        self._is_measured = is_measured
        self._lags: deque[tuple[float, float]] = deque()
        self._watching_since = self._checked = math.inf
        self.correction = 0.0  # to add to the measured offset
        self.latency = 0.0  # what remains of the smallest lag
        self._anchor(smallest_lag)

    def _anchor(self, lag: float) -> None:
        is_plausible = self._is_measured and PLAUSIBLE_LAG[0] <= lag <= PLAUSIBLE_LAG[1]
        self.correction, self.latency = (0.0, lag) if is_plausible else (lag, 0.0)
        self._lags.clear()

    def observe(self, arrival: float, lag: float, went_back: bool) -> bool:
        """Take the newest sample of a chunk. Return whether the sender's clock has jumped."""
        if went_back or lag - self.correction - self.latency < -JUMP_SECONDS:
            self._anchor(lag)
            return True
        while self._lags and self._lags[0][0] < arrival - _WINDOW_SECONDS:
            self._lags.popleft()
        if not self._lags:  # after a silence: a backlog must get the time to drain
            self._watching_since = self._checked = arrival
        self._lags.append((arrival, lag))
        if (
            arrival - self._watching_since < _WINDOW_SECONDS
            or arrival - self._checked < _CHECK_EVERY_SECONDS
        ):
            return False
        self._checked = arrival
        smallest = min(lag for _, lag in self._lags)
        error = smallest - self.correction - self.latency
        if error > _DEAD_BAND_SECONDS and self._is_catching_up():
            return False
        if error > PLAUSIBLE_LAG[1]:  # it paused, and went on counting where it had stopped
            self.correction += error
            return True
        if abs(error) > _DEAD_BAND_SECONDS:
            self.correction += math.copysign(min(abs(error), _LARGEST_SLEW_SECONDS), error)
        return False

    def _is_catching_up(self) -> bool:
        lags = [lag for _, lag in self._lags]
        half = len(lags) // 2
        return half > 0 and min(lags[half:]) < min(lags[:half]) - _DEAD_BAND_SECONDS
