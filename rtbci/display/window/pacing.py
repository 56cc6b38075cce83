"""When to start drawing a frame, and when it will appear.

A flip puts a drawn frame on the screen. With a graphics card it waits for the screen's refresh
("synced"). With a software renderer it does not, and the window must keep time itself.
"""

import math
import statistics
from collections.abc import Sequence
from itertools import pairwise

FALLBACK_PERIOD = 1 / 60
SHORTEST_PERIOD = 1 / 400
DRAWING_SECONDS = 0.008  # a synced frame is begun this long before its refresh
CAUTIOUS_SECONDS = 60.0  # after a frame has missed its refresh, frames are begun at once


def refresh_period(flips: Sequence[float]) -> float | None:
    """Return the screen's period from the times of flips, or None if they don't wait for it."""
    low, median, high = statistics.quantiles([b - a for a, b in pairwise(flips)], n=4)
    return median if median > SHORTEST_PERIOD and high - low < 0.2 * median else None


class FramePacer:
    """Times the window's drawing loop: by the screen's refresh if synced, and else at 60 Hz.

    A frame shows the levels that had come when it was begun. So a synced frame is begun late,
    unless a cue is near or drawing has lately proved too slow for that.

    For each frame the loop calls `pause`, then `next_flip`, and after drawing `flipped`.
    """

    def __init__(self, refresh: float | None, last_flip: float) -> None:
        self.synced = refresh is not None
        self.period = refresh or FALLBACK_PERIOD
        self._last_flip = self._start = last_flip
        self._drawing = 0.0  # how long a frame takes, smoothed
        self._has_waited, self._cautious_until = False, -math.inf

    def pause(self, time: float, onset: float = math.inf) -> float:
        """Return how long to sleep before the next frame, given when a stimulus is next due."""
        # A synced flip does the waiting, unless the window is hidden.
        due = self._start + (self.period / 2 if self.synced else self.period)
        if not self.synced and onset - self._drawing <= due + self.period / 2:
            due = onset - self._drawing  # with no refresh to wait for, the beat yields to a cue
        flip = self._last_flip + self.period
        may_wait = self.synced and time > self._cautious_until and onset > flip + 2 * self.period
        self._has_waited = may_wait and flip - DRAWING_SECONDS > max(due, time)
        if self._has_waited:
            due = flip - DRAWING_SECONDS
        self._start = max(due, time)
        return self._start - time

    def next_flip(self, time: float) -> float:
        """Return when a frame that is begun at `time` will appear."""
        if not self.synced:
            return time + self._drawing
        frames = math.floor((time - self._last_flip) / self.period) + 1
        return self._last_flip + frames * self.period

    def flipped(self, begun: float, time: float) -> None:
        """Record that the frame begun at `begun` reached the screen at `time`."""
        if self._has_waited and time > self._last_flip + 1.5 * self.period:
            self._cautious_until = time + CAUTIOUS_SECONDS
        self._last_flip = time
        self._drawing += 0.2 * (min(time - begun, self.period) - self._drawing)
