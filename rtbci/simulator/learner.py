"""Learning from feedback: the participant varies their effort, and notes if the level follows.

The variation has a mean of 0, and is independent of the cues. So feedback that does not come from
this participant's brain at this moment teaches nothing on average, however well it fits the cues.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.feedback.reward import REWARD_LEVELS
from rtbci.simulator.imagery import is_phase
from rtbci.simulator.noise import Noise, peak

VARIATION_RATE, VARIATION_HZ = 16.0, (0.25, 0.12)  # a rise and fall takes about 4 s
LAG_SECONDS = 0.4  # from an effort until the participant expects to see it
EXPECTATION_SECONDS = 1.5  # a level counts by how it differs from the levels of about this long
LONGEST_TICK_SECONDS = 0.5  # after a longer gap, what came before sets no expectation
MARKER_SLACK_SECONDS = 0.05  # a stimulus's marker may be a frame ahead of its phase's
FEWEST_SECONDS = 5.0  # of feedback, before the participant knows how much it usually moves


def watched_level(names: Sequence[str], levels: Iterable[float]) -> float:
    """Return the level that the participant attends to: the first that moves the picture."""
    pairs = zip(names, levels, strict=False)
    moving = (level for name, level in pairs if name not in REWARD_LEVELS)
    return next(filter(math.isfinite, moving), math.nan)


class FeedbackLearner:
    """Is told the markers and the levels on the screen, and says how much was learnt.

    Times are in seconds from the first sample of the EEG.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._noise = Noise(rng, VARIATION_RATE, peak(*VARIATION_HZ), np.eye(1), 64.0)
        self._variation: Floats = np.empty(0)
        self._phase_at, self._shown_at, self._seen_at = 0.0, -math.inf, -math.inf
        self._level = self._expected = self._seconds = 0.0
        self._squares, self._products = np.zeros(2), np.zeros(2)

    def variation(self, times: Floats) -> Floats:
        """Return how much harder than usual the participant tries, in standard deviations."""
        before, share = np.divmod(np.maximum(times, 0) * VARIATION_RATE, 1)
        index = before.astype(int)
        while len(self._variation) < index.max(initial=0) + 2:
            self._variation = np.concatenate([self._variation, self._noise.take(4096)[:, 0]])
        return np.asarray((1 - share) * self._variation[index] + share * self._variation[index + 1])

    def hear(self, marker: str, time: float) -> None:
        if marker == "feedback":
            self._shown_at = time
        elif is_phase(marker) or marker.startswith("run/end/"):
            self._phase_at = time

    def see(self, level: float, time: float) -> None:
        """Take in a tick's level. It counts only if this phase shows the feedback."""
        is_shown = self._phase_at - MARKER_SLACK_SECONDS <= self._shown_at <= time
        if not (is_shown and math.isfinite(level)):
            return
        level = max(-1.0, min(1.0, level))  # no picture shows more
        seconds, moved = time - self._seen_at, level - self._level
        is_new = self._seen_at < self._phase_at or not 0 < seconds <= LONGEST_TICK_SECONDS
        self._seen_at, self._level = time, level
        if is_new:
            self._expected = level
            return
        # Some feedback shows the effort in its place, and some, like a cursor, in its speed.
        seen = np.array([level - self._expected, moved / seconds])
        self._expected -= math.expm1(-seconds / EXPECTATION_SECONDS) * seen[0]
        self._seconds += seconds
        self._squares += seconds * seen**2
        self._products += seconds * seen * self.variation(np.array([time - LAG_SECONDS]))

    def take_practice(self) -> float:
        """Return the minutes of feedback since the last call, times its correlation with effort."""
        if self._seconds < FEWEST_SECONDS or not self._squares.all():
            return 0.0
        products, self._products = self._products, np.zeros(2)
        return float(np.sum(products / np.sqrt(self._squares / self._seconds)) / 60)


def after_feedback(skill: float, learning: float, minutes: float) -> float:
    """Return the skill after this practice. Negative minutes are chance that misled."""
    remaining: float = (1 - skill) * max(1 - learning, 1e-6) ** minutes
    return max(0.0, 1 - remaining)
