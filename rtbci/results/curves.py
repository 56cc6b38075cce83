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
from rtbci.results.hits import HIT_RATE, find_hits
from rtbci.results.parameters import difficulty_of
from rtbci.results.runs import JudgedRun
from rtbci.results.staircases import follow, measure_of, staircases_of, usual_spread
from rtbci.signals.results import Aspect, Measure, Score
from rtbci.wording import joined

_Z = 1.96  # standard errors in half of a 95 % interval
OUTCOMES, STAIRCASE = "outcomes", "parameters"  # stand for a curve's signal, and none is so named
_ABOVE_CHANCE = Measure(
    "the hit rate above chance", HIT_RATE.unit, True, True, key="hit_rate_above_chance"
)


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
    setup: object = None  # of a hit rate or a staircase: equal for runs that can be compared
    is_settled: bool = True  # False while a staircase may still be on its way


@dataclass(frozen=True)
class Curve:
    """One measure of one signal, over the runs that have a value of it."""

    measure: Measure
    signal: str  # for a feedback signal, its column
    group: str  # a class or phase, if the measure is by class
    points: tuple[CurvePoint, ...] = ()
    is_feedback: bool = False  # from a feedback signal's blocks, and no measure of a kind
    is_decided: bool = False  # from the trials' outcomes

    @property
    def name(self) -> str:
        link = "in" if self.is_feedback else "for"
        return self.measure.title + (f" {link} {self.group}" if self.group else "")


def make_curves(runs: Sequence[JudgedRun], drivers: Sequence[FeedbackDriver]) -> list[Curve]:
    """Return the kinds' measures in the order of their aspects, and then the feedback signals."""
    points: dict[Curve, list[CurvePoint]] = defaultdict(list)
    for index, each in enumerate(runs):
        own = *_of_scores(index, each), *_of_drivers(index, each, drivers), *_of_hits(index, each)
        for curve, point in own:
            if math.isfinite(point.value):
                points[curve].append(point)
    curves = [replace(curve, points=tuple(each)) for curve, each in points.items()]
    columns = [driver.column for driver in drivers]
    return _of_staircases(runs) + sorted(
        curves,
        key=lambda c: (
            columns.index(c.signal) if c.is_feedback else -1,
            list(Aspect).index(c.measure.aspect),
        ),
    )


def _of_staircases(runs: Sequence[JudgedRun]) -> list[Curve]:
    measures = {name: measure_of(r.protocol, name) for r in runs for name in staircases_of(r)}
    curves = []
    for name, measure in measures.items():
        if own := list(follow(runs, name)):
            error = usual_spread([each for each in own if each.is_settled] or own)
            points = (
                CurvePoint(
                    *(each.run, each.last, len(each.values)),
                    error=error,
                    setup=each.setup,
                    is_settled=each.is_settled,
                )
                for each in own
            )
            curves.append(Curve(measure, STAIRCASE, "", tuple(points), is_decided=True))
    return curves


def _of_hits(index: int, judged: JudgedRun) -> Iterator[tuple[Curve, CurvePoint]]:
    found = find_hits([judged])
    for hits in found:
        group, rate = joined(hits.phases) if len(found) > 1 else "", hits.rate
        low, high = hits_interval(rate, hits.trials, False)
        error, bound = (high - low) / (2 * _Z), math.nan if hits.bound is None else hits.bound
        setup = difficulty_of(judged), hits.is_sham
        point = CurvePoint(index, rate, hits.trials, low, high, error, bound, setup=setup)
        yield Curve(HIT_RATE, OUTCOMES, group, is_decided=True), point
        if hits.chance is not None and hits.p_value and not staircases_of(judged):
            value, low, high = (each - hits.chance for each in (rate, low, high))
            above = replace(point, value=value, low=low, high=high, bound=bound - hits.chance)
            yield Curve(_ABOVE_CHANCE, OUTCOMES, group, is_decided=True), above


def _of_drivers(
    index: int, judged: JudgedRun, drivers: Sequence[FeedbackDriver]
) -> Iterator[tuple[Curve, CurvePoint]]:
    def point(estimate: Estimate, blocks: int) -> CurvePoint:
        return CurvePoint(
            index, estimate.value, blocks, estimate.low, estimate.high, estimate.error
        )

    for driver in drivers:
        if judged.has_open_phases and not driver.has_phase_means:
            continue
        column, about = driver.column, driver.about
        meaning = (
            "A feedback signal is the participant's own: each block's mean, allowing for the "
            "signal's lag."
        )
        # A block's own mean follows any drift, so only the contrast can show learning.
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
        # A trial that ends at its target moves the signal that far, whatever the skill.
        if driver.has_phase_means and contrast.effect and not judged.has_open_phases:
            yield effect_curve(driver), point(contrast.effect, contrast.blocks)


def effect_curve(driver: FeedbackDriver) -> Curve:
    """Return the empty curve of how far a feedback signal moved towards its target."""
    measure = Measure(
        f"{driver.column} towards its target",
        driver.about.unit,
        driver.about.is_dimensionless,
        driver.about.is_percent,
        key=f"{driver.column}_effect",
        meaning="Its move towards the target is measured against the time between the blocks, or "
        "against the blocks whose target lies the other way.",
    )
    return Curve(measure, driver.column, "", is_feedback=True)


def _of_scores(index: int, judged: JudgedRun) -> Iterator[tuple[Curve, CurvePoint]]:
    for signal, results in judged.results.items():
        for score in results.scores:
            point = _point(index, judged, score)
            if has_biased_epochs(judged, signal, score.measure.aspect):
                point = replace(point, bound=math.nan)
            yield Curve(score.measure, signal, score.group), point


def has_biased_epochs(judged: JudgedRun, signal: str, aspect: Aspect) -> bool:
    """Tell whether the ends of trials alone could make a signal's classes differ."""
    if not judged.has_open_phases:
        return False
    needs = judged.protocol.signals[signal].needs().phases
    if not any(phase.is_open and phase.name in needs.values() for phase in judged.plan.phases):
        return False
    classes = [name for place, name in needs.items() if place[0] == "classes"]
    return aspect is Aspect.AGAINST_REST or not judged.ends_alike(classes)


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
