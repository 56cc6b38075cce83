"""The tests of modulation and distinctness, on one run or on many. Each is decided only here."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from msgspec import Struct
from scipy import stats

from rtbci.decoding.scores import hits_bound, hits_interval
from rtbci.dsp.distinctiveness import SIGNIFICANCE
from rtbci.results.blocks import FeedbackDriver
from rtbci.results.contrasts import Contrast, find_contrasts
from rtbci.results.curves import has_biased_epochs, independent_trials
from rtbci.results.estimates import holm
from rtbci.results.hits import Hits, find_hits
from rtbci.results.runs import JudgedRun
from rtbci.signals.results import Aspect, Score, SignalResults
from rtbci.signals.summary import RunResults

LEAST_TRIALS = 5  # with fewer, hardly any pattern could beat chance


class Decided(Struct, frozen=True):
    """A score, and what the verdict made of it."""

    score: Score
    is_clear: bool | None = None  # None if it entered no test
    p_value: float | None = None  # corrected as in the findings
    chance: float | None = None  # what guessing gives, for an accuracy
    bound: float | None = None


def undecided(score: Score) -> Decided:
    return Decided(score, bound=score.chance)


@dataclass(frozen=True)
class Distinctness:
    """One class against rest, or the classes against each other, by shuffled labels."""

    scores: tuple[Score, ...]  # of the runs with enough trials
    p_value: float  # of all those runs together, corrected for the other tests of its question

    @property
    def is_clear(self) -> bool:
        return self.p_value <= SIGNIFICANCE


@dataclass(frozen=True)
class Movement:
    contrast: Contrast
    p_value: float | None  # corrected likewise; None with too few blocks

    @property
    def sign(self) -> int:
        """1 if the signal clearly moved towards its target, and -1 if clearly away from it."""
        effect = self.contrast.effect
        return effect.sign if effect and (self.p_value or 0) <= SIGNIFICANCE else 0


@dataclass(frozen=True)
class Accuracy:
    scores: tuple[Score, ...]
    value: float
    low: float
    high: float
    trials: int
    chance: float  # of always guessing the most frequent class
    bound: float  # that such guesses exceed in 5 % of runs at most

    @property
    def is_clear(self) -> bool | None:
        """None if the trials are so few that guessing can get them all right."""
        return None if self.bound >= 1 else self.value > self.bound + 1e-9


@dataclass(frozen=True)
class Evidence:
    against_rest: list[Distinctness]
    movements: list[Movement]
    between: Distinctness | None
    accuracies: list[Accuracy]  # the decoder's own first, if it has one
    is_answering: bool  # whether the first two come from runs that modulation is judged on
    is_distinct_in_training: bool  # by the classes or the decoder, in those same runs
    fewest_trials: int | None  # of a class in its best run; None if no signal measures patterns
    hits: list[Hits]

    @property
    def accuracy(self) -> Accuracy | None:
        return next(iter(self.accuracies), None)

    @property
    def has_changed(self) -> bool | None:
        """Whether the EEG differed from rest, or a signal or the outcomes followed the target."""
        tests = [each.is_clear for each in self.against_rest]
        tests += [each.sign > 0 for each in self.movements if each.p_value is not None]
        tests += [each.is_clear for each in self.hits if each.is_clear is not None]
        return any(tests) if tests else None

    @property
    def distinct(self) -> bool | None:
        decoded = self.accuracy.is_clear if self.accuracy else None
        if self.between is None:
            return decoded
        # A second chance at 5 % would double the false claims, so the decoder can only raise doubt.
        return True if self.between.is_clear else None if decoded else False

    def decision_on(self, score: Score) -> Decided:
        """Return a score with the outcome of the test that it entered, if any."""
        for test in (*self.against_rest, *filter(None, [self.between])):
            if any(score is each for each in test.scores):
                return Decided(score, test.is_clear, test.p_value, bound=score.chance)
        for accuracy in self.accuracies:
            if any(score is each for each in accuracy.scores):
                return Decided(score, accuracy.is_clear, None, accuracy.chance, accuracy.bound)
        return undecided(score)


def weigh(runs: Sequence[JudgedRun], drivers: Sequence[FeedbackDriver]) -> Evidence:
    """Test each question on the runs whose role lets them answer it."""
    usable = [each for each in runs if not each.is_left_out]
    answering = [each for each in usable if each.is_answering]
    with_classes = [r for r in usable if r.is_answering or r.role == "calibration"] or usable
    against_rest = _pool_distinctness(answering or usable, Aspect.AGAINST_REST)
    contrasts = find_contrasts(answering or usable, drivers)
    hits = find_hits(answering or usable)
    # Any one of these would show modulation, so together they get the 5 %.
    family = [each.p_value for each in against_rest]
    family += [each.effect.p_value for each in contrasts if each.effect]
    corrected = iter(holm(family + [each.p_value for each in hits if each.p_value]))
    accuracies = (
        _pool_accuracy(answering or usable, Aspect.ACCURACY),
        _pool_accuracy(with_classes, Aspect.CROSS_VALIDATED),
    )
    return Evidence(
        [replace(each, p_value=next(corrected)) for each in against_rest],
        [Movement(each, next(corrected) if each.effect else None) for each in contrasts],
        next(iter(_pool_distinctness(with_classes, Aspect.BETWEEN_CLASSES)), None),
        [each for each in accuracies if each],
        bool(answering),
        any(each.is_clear for each in _pool_distinctness(answering, Aspect.BETWEEN_CLASSES))
        or bool(answering and accuracies[0] and accuracies[0].is_clear),
        max((n for each in usable if (n := _fewest_trials(each)) is not None), default=None),
        [replace(each, p_value=each.p_value and next(corrected)) for each in hits],
    )


def first_with(results: RunResults, *aspects: Aspect) -> SignalResults | None:
    """Return the results of the first signal that answers any of these questions."""
    return next((each for each in results.values() if any(map(each.of, aspects))), None)


def scores_of(judged: JudgedRun, aspect: Aspect) -> list[Score]:
    name = next((name for name, each in judged.results.items() if each.of(aspect)), None)
    if name is None or has_biased_epochs(judged, name, aspect):
        return []
    return judged.results[name].of(aspect)


def _fewest_trials(judged: JudgedRun) -> int | None:
    aspects = (Aspect.BETWEEN_CLASSES, Aspect.AGAINST_REST, Aspect.STABILITY)
    scores = [score for aspect in aspects for score in scores_of(judged, aspect)]
    return min((min(independent_trials(judged, s), default=0) for s in scores), default=None)


def _pool_distinctness(runs: Sequence[JudgedRun], aspect: Aspect) -> list[Distinctness]:
    """Combine the runs' permutation tests by Fisher's method, class by class."""
    groups: dict[str, list[Score]] = defaultdict(list)
    for each in runs:
        for score in scores_of(each, aspect):
            trials = min(independent_trials(each, score), default=0)
            if trials >= LEAST_TRIALS and score.p_value and score.value is not None:
                groups[score.group].append(score)
    return [Distinctness(tuple(scores), _fisher(scores)) for scores in groups.values()]


def _fisher(scores: Sequence[Score]) -> float:
    p_values = [score.p_value or 1.0 for score in scores]
    return p_values[0] if len(scores) == 1 else float(stats.combine_pvalues(p_values).pvalue)


def _pool_accuracy(runs: Sequence[JudgedRun], aspect: Aspect) -> Accuracy | None:
    counted = [
        (score, score.value, counts)
        for each in runs
        for score in scores_of(each, aspect)[:1]
        if score.value is not None and any(counts := independent_trials(each, score))
    ]
    if not counted:
        return None
    trials = sum(sum(counts) for *_, counts in counted)
    value = sum(share * sum(counts) for _, share, counts in counted) / trials
    chance = sum(max(counts) for *_, counts in counted) / trials
    is_validated = aspect is Aspect.CROSS_VALIDATED
    low, high = hits_interval(value, trials, is_validated)
    bound = hits_bound(trials, chance, is_validated)
    if len(counted) == 1:  # a plug-in may know of a higher one
        bound = max(bound, counted[0][0].chance or 0.0)
    return Accuracy(tuple(each[0] for each in counted), value, low, high, trials, chance, bound)
