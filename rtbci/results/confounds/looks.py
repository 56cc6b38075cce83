"""Tests for muscle again and again while a run goes on, and allows for those repeated looks."""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.results.confounds.explanations import LEVEL, examine
from rtbci.results.confounds.frames import HOP_STEPS, STEP_SECONDS, FrameMaker
from rtbci.results.confounds.trials import (
    BLOCK_SECONDS,
    RunTrials,
    Stretch,
    Trial,
    find_trials,
    measure,
)
from rtbci.results.confounds.words import caveat_on
from rtbci.results.verdict import MUSCLE


def muscle_warning(so_far: RunTrials, planned_trials: int) -> str:
    """Return the warning after the newest trial, or nothing.

    Each look gets an equal share of the level. A block gives two looks, so at worst a run's looks
    add up to twice the level.
    """
    level = LEVEL / max(planned_trials, len(so_far.trials) / 2, 1)
    caveat = caveat_on(examine([so_far], MUSCLE, level), [so_far])
    return caveat.text if caveat else ""


class MuscleLooks:
    """Measures each trial once, when all of its EEG has come."""

    def __init__(self, maker: FrameMaker, tasks: frozenset[str], planned_trials: int) -> None:
        self._maker, self._tasks, self._planned = maker, tasks, planned_trials
        self._trials: list[Trial] = []
        self._features: list[Floats] = []

    def look(self, phases: Sequence[Stretch], seconds: float) -> str:
        """`phases` are those announced so far, and `seconds` the EEG that the maker has had."""
        maker, count = self._maker, len(self._trials)
        name, start, stop = phases[-1]
        if stop - start >= BLOCK_SECONDS and name in self._tasks:
            # Take it that rest follows, or the block's first half would have to wait for its end.
            phases = [*phases, Stretch("rest", stop, np.inf)]
        # By a margin, as a start moves a little with the clock.
        done = self._trials[-1].during[0] + 0.5 if count else -np.inf
        for trial in find_trials(phases, self._tasks):
            end = max(trial.during[1], trial.rest[1] if trial.rest else 0)
            if trial.during[0] > done and end + HOP_STEPS * STEP_SECONDS <= seconds:
                self._trials.append(trial)
                self._features.append(measure(maker.frames(), maker.sites, trial))
        if len(self._trials) == count:
            return ""
        features = np.array(self._features)
        so_far = RunTrials("", maker.sites, maker.has_muscle_band, self._trials, features)
        return muscle_warning(so_far, self._planned)
