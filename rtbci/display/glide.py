"""Smooth movement of the feedback between ticks."""

import math

from rtbci.scenes import Levels

EXPIRED = 0  # in place of a tick


class Glide:
    """Moves levels from where they are drawn to the newest ones, in one tick interval."""

    def __init__(self, count: int, interval: float) -> None:
        self._interval = interval
        self._neutral = (math.nan,) * count
        self._drawn = self._origin = self._neutral
        self._began = -math.inf
        self._goal: Levels | None = None
        self._following: int | None = None  # the goal's tick or EXPIRED, once that is drawn

    def aim(self, goal: Levels) -> None:
        self._goal = goal
        if self._following != EXPIRED:
            self._following = None

    def hide(self) -> None:
        """Forget where the levels were drawn, so that they reappear at their value."""
        self._drawn = self._origin = self._neutral

    def advance(self, time: float, period: float) -> tuple[tuple[float, ...], int | None]:
        """Return the levels to draw at `time`, and the tick if this frame is its first."""
        if self._goal is None:
            return self._neutral, None
        tick = self._goal.tick if time < self._goal.expires else EXPIRED
        is_new = tick != self._following
        self._following = tick
        if is_new:  # dated one frame back, so that this frame already moves
            self._origin, self._began = self._drawn, time - period
        if tick == EXPIRED:
            self._drawn = self._neutral
        else:
            share = (time - self._began) / self._interval
            pairs = zip(self._origin, self._goal.levels, strict=True)
            self._drawn = tuple(_between(start, end, share) for start, end in pairs)
        return self._drawn, tick if is_new else None


def _between(start: float, end: float, share: float) -> float:
    if not math.isfinite(end):
        return math.nan
    if share >= 1 or math.isnan(start):
        return end
    return start + share * (end - start)
