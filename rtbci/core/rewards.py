"""Decides, tick by tick, whether a reward is due."""

import math
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Mapping

from rtbci.core.blocks import ticks_in
from rtbci.feedback.axis import value_of
from rtbci.feedback.reward import WARM_UP_SECONDS, Reward
from rtbci.messages import Json

FADE_SECONDS = 0.5  # of the glow, in and out: a flash would evoke a potential
_HALF_WAY = 0.5  # between a condition that is not met, 0, and one that is, 1


class RewardTracker:
    """Keeps one run's rewards. Inside, values are signed so that higher is always better."""

    def __init__(self, reward: Reward, signal: str, update_rate: float) -> None:
        self._signal, self._update_rate = signal, update_rate
        self._sign = 1.0 if reward.wants_high else -1.0
        self._streak: deque[float] = deque()
        self.adjust(reward)
        self._warm_up = ticks_in(WARM_UP_SECONDS, update_rate)
        self._recent: deque[float] = deque()
        self._ranked: list[float] = []
        self._rewards = self._valid_ticks = self._rewarded_ticks = 0
        self._last_threshold: float | None = None
        self.is_rewarded = False
        self.glow = 0.0
        self.threshold = math.nan

    @property
    def score(self) -> float:
        """The seconds rewarded so far. Counting crossings would pay for wavering."""
        return self._rewarded_ticks / self._update_rate

    def adjust(self, reward: Reward) -> None:
        """Take settings in which a parameter has changed."""
        self._reward = reward
        # A hold of one tick interval takes two ticks: the one that starts it, and the next.
        self._streak = deque(self._streak, maxlen=1 + ticks_in(reward.hold, self._update_rate))
        self._memory = ticks_in(reward.memory, self._update_rate)

    def restart_hold(self) -> None:
        self._streak.clear()

    def judge(self, values: Mapping[str, float], counts: bool) -> None:
        """Take a tick. It `counts` if the feedback is on the screen, and not neutral."""
        when = self._reward.when
        fixed = _HALF_WAY if when else self._reward.threshold
        self.threshold = self._adapted() if fixed is None else value_of(fixed, values)
        value = when.value(values) if when else self._sign * values[self._signal]
        if not counts or math.isnan(value) or (fixed is not None and math.isnan(self.threshold)):
            self._streak.clear()
            self.is_rewarded, self.glow = False, 0.0
            return
        self._streak.append(value)
        held = min(self._streak) if len(self._streak) == self._streak.maxlen else -math.inf
        was_rewarded, self.is_rewarded = self.is_rewarded, held > self._sign * self.threshold
        if fixed is None and math.isfinite(held):
            self._remember(held)
        step = 1 / (FADE_SECONDS * self._update_rate)
        self.glow = min(self.glow + step, 1.0) if self.is_rewarded else max(self.glow - step, 0.0)
        self._valid_ticks += 1
        self._rewarded_ticks += self.is_rewarded
        self._rewards += self.is_rewarded and not was_rewarded
        if not (when or math.isnan(self.threshold)):
            self._last_threshold = self.threshold

    def _remember(self, held: float) -> None:
        """Rank the worst value of each hold, so that the share is met whatever the hold."""
        self._recent.append(held)
        insort(self._ranked, held)
        while len(self._recent) > self._memory:
            del self._ranked[bisect_left(self._ranked, self._recent.popleft())]

    def _adapted(self) -> float:
        share, count = self._reward.share, len(self._ranked)
        if share is None or count < self._warm_up:
            return math.nan
        # A new value beats the k-th lowest of n with a chance of 1 − k / (n + 1).
        rank = min(max(round((1 - share) * (count + 1)), 1), count)
        return self._sign * self._ranked[rank - 1]

    def summary(self) -> Json:
        valid = self._valid_ticks
        return {
            "rewards": self._rewards,
            "rewarded_seconds": self.score,
            "rewarded_share": self._rewarded_ticks / valid if valid else None,
            "threshold": self._last_threshold,
        }
