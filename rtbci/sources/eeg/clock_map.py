"""Maps a sender's timestamps to the local clock, even when they are on no LSL clock.

Samples cannot arrive before they are taken, and the quickest ones always take about equally long.
So the smallest lag between stamp and arrival shows whether the stamps can be believed.

A lag that grows while the stamps go on evenly is no jump: the samples are late, and keep their
times. A sender that paused and went on counting looks the same, but never catches up.
"""

import math
from collections import deque

PLAUSIBLE_LAG = (-0.4, 0.5)  # some players stamp a chunk ahead; Bluetooth runs behind
JUMP_SECONDS = 1.0
LATE_SECONDS = 0.25  # of lag beyond the usual
LONGEST_LATE_SECONDS = 30.0  # of one steady lag, which is then taken for a pause of the count
# A slow network looks like a slow clock, until one quick sample gives it away.
_WINDOW_SECONDS = 6.0
_CHECK_EVERY_SECONDS = 0.2
_DEAD_BAND_SECONDS = 0.02
LARGEST_SLEW_SECONDS = 0.01  # at one check: follows 5 %, and never looks like a gap


def counted_max_step(rate: float) -> float:
    """Return the longest step between counted samples that a correction could explain."""
    return 1.5 / rate + LARGEST_SLEW_SECONDS


class ClockMap:
    """Keeps the `correction` that turns a sender's stamps into local time. `Amplifier` owns it.

    A `lag` is always a sample's arrival minus its stamp, after the offset that LSL measured.
    """

    def __init__(self, smallest_lag: float, is_measured: bool) -> None:
        self._is_measured = is_measured
        self._lags: deque[tuple[float, float]] = deque()  # rising: the first is the smallest
        self._watching_since = self._checked = self._last_arrival = -math.inf
        self._delay = 0.0  # of the newest sample, beyond the latency
        self._steady = (math.inf, 0.0)  # since when the samples have been late, and by how much
        self.correction = 0.0  # to add to the measured offset
        self.latency = 0.0  # what remains of the smallest lag
        self._anchor(smallest_lag, PLAUSIBLE_LAG[1])

    def _anchor(self, lag: float, longest: float) -> None:
        is_plausible = self._is_measured and PLAUSIBLE_LAG[0] <= lag <= longest
        self.correction, self.latency = (0.0, lag) if is_plausible else (lag, 0.0)
        self._lags.clear()

    def observe(self, arrival: float, lag: float, went_back: bool) -> bool:
        """Take the newest sample of a chunk. Return whether the sender's clock has jumped."""
        if went_back or lag - self.correction - self.latency < -JUMP_SECONDS:
            # Samples that were late just before the jump still are.
            is_late = self._delay > LATE_SECONDS and arrival - self._last_arrival <= JUMP_SECONDS
            self._anchor(lag - is_late * self._delay, max(self.latency, 0.0) + LATE_SECONDS)
            return True
        self._remember(arrival, lag)
        self._delay = lag - self.correction - self.latency
        if arrival - self._checked < _CHECK_EVERY_SECONDS:
            return False
        self._checked = arrival
        error = self._lags[0][1] - self.correction - self.latency
        if error > LATE_SECONDS:
            return self._has_paused(arrival, error)
        self._steady = (math.inf, 0.0)
        if error < -_DEAD_BAND_SECONDS:
            if self.correction == 0 and self._lags[0][1] >= 0:
                self.latency += error  # the stamps are fine: the first samples were just slow
            else:
                self.correction += error
        elif (
            error > _DEAD_BAND_SECONDS
            and self._delay <= LATE_SECONDS
            and arrival - self._watching_since >= _WINDOW_SECONDS
        ):
            self.correction += LARGEST_SLEW_SECONDS
        return False

    def _has_paused(self, arrival: float, error: float) -> bool:
        since, steady_error = self._steady
        if since == math.inf or abs(error - steady_error) > 2 * LATE_SECONDS:
            self._steady = (arrival, error)
        elif arrival - since >= LONGEST_LATE_SECONDS - _WINDOW_SECONDS:  # it took that to show
            self.correction += error
            self._delay -= error
            return True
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
