"""Says whether held-out predictions of two classes are better than chance.

EEG differs from run to run and drifts within one, so a classifier can tell trials apart by when
they were recorded. A `TrialDesign` therefore holds out whole runs, and compares the classes only
within a run. `features` and `connectivity` both rest their verdicts on it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats
from sklearn.model_selection import StratifiedKFold

from rtbci.analysis.chance import ALPHA
from rtbci.arrays import Floats, Mask
from rtbci.errors import InputError
from rtbci.messages import Json

Indices = NDArray[np.intp]

CHANCE = 0.5
# In cross-validation each of two trials helps to classify the other. A chance likeness between
# them thus counts twice, and the accuracy has up to twice the variance of independent trials.
VARIANCE_FACTOR = 2.0
MOST_RUN_FOLDS = 10
FEWEST_PAIRS = 5  # of trials of different classes in one run
_STREAK_Z = -2.58  # a random order has so few streaks 1 time in 200


@dataclass(frozen=True)
class TrialDesign:
    """The class and run of each trial, in the order recorded. `design_of` makes one."""

    is_second: Mask
    runs: Indices  # numbered from 0
    units: Indices  # trials that count as one: each alone, or a streak of one class

    @property
    def has_streaks(self) -> bool:
        return bool(self.units[-1] + 1 < len(self.units))

    @property
    def held_out(self) -> str:
        """What a fold holds out: `runs` if the others suffice to train on, or parts of runs."""
        counts = _counts(self.is_second, self.runs % MOST_RUN_FOLDS)
        if (counts.sum(axis=0) - counts).min() >= FEWEST_PAIRS:
            return "runs"
        return "streaks" if self.has_streaks else "trials"

    def folds(self, most: int, seed: int) -> Iterator[tuple[Indices, Indices]]:
        """Yield the trials to train on and to test. `most` limits folds that are not runs."""
        if self.held_out == "trials":
            yield from stratified_folds(self.is_second, most, seed)
            return
        fold_of = self.runs % MOST_RUN_FOLDS
        if self.held_out == "streaks":
            for is_own in (self.is_second, ~self.is_second):
                fold_of[is_own] = np.unique(self.units[is_own], return_inverse=True)[1] % most
        for fold in np.unique(fold_of):
            yield np.flatnonzero(fold_of != fold), np.flatnonzero(fold_of == fold)

    def part(self, is_kept: Mask) -> "TrialDesign":
        """Return the design of some whole runs."""
        runs, units = (
            np.unique(v[is_kept], return_inverse=True)[1] for v in (self.runs, self.units)
        )
        return TrialDesign(self.is_second[is_kept], runs, units)

    def shuffled(self, rng: np.random.Generator) -> Mask:
        """Return the classes, with each run's units dealt at random."""
        first = np.unique(self.units, return_index=True)[1]
        classes, runs = self.is_second[first], self.runs[first]
        for run in np.unique(runs):
            classes[runs == run] = rng.permutation(classes[runs == run])
        return classes[self.units]

    def centred(self, x: Floats) -> Floats:
        """Return (trials, features) less the mean of each trial's run. No class is used."""
        means = np.array([x[self.runs == run].mean(axis=0) for run in range(self.runs.max() + 1)])
        return np.asarray(x - means[self.runs])

    def judge(self, says_second: Mask) -> Json:
        """Return the balanced accuracy of held-out predictions, its interval and its p-value.

        A run's accuracy is the mean of its two classes', and its weight n₁ n₂ / (n₁ + n₂), as in
        Mantel and Haenszel's test. So chance is 50 %, however the classes are spread over the runs.
        """
        from statsmodels.stats.proportion import proportion_confint

        counts = _counts(self.is_second, self.runs)
        hits = _counts(self.is_second, self.runs, says_second == self.is_second)
        accuracy = float(np.average((hits / counts).mean(axis=1), weights=_weights(counts)))
        first = np.unique(self.units, return_index=True)[1]
        is_second, runs = self.is_second[first], self.runs[first]
        votes = np.bincount(self.units, says_second) > np.bincount(self.units) / 2
        z = -special.ndtri(_permutation_p(is_second, votes, runs)) / math.sqrt(VARIANCE_FACTOR)
        independent = 4 * _weights(_counts(is_second, runs)).sum() / VARIANCE_FACTOR
        low, high = proportion_confint(accuracy * independent, independent, ALPHA, "wilson")
        bound = CHANCE - special.ndtri(ALPHA) / (2 * math.sqrt(independent))
        return {
            "accuracy": accuracy,
            "interval": (min(float(low), accuracy), max(float(high), accuracy)),
            "p": float(special.ndtr(-z)),
            "significance_bound": min(float(bound), 1.0),
        }


