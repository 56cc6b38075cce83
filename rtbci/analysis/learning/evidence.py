"""What all of a participant's runs say together about modulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np
from scipy import stats

from rtbci.analysis.chance import ALPHA, accuracy_interval, mean_interval, welch
from rtbci.analysis.learning.blocks import (
    BlockMean,
    FeedbackDriver,
    block_means,
    lag_of,
    usual_other_phase,
)
from rtbci.analysis.learning.curves import Curve, CurvePoint
from rtbci.analysis.learning.records import RunRecord, definition_of
from rtbci.analysis.learning.trends import Estimate
from rtbci.decoding.scores import chance_bound
from rtbci.results.advice import LEAST_TRIALS
from rtbci.signals.results import Aspect

LEAST_BLOCKS = 3  # of each phase, for a difference between two


@dataclass(frozen=True)
class Distinctness:
    curve: Curve
    points: list[CurvePoint]  # of the runs with enough trials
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
class PhaseContrast:
    """A feedback signal in one phase, less that in another. With one phase, less zero."""

    driver: FeedbackDriver
    phases: tuple[str, ...]
    means: tuple[float, ...]
    blocks: tuple[int, ...]
    difference: Estimate | None  # None with too few blocks
    unlike_runs: int = 0  # left out, as they computed the signal in another way


def pool_distinctness(curves: Sequence[Curve], aspect: Aspect) -> list[Distinctness]:
    """Combine the runs' tests by Fisher's method, for the first measure of this aspect."""
    fitting = [curve for curve in curves if curve.measure.aspect is aspect]
    chosen = [
        c for c in fitting if (c.signal, c.measure) == (fitting[0].signal, fitting[0].measure)
    ]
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
    counted = (curve for curve in curves if all(point.trials for point in curve.points))
    curve = next((each for each in counted if each.measure.aspect.is_accuracy), None)
    if curve is None:
        return None
    trials = sum(point.trials for point in curve.points)
    accuracy = sum(point.value * point.trials for point in curve.points) / trials
    guess = sum(point.best_guess * point.trials for point in curve.points) / trials
    estimate = Estimate(accuracy, *accuracy_interval(accuracy, trials))
    return Accuracy(curve, estimate, trials, chance_bound(trials, guess))


def find_contrasts(
    records: Sequence[RunRecord], drivers: Sequence[FeedbackDriver]
) -> list[PhaseContrast]:
    contrasts = []
    for driver in drivers:
        if not driver.has_phase_means:
            continue
        alike = [record for record in records if not _is_unlike(record, driver)]
        unlike = len(records) - len(alike)
        blocks = [
            block
            for record in alike
            for block in block_means(record, driver.column, _lag(record, driver))
        ]
        for phases in _to_compare(driver, blocks):
            groups = [[block.mean for block in blocks if block.phase == name] for name in phases]
            if all(groups):
                means, counts = tuple(map(fmean, groups)), tuple(map(len, groups))
                estimate = difference(*groups)
                contrasts.append(PhaseContrast(driver, phases, means, counts, estimate, unlike))
    return contrasts


def _is_unlike(record: RunRecord, driver: FeedbackDriver) -> bool:
    if not driver.definition or driver.column not in record.protocol.columns():
        return False
    return definition_of(record.protocol, driver.column) != driver.definition


def _to_compare(driver: FeedbackDriver, blocks: Sequence[BlockMean]) -> list[tuple[str, ...]]:
    if len(driver.phases) == 2:
        return [driver.phases[::-1]]
    if driver.about.is_zero_at_rest:
        return [(phase,) for phase in driver.phases]
    rest = usual_other_phase(blocks, driver.phases)
    return [(phase, rest) for phase in driver.phases if rest]


def _lag(record: RunRecord, driver: FeedbackDriver) -> float:
    """A slow signal would otherwise carry the imagery into the rest that it is compared with."""
    is_against_rest = len(driver.phases) != 2 and not driver.about.is_zero_at_rest
    return lag_of(record, driver.column) if is_against_rest else 0.0


def difference(*groups: Sequence[float]) -> Estimate | None:
    """Return one mean with Student's interval, or the difference of two with Welch's."""
    if any(len(group) < LEAST_BLOCKS or not np.ptp(group) for group in groups):
        return None
    if len(groups) == 1:
        return Estimate(*mean_interval(groups[0]))
    first, second = groups
    low, high, _ = welch(np.array(first), np.array(second))
    return Estimate(fmean(first) - fmean(second), low, high)
