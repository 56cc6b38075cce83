"""The stand-in of a yoked run without a donor: the participant's own signal, from another time.

It has the spectrum and the distribution of real feedback because it was real, yet nothing that
the participant does now moves it.
"""

import math
from collections import defaultdict

OPENING_SECONDS = 1.0  # of a run's values, before there is a past to play
FADE_SECONDS = 0.5  # from the opening into the past
DRAWS = 256  # a draw is one byte


class OwnPast:
    """Plays one column's earlier values, in constant time for each tick.

    A phase replays an earlier phase of its name, so that the response to the cue is there too. The
    first of its name plays the older half of the run so far, back and forth.
    """

    def __init__(self, update_rate: float) -> None:
        self._opening = max(2, math.ceil(OPENING_SECONDS * update_rate))
        self._fade = math.ceil(FADE_SECONDS * update_rate)
        self._run: list[float] = []
        self._phases: dict[str, list[list[float]]] = defaultdict(list)
        self._name, self._ticks = "", 0
        self._present: list[float] = []
        self._replayed: list[float] = []
        self._place, self._step = -1, 1  # in the older half

    def begin_phase(self, name: str, draw: int) -> None:
        """`draw`, below `DRAWS`, picks the earlier phase."""
        if len(self._present) >= max(2, self._ticks / 2):  # a scrap would be played over and over
            self._phases[self._name].append(self._present)
        earlier = self._phases[name]
        self._replayed = earlier[draw * len(earlier) // DRAWS] if earlier else []
        self._name, self._ticks, self._present = name, 0, []

    def exchange(self, value: float, opening: float) -> float:
        """Keep this tick's value, and return an earlier one, or `opening` while there is none."""
        self._ticks += 1
        if math.isnan(value):  # the feedback is neutral in every arm
            return opening
        played = self._replay() if self._replayed else self._from_older_half(opening)
        self._run.append(value)
        self._present.append(value)
        return played

    def _replay(self) -> float:
        last = len(self._replayed) - 1
        return self._replayed[last - abs(len(self._present) % (2 * last) - last)]

    def _from_older_half(self, opening: float) -> float:
        if (beyond := len(self._run) - self._opening) < 0:
            return opening
        if not 0 <= self._place + self._step <= len(self._run) // 2:
            self._step = -self._step
        self._place += self._step
        weight = (beyond + 1) / self._fade
        past = self._run[self._place]
        return past if weight >= 1 else opening + weight * (past - opening)
