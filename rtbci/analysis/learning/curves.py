"""Each measure's value in each run, beside its chance level."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import harmonic_mean

from rtbci.analysis.chance import accuracy_interval, mean_interval
from rtbci.analysis.learning.blocks import FeedbackDriver, block_means, series_of
from rtbci.analysis.learning.records import RunRecord
from rtbci.signals.results import Aspect, Measure, Score


@dataclass(frozen=True)
class CurvePoint:
    """What is not known is NaN."""

    run: int  # its place among the records
    value: float
    trials: int  # independent ones; for an accuracy all of them, and otherwise the smallest class's
    low: float = math.nan
    high: float = math.nan
    chance: float = math.nan
    p_value: float = math.nan
    epochs: float = math.nan  # in a group, for the metrics whose size depends on that
    best_guess: float = math.nan  # the largest class's share of the trials


@dataclass(frozen=True)
class Curve:
    """One measure of one signal, over the runs that have a value of it."""

    measure: Measure
    signal: str  # for a feedback signal, its column
    group: str  # a class or phase, if the measure is by class
    points: tuple[CurvePoint, ...] = ()
    is_feedback: bool = False  # a feedback signal's mean over blocks, and no measure of a kind


def make_curves(records: Sequence[RunRecord], drivers: Sequence[FeedbackDriver]) -> list[Curve]:
    """Return the kinds' measures in the order of their aspects, and then the feedback signals."""
    points: dict[Curve, list[CurvePoint]] = defaultdict(list)
    for index, record in enumerate(records):
        for curve, point in (*_of_scores(index, record), *_of_drivers(index, record, drivers)):
            if math.isfinite(point.value):
                points[curve].append(point)
    curves = [replace(curve, points=tuple(each)) for curve, each in points.items()]
    return sorted(curves, key=lambda c: (c.is_feedback, list(Aspect).index(c.measure.aspect)))


def feedback_measure(driver: FeedbackDriver) -> Measure:
    """Return a feedback signal's mean over blocks as a measure."""
    return Measure(
        driver.column,
        driver.about.unit,
        driver.about.is_dimensionless,
        key=driver.column,
        meaning="A feedback signal is the participant's own, averaged over each block.",
        # With several phases, one may have to go up and another down.
        direction=driver.direction if len(driver.phases) == 1 else 0,
    )


def _of_drivers(
    index: int, record: RunRecord, drivers: Sequence[FeedbackDriver]
) -> Iterator[tuple[Curve, CurvePoint]]:
    for driver in drivers:
        blocks = block_means(record, driver.column)
        for phase in driver.phases:
            means = [block.mean for block in blocks if block.phase == phase]
            mean, low, high = mean_interval(means)
            curve = Curve(feedback_measure(driver), driver.column, phase, is_feedback=True)
            yield curve, CurvePoint(index, mean, len(means), low, high)


def _of_scores(index: int, record: RunRecord) -> Iterator[tuple[Curve, CurvePoint]]:
    for signal, results in record.results.items():
        for score in results.scores:
            yield Curve(score.measure, signal, score.group), _point(index, record, score)


def _point(index: int, record: RunRecord, score: Score) -> CurvePoint:
    counts = _independent_trials(record, score)
    value, low, high, chance, p_value = (
        math.nan if number is None else number
        for number in (score.value, score.low, score.high, score.chance, score.p_value)
    )
    point = CurvePoint(index, value, min(counts, default=0), low, high, chance, p_value)
    if score.measure.depends_on_count and score.epochs:
        point = replace(point, epochs=harmonic_mean(list(score.epochs.values())))
    if score.measure.aspect.is_accuracy and score.value is not None and (trials := sum(counts)):
        if math.isnan(low):
            low, high = accuracy_interval(value, trials)
        point = replace(point, trials=trials, low=low, high=high, best_guess=max(counts) / trials)
    return point


def _independent_trials(record: RunRecord, score: Score) -> list[int]:
    """Return a count for each class. Epochs from one phase count as one trial."""
    if score.blocks or not score.epochs:
        return list(score.blocks.values())
    phases = Counter(event["trial_type"] for event in series_of(record).run.events)
    return [min(epochs, phases.get(name, epochs)) for name, epochs in score.epochs.items()]
