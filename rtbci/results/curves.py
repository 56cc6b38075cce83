"""Each measure's value in each run."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import harmonic_mean

from rtbci.decoding.scores import hits_interval
from rtbci.results.blocks import FeedbackDriver, block_means
from rtbci.results.contrasts import contrast_of, shifted_blocks
from rtbci.results.estimates import Estimate, mean_of
from rtbci.results.runs import JudgedRun
from rtbci.signals.results import Aspect, Measure, Score

_Z = 1.96  # standard errors in half of a 95 % interval


@dataclass(frozen=True)
class CurvePoint:
    """What is not known is NaN."""

    run: int  # its place among the runs
    value: float
    trials: int  # independent ones; for an accuracy all of them, and otherwise the smallest class's
    low: float = math.nan
    high: float = math.nan
    error: float = math.nan  # the standard error
    bound: float = math.nan  # the value that 5 % of runs without an effect go beyond
    epochs: float = math.nan  # in a group, for the metrics whose size depends on that


@dataclass(frozen=True)
class Curve:
    """One measure of one signal, over the runs that have a value of it."""

    measure: Measure
    signal: str  # for a feedback signal, its column
    group: str  # a class or phase, if the measure is by class
    points: tuple[CurvePoint, ...] = ()
    is_feedback: bool = False  # from a feedback signal's blocks, and no measure of a kind

    @property
    def name(self) -> str:
        link = "in" if self.is_feedback else "for"
        return self.measure.title + (f" {link} {self.group}" if self.group else "")


def make_curves(runs: Sequence[JudgedRun], drivers: Sequence[FeedbackDriver]) -> list[Curve]:
    """Return the kinds' measures in the order of their aspects, and then the feedback signals."""
    points: dict[Curve, list[CurvePoint]] = defaultdict(list)
    for index, each in enumerate(runs):
        for curve, point in (*_of_scores(index, each), *_of_drivers(index, each, drivers)):
            if math.isfinite(point.value):
                points[curve].append(point)
    curves = [replace(curve, points=tuple(each)) for curve, each in points.items()]
    columns = [driver.column for driver in drivers]
    return sorted(
        curves,
        key=lambda c: (
            columns.index(c.signal) if c.is_feedback else -1,
            list(Aspect).index(c.measure.aspect),
        ),
    )


def _of_drivers(
    index: int, judged: JudgedRun, drivers: Sequence[FeedbackDriver]
) -> Iterator[tuple[Curve, CurvePoint]]:
    def point(estimate: Estimate, blocks: int) -> CurvePoint:
        return CurvePoint(
            index, estimate.value, blocks, estimate.low, estimate.high, estimate.error
        )

    for driver in drivers:
        column, about = driver.column, driver.about
        meaning = "A feedback signal is the participant's own: each block's mean, after its lag."
        # A block's own mean follows any drift, so only the contrast has a better end.
        level = Measure(
            column,
            about.unit,
            about.is_dimensionless,
            about.is_percent,
            key=column,
            meaning=meaning,
            direction=0,
        )
        blocks = block_means(judged, column)
        for phase in driver.directions:
            means = [block.mean for block in blocks if block.phase == phase]
            yield Curve(level, column, phase, is_feedback=True), point(mean_of(means), len(means))
        contrast = contrast_of([shifted_blocks(judged, driver)], driver)
        if driver.has_phase_means and contrast.effect:
            yield effect_curve(driver), point(contrast.effect, contrast.blocks)


def effect_curve(driver: FeedbackDriver) -> Curve:
    """Return the empty curve of how far a feedback signal moved towards its target."""
    measure = Measure(
        f"{driver.column} towards its target",
        driver.about.unit,
        driver.about.is_dimensionless,
        driver.about.is_percent,
        key=f"{driver.column}_effect",
        meaning="Its move towards the target is taken from the time between the blocks, "
        "or from the blocks whose target lies the other way.",
    )
    return Curve(measure, driver.column, "", is_feedback=True)


def _of_scores(index: int, judged: JudgedRun) -> Iterator[tuple[Curve, CurvePoint]]:
    for signal, results in judged.results.items():
        for score in results.scores:
            yield Curve(score.measure, signal, score.group), _point(index, judged, score)


def _point(index: int, judged: JudgedRun, score: Score) -> CurvePoint:
    counts = independent_trials(judged, score)
    value, low, high, bound = (
        math.nan if number is None else number
        for number in (score.value, score.low, score.high, score.chance)
    )
    trials, epochs = min(counts, default=0), math.nan
    if score.measure.depends_on_count and score.epochs:
        epochs = harmonic_mean(list(score.epochs.values()))
    if score.measure.aspect.is_accuracy and score.value is not None and any(counts):
        trials = sum(counts)
        if math.isnan(low):
            is_validated = score.measure.aspect is Aspect.CROSS_VALIDATED
            low, high = hits_interval(value, trials, is_validated)
    return CurvePoint(index, value, trials, low, high, (high - low) / (2 * _Z), bound, epochs)


def independent_trials(judged: JudgedRun, score: Score) -> list[int]:
    """Return a count for each class. Epochs from one phase count as one trial."""
    if score.blocks or not score.epochs:
        return list(score.blocks.values())
    phases = Counter(event["trial_type"] for event in judged.run.events)
    return [min(epochs, phases.get(name, epochs)) for name, epochs in score.epochs.items()]
