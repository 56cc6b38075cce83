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


def asks_for(phase: str, *tasks: str) -> bool:
    """Tell whether a phase is one of the tasks, as `imagine_left` is and `prepare_left` is not."""
    words = set(re.findall("[a-z]+", phase.casefold()))
    return not words.isdisjoint(tasks) and words.isdisjoint(_NOT_YET)


def is_attempt(phase: str) -> bool:
    return asks_for(phase, "attempt", "try", "move", "grasp")


def imagined_hand(phase: str, affected: str | None = None) -> str | None:
    """Return the hand that a phase names, or the affected one if it asks for just a movement."""
    hands = [hand for hand in HANDS if asks_for(phase, hand)]
    if not hands and (is_attempt(phase) or asks_for(phase, "imagine", "imagery")):
        return affected
    return hands[0] if len(hands) == 1 else None


def after_practice(skill: float, learning: float) -> float:
    """Return the skill after one more run, which gains a share of the remaining way to 1."""
    return skill + learning * (1 - skill)


class Imagery:
    """The vividness of each task, from 0 to 1, as a series of steps in time.

    The tasks are the two hands, unless others are given. `task_of` says which a phase asks for.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        task_of: Callable[[str], str | None] = imagined_hand,
        tasks: tuple[str, ...] = HANDS,
    ) -> None:
        self._rng, self._task_of, self._tasks = rng, task_of, tasks
        self._task: str | None = None
        self._level = np.zeros(len(tasks))
        self._settled = np.zeros(len(tasks))
        self._steps: deque[tuple[float, Floats]] = deque()

    def set_cue(self, phase: str, time: float) -> None:
        """Start a phase at `time`. If the task changes, imagery follows after a reaction time."""
        if (task := self._task_of(phase)) == self._task:
            return
        onset, vividness = time + self._rng.uniform(*REACTION_SECONDS), self._rng.beta(*VIVIDNESS)
        level = np.array([vividness if each == task else 0.0 for each in self._tasks])
        self._steps.append((onset, level - self._level))
        self._task, self._level = task, level

    def response(self, times: Floats, step_response: Callable[[Floats], Floats]) -> Floats:
        """Return (times, tasks): the imagery, passed through a linear system.

        `step_response` gives the system's output at each age, in seconds, of a step from 0 to 1.
        Times must not go back from one call to the next, because old steps are forgotten.
        """
        while self._steps and len(times) and times[0] - self._steps[0][0] >= SETTLED_SECONDS:
            self._settled = self._settled + self._steps.popleft()[1]
        levels = np.zeros((len(times), 1)) + self._settled
        if self._steps:
            onsets, changes = zip(*self._steps, strict=True)
            ages = np.maximum(times - np.array(onsets)[:, None], 0)
            shares = np.where(ages < SETTLED_SECONDS, step_response(ages), 1)
            for share, change in zip(shares, changes, strict=True):
                levels += share[:, None] * change
        return levels
