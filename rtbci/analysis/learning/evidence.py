"""What all of a participant's runs say together about modulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from scipy import stats

from rtbci.analysis.chance import ALPHA, accuracy_interval
from rtbci.analysis.learning.blocks import Driver, block_means, usual_other_phase
from rtbci.analysis.learning.curves import Curve, Point
from rtbci.analysis.learning.records import RunRecord
from rtbci.analysis.learning.trends import Estimate
from rtbci.decoding.scores import chance_bound
from rtbci.live.advice import LEAST_TRIALS

LEAST_BLOCKS = 3  # of each phase, for a difference between two


@dataclass(frozen=True)
class Distinctness:
    curve: Curve
    points: list[Point]  # of the runs with enough trials
    runs_above_chance: int
    p_value: float  # of all runs together, corrected for the number of classes

    @property
    def is_clear(self) -> bool:
        return self.p_value <= ALPHA


@dataclass(frozen=True)
class Accuracy:
    curve: Curve
    estimate: Estimate
    trials: int
    chance: float


@dataclass(frozen=True)
class Contrast:
    """A feedback signal in one phase, less that in another."""

    driver: Driver
    phases: tuple[str, str]
    means: tuple[float, float]
    blocks: tuple[int, int]
    difference: Estimate | None  # None with too few blocks


def pool_distinctness(curves: Sequence[Curve], metric: str) -> list[Distinctness]:
    """Combine the runs' permutation tests by Fisher's method, for the first skill signal."""
    of_metric = [curve for curve in curves if curve.metric == metric]
    chosen = [curve for curve in of_metric if curve.signal == of_metric[0].signal]
    pooled = []
    for curve in chosen:
        points = [p for p in curve.points if p.trials >= LEAST_TRIALS and p.p_value > 0]
        if points:
            p_value = stats.combine_pvalues([point.p_value for point in points]).pvalue
            above = sum(point.p_value <= ALPHA for point in points)
            corrected = min(1.0, float(p_value) * len(chosen))
            pooled.append(Distinctness(curve, points, above, corrected))
    return pooled


def pool_accuracy(curves: Sequence[Curve]) -> Accuracy | None:
    """Pool the first decoder's verdicts, or its cross-validation if it has only been trained."""
    curve = next((each for each in curves if each.metric in ("accuracy", "cv_accuracy")), None)
    if curve is None:
        return None
    trials = sum(point.trials for point in curve.points)
    accuracy = sum(point.value * point.trials for point in curve.points) / trials
    guess = sum(point.best_guess * point.trials for point in curve.points) / trials
    estimate = Estimate(accuracy, *accuracy_interval(accuracy, trials))
    return Accuracy(curve, estimate, trials, chance_bound(trials, guess))


def find_contrasts(records: Sequence[RunRecord], drivers: Sequence[Driver]) -> list[Contrast]:
    """Compare two feedback phases with each other, and any other number with rest."""
    contrasts = []
    for driver in drivers:
        if driver.kind == "decoder":  # its accuracy says it better
            continue
        blocks = [block for record in records for block in block_means(record, driver.column)]
        other = usual_other_phase(blocks, driver.phases)
        pairs = [(phase, other) for phase in driver.phases if other]
        if len(driver.phases) == 2:
            pairs = [(driver.phases[1], driver.phases[0])]
        for pair in pairs:
            first, second = ([b.mean for b in blocks if b.phase == phase] for phase in pair)
            if first and second:
                means, counts = (fmean(first), fmean(second)), (len(first), len(second))
                contrasts.append(Contrast(driver, pair, means, counts, difference(first, second)))
    return contrasts


def difference(first: Sequence[float], second: Sequence[float]) -> Estimate | None:
    """Return the difference of two means, with Welch's interval."""
    if min(len(first), len(second)) < LEAST_BLOCKS or not (np.ptp(first) and np.ptp(second)):
        return None
    interval = stats.ttest_ind(first, second, equal_var=False).confidence_interval(1 - ALPHA)
    return Estimate(fmean(first) - fmean(second), *map(float, interval))
