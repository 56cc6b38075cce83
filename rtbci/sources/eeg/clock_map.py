"""Maps a sender's timestamps to the local clock, even when they are on no LSL clock.

Samples cannot arrive before they are taken, and the quickest ones always take about equally long.
So the smallest lag between stamp and arrival shows whether the stamps can be believed.
"""

import math
from collections import deque

PLAUSIBLE_LAG = (-0.4, 0.5)  # some players stamp a chunk ahead; Bluetooth runs behind
JUMP_SECONDS = 1.0
# A slow network looks like a slow clock, until one quick sample gives it away.
_WINDOW_SECONDS = 6.0
_CHECK_EVERY_SECONDS = 0.2
_DEAD_BAND_SECONDS = 0.02
LARGEST_SLEW_SECONDS = 0.01  # at one check: follows 5 %, and never looks like a gap


class ClockMap:
    """Keeps the `correction` that turns a sender's stamps into local time. `Amplifier` owns it.

    A `lag` is always a sample's arrival minus its stamp, after the offset that LSL measured.
    """

    def __init__(self, smallest_lag: float, is_measured: bool) -> None:
        self._is_measured = is_measured
        self._lags: deque[tuple[float, float]] = deque()  # rising: the first is the smallest
        self._watching_since = self._checked = self._last_arrival = -math.inf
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
        self._remember(arrival, lag)
        if arrival - self._checked < _CHECK_EVERY_SECONDS:
            return False
        self._checked = arrival
        error = self._lags[0][1] - self.correction - self.latency
        if error < -_DEAD_BAND_SECONDS:
            if self.correction == 0 and self._lags[0][1] >= 0:
                self.latency += error  # the stamps are fine: the first samples were just slow
            else:
                self.correction += error
        elif error > _DEAD_BAND_SECONDS and arrival - self._watching_since >= _WINDOW_SECONDS:
            has_paused = error > PLAUSIBLE_LAG[1]  # and gone on counting where it had stopped
            self.correction += error if has_paused else LARGEST_SLEW_SECONDS
            return has_paused
        return False

    def _remember(self, arrival: float, lag: float) -> None:
        if arrival - self._last_arrival > JUMP_SECONDS:  # a backlog must get the time to drain
            self._watching_since = arrival
        self._last_arrival = arrival
        while self._lags and self._lags[-1][1] >= lag:
            self._lags.pop()
        self._lags.append((arrival, lag))
        while self._lags[0][0] < arrival - _WINDOW_SECONDS:
            self._lags.popleft()
