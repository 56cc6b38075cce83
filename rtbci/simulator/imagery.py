"""What the simulated participant does with the cues: which hand is imagined, when, how vividly.

`eeg` and `bold` each pass this imagery through their own response: a fast one for the rhythms, and
a slow one for the blood flow.
"""

import re
from collections import deque
from collections.abc import Callable

import numpy as np

from rtbci.arrays import Floats

HANDS = ("left", "right")
REACTION_SECONDS = (0.25, 0.55)
VIVIDNESS = (4.0, 1.2)  # a beta distribution: most trials are good, and a few are lapses
SETTLED_SECONDS = 32.0  # by when every response to a change is complete

_NOT_YET = {"prepare", "preparation", "prep", "ready", "pre", "post", "rest", "pause"}


def is_phase(marker: str) -> bool:
    """Tell the name of a phase from the markers of stimuli and runs."""
    return "/" not in marker and marker not in ("cross", "feedback")


def imagined_hand(phase: str) -> str | None:
    """Return `left` for `left` or `imagine_left`, but None for `prepare_left` or `rest`."""
    words = set(re.findall("[a-z]+", phase.casefold()))
    hands = words.intersection(HANDS)
    return hands.pop() if len(hands) == 1 and not words & _NOT_YET else None


def after_practice(skill: float, learning: float) -> float:
    """Return the skill after one more run, which gains a share of the remaining way to 1."""
    return skill + learning * (1 - skill)


class Imagery:
    """The vividness of each hand's imagery, from 0 to 1, as a series of steps in time."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._hand: str | None = None
        self._level = np.zeros(len(HANDS))
        self._settled = np.zeros(len(HANDS))
        self._steps: deque[tuple[float, Floats]] = deque()

    def set_cue(self, phase: str, time: float) -> None:
        """Start a phase at `time`. If the hand changes, imagery follows after a reaction time."""
        if (hand := imagined_hand(phase)) == self._hand:
            return
        onset, vividness = time + self._rng.uniform(*REACTION_SECONDS), self._rng.beta(*VIVIDNESS)
        level = np.array([vividness if side == hand else 0.0 for side in HANDS])
        self._steps.append((onset, level - self._level))
        self._hand, self._level = hand, level

    def response(self, times: Floats, step_response: Callable[[Floats], Floats]) -> Floats:
        """Return (times, hands): the imagery, passed through a linear system.

        `step_response` gives the system's output at each age, in seconds, of a step from 0 to 1.
        Times must not go back from one call to the next, because old steps are forgotten.
        """
        while self._steps and len(times) and times[0] - self._steps[0][0] >= SETTLED_SECONDS:
            self._settled = self._settled + self._steps.popleft()[1]
        levels = np.tile(self._settled, (len(times), 1))
        for onset, change in self._steps:
            age = np.maximum(times - onset, 0)
            levels += np.where(age < SETTLED_SECONDS, step_response(age), 1)[:, None] * change
        return levels