def in_mixed_runs(
    is_second: Mask, runs: Indices, origins: Sequence[str], names: Sequence[str], notes: list[str]
) -> Mask:
    """Mark the trials of runs that have both classes. Refuse if class and run are confounded.

    `runs` has each trial's place in `origins`, and `names` are the classes.
    """
    counts = _counts(is_second, runs)
    pairs, have = counts.min(axis=1), counts.sum(axis=1) > 0
    spread = [
        f"{origin} has {first} {names[0]} and {second} {names[1]}"
        for origin, (first, second) in zip(origins, counts.astype(int).tolist(), strict=False)
    ]
    if pairs.sum() < min(FEWEST_PAIRS, counts.sum(axis=0).min()):
        raise InputError(
            f"class and run are confounded: {'; '.join(np.array(spread)[have][:6])}. Runs differ "
            "by themselves, so a classifier could tell these classes apart without any effect of "
            "the task. Give runs that each hold both classes."
        )
    notes += [
        f"{spread[run]}, and is left out: classes are compared only within a run."
        for run in np.flatnonzero(have & (pairs == 0))
    ]
    mixed = counts[pairs > 0]
    if len(mixed) and mixed.max(axis=1).sum() > mixed.sum(axis=0).max() + 0.1 * mixed.sum():
        notes.append(
            f"Class and run are partly confounded: the run alone tells {names[0]} from {names[1]} "
            f"in {100 * mixed.max(axis=1).sum() / mixed.sum():.0f} % of trials. Verdicts compare "
            "the classes within runs, but the paper's accuracy and maps of pooled trials do not."
        )
    return np.asarray(pairs[runs] > 0)


def design_of(is_second: Mask, runs: Indices, notes: list[str]) -> TrialDesign:
    """Return the design of trials whose runs each have both classes.

    Neighbouring trials are alike. Where the classes come in longer streaks than a random order
    gives (Wald and Wolfowitz's test), a streak is therefore held out and counted as one.
    """
    runs = np.unique(runs, return_inverse=True)[1]
    streaks = np.r_[0, np.cumsum(np.diff(is_second) | (np.diff(runs) != 0))]
    counts = _counts(is_second, runs)
    changes = 2 * _weights(counts)
    variance = (changes * (changes - 1) / (counts.sum(axis=1) - 1)).sum()
    if streaks[-1] + 1 - (changes + 1).sum() >= _STREAK_Z * math.sqrt(variance):
        return TrialDesign(is_second, runs, np.arange(len(runs)))
    design = TrialDesign(is_second, runs, streaks)
    if any(np.bincount(is_second[train], minlength=2).min() < 2 for train, _ in design.folds(5, 0)):
        raise InputError(
            "class and time are confounded: nearly all trials of a class come in one streak. EEG "
            "drifts, so a classifier could tell the classes apart without any effect of the task. "
            "Give runs in which the classes take turns."
        )
    notes.append(
        f"The classes come in {streaks[-1] + 1} streaks, not in a random order. EEG drifts, so "
        "the tests count each streak as one trial."
    )
    return design


def stratified_folds(is_second: Mask, most: int, seed: int) -> Iterator[tuple[Indices, Indices]]:
    count = min(most, int(np.bincount(is_second).min()))
    state = np.random.RandomState(np.random.MT19937(seed))  # takes seeds of any size
    yield from StratifiedKFold(count, shuffle=True, random_state=state).split(is_second, is_second)


def _counts(is_second: Mask, runs: Indices, is_counted: Mask | None = None) -> Floats:
    """Return (runs, 2): each run's trials of the first class, and of the second."""
    cells = np.bincount(2 * runs + is_second, is_counted, 2 * (runs.max(initial=0) + 1))
    return cells.reshape(-1, 2).astype(float)


def _weights(counts: Floats) -> Floats:
    return np.asarray(counts.prod(axis=1) / counts.sum(axis=1))


def _permutation_p(is_second: Mask, says_second: Mask, runs: Indices) -> float:
    """Return the mid-p of the hits, over all permutations of the classes within runs.

    A run's hits in the second class are hypergeometric, so their sum has the convolution.
    """
    by_run, least = [], 0
    for (first, second), said in zip(
        _counts(is_second, runs), np.bincount(runs, says_second), strict=True
    ):
        hits = np.arange(max(0, said - first), min(said, second) + 1)
        by_run.append(stats.hypergeom.pmf(hits, first + second, second, said))
        least += int(hits[0])
    tail = reduce(np.convolve, by_run)[int((is_second & says_second).sum()) - least :]
    return float(np.clip(tail.sum() - tail[0] / 2, 1e-300, 1))
