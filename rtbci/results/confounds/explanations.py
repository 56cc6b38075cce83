"""Decides whether muscle, the eyes or the response to the cue could pass for the task."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from rtbci.arrays import Floats
from rtbci.results.confounds.differences import LEAST_TRIALS, Difference, pooled_difference
from rtbci.results.confounds.trials import Feature, RunTrials
from rtbci.results.verdict import MUSCLE

EYES, CUE = "eyes", "cue"
CODES = (MUSCLE, EYES, CUE)
LEVEL = 0.025  # of false claims, for each explanation: shared out among its comparisons

# Enough trials make any trace significant, so a change must also be this large.
MUSCLE_DB = 1.0
SHARED_MUSCLE_DB = 3.0  # tension that all tasks share cannot tell them apart, so it matters less
GAZE_UV = 5.0  # the motor cortex's own slow potentials differ by 1-2 µV between the sides
BLINKS_DB, ALPHA_DB, EVOKED_UV = 3.0, 1.0, 2.0

Tasks = tuple[str, ...]  # two that are compared, or () for all against rest

_BETWEEN_TASKS = {
    MUSCLE: {
        Feature.INNER_SIDES: MUSCLE_DB,
        Feature.OUTER_SIDES: MUSCLE_DB,
        Feature.INNER_LEVEL: MUSCLE_DB,
    },
    EYES: {Feature.GAZE: GAZE_UV, Feature.BLINKS: BLINKS_DB},
    CUE: {
        Feature.EVOKED_SIDES: EVOKED_UV,
        Feature.ALPHA_SIDES: ALPHA_DB,
        Feature.ALPHA_LEVEL: ALPHA_DB,
    },
}
_SEVERAL_AGAINST_REST = {
    MUSCLE: {Feature.INNER_LEVEL: SHARED_MUSCLE_DB, Feature.OUTER_LEVEL: SHARED_MUSCLE_DB},
    EYES: {Feature.BLINKS: BLINKS_DB},
    CUE: {Feature.ALPHA_LEVEL: ALPHA_DB},
}
_ONE_AGAINST_REST = {
    MUSCLE: _BETWEEN_TASKS[MUSCLE] | {Feature.OUTER_LEVEL: MUSCLE_DB},
    EYES: _BETWEEN_TASKS[EYES],
    CUE: {Feature.ALPHA_LEVEL: ALPHA_DB},
}
_AT_THE_HANDS = {Feature.ALPHA_LEVEL: Feature.MU_LEVEL, Feature.ALPHA_SIDES: Feature.MU_SIDES}


@dataclass(frozen=True)
class Comparison:
    feature: Feature
    tasks: Tasks
    size: float  # the first task minus the second, or the task minus rest
    p: float  # corrected for the explanation's other comparisons
    trials: int
    doubt: str  # why it would not count, even if it is significant
    is_found: bool
    run: RunTrials | None  # None if it pools several


@dataclass(frozen=True)
class Explanation:
    """What the tests say about one of muscle, the eyes and the cue."""

    code: str
    comparisons: tuple[Comparison, ...] = ()
    untested: str = ""  # the reason, if no comparison could be made

    @property
    def strongest(self) -> Comparison | None:
        """The comparison that shows it best. None if it was not found."""
        found = (each for each in self.comparisons if each.is_found)
        return min(found, key=lambda each: each.p, default=None)


def examine(runs: Sequence[RunTrials], code: str, level: float = LEVEL) -> Explanation:
    """Test runs together and, as one bad run would be diluted, each by itself too."""
    groups = [runs] if len(runs) == 1 else [runs, *([run] for run in runs)]
    tested = [list(_differences(group, code)) for group in groups]
    comparisons = []
    for group, results in zip(groups, tested, strict=True):
        share = 1.0 if len(runs) == 1 else 0.5 if group is runs else 0.5 / len(runs)
        for feature, tasks, (size, p, trials), doubt in results:
            p = min(1.0, p * len(results) / share)
            run, is_found = group[0] if len(group) == 1 else None, p <= level and not doubt
            comparisons.append(Comparison(feature, tasks, size, p, trials, doubt, is_found, run))
    return Explanation(code, tuple(comparisons), "" if comparisons else _why_untested(runs, code))


def tasks_in(runs: Sequence[RunTrials]) -> list[str]:
    return sorted({trial.task for run in runs for trial in run.trials})


def _differences(
    runs: Sequence[RunTrials], code: str
) -> Iterator[tuple[Feature, Tasks, Difference, str]]:
    runs = [run for run in runs if not _obstacle(run, code)]
    names = tasks_in(runs)
    plan: list[tuple[Tasks, dict[Feature, float]]]
    plan = [(pair, _BETWEEN_TASKS[code]) for pair in combinations(names, 2)]
    plan.append(((), (_SEVERAL_AGAINST_REST if len(names) > 1 else _ONE_AGAINST_REST)[code]))
    for tasks, limits in plan:
        tables = [_samples(run, tasks) for run in runs]
        for feature, limit in limits.items():
            if not (found := _difference(tables, feature)):
                continue
            hands = (
                _difference(tables, _AT_THE_HANDS[feature]) if feature in _AT_THE_HANDS else None
            )
            is_level = feature in (Feature.INNER_LEVEL, Feature.OUTER_LEVEL)
            doubt = ""
            if abs(found.size) < limit:
                doubt = "too small to matter"
            elif is_level and not tasks and found.size < 0:  # as the top of a beta ERD would be
                doubt = "less in the task than in rest"
            elif hands and abs(hands.size) > abs(found.size):  # it may have spread from there
                doubt = "larger over the hand areas"
            yield feature, tasks, found, doubt


def _samples(run: RunTrials, tasks: Tasks) -> list[Floats]:
    """Return (trials, features) for each of two tasks, or once for the changes from rest."""
    if not tasks:
        return [run.features[:, 0] - run.features[:, 1]]
    names = np.array([trial.task if trial.is_cued else "" for trial in run.trials], dtype=str)
    return [run.features[names == task, 0] for task in tasks]


def _difference(tables: list[list[Floats]], feature: Feature) -> Difference | None:
    return pooled_difference([[table[:, feature] for table in run] for run in tables])


def _obstacle(run: RunTrials, code: str) -> str:
    sites = run.sites
    if not sites.columns:
        return "the recording has no EEG"
    if code == MUSCLE and not run.has_muscle_band:
        return "the sampling rate is too low to see above 35 Hz"
    if code == EYES and not (all(sites.gaze) or sites.forehead):
        return "the cap has no electrodes near the eyes, such as F7 and F8"
    if code == CUE and not any(sites.occiput):
        return "the cap has no occipital electrodes, such as O1 and O2"
    if code == CUE and run.reads_occiput:
        return "the protocol itself uses occipital electrodes"
    return ""


def _why_untested(runs: Sequence[RunTrials], code: str) -> str:
    usable = [run for run in runs if not _obstacle(run, code)]
    if runs and not usable:
        return _obstacle(runs[0], code)
    most = max((len(run.trials) for run in usable), default=0)
    if most < LEAST_TRIALS:
        return f"a run needs {LEAST_TRIALS} trials of a task, and has {most or 'none'}"
    return (
        f"no run has {LEAST_TRIALS} trials with over a second of usable EEG at these electrodes, "
        "beside rest or as many of another task"
    )
