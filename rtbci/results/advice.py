"""Tells the operator which case a participant is in, since accuracy alone hides it.

The cases follow the discussion in Lotte and Jeunet (2017).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from rtbci.dsp.distinctiveness import SIGNIFICANCE
from rtbci.signals.results import Aspect, Score, SignalResults
from rtbci.signals.summary import RunResults

LEAST_TRIALS = 5  # with fewer, hardly any pattern could beat chance
STALE_MARGIN = 0.15  # of cross-validated accuracy over the decoder's own
_ONE_SIDED_Z = 1.645
_OF_PATTERNS = (Aspect.BETWEEN_CLASSES, Aspect.AGAINST_REST, Aspect.STABILITY)


@dataclass(frozen=True)
class Advice:
    case: str
    text: str


def advice_on(results: RunResults) -> Advice | None:
    """Judge a run by the first signal that measures its patterns, and the first that decodes."""
    patterns = first_with(results, *_OF_PATTERNS)
    return _advise(patterns, first_with(results, Aspect.ACCURACY)) if patterns else None


def first_with(results: RunResults, *aspects: Aspect) -> SignalResults | None:
    """Return the results of the first signal that answers any of these questions."""
    return next((each for each in results.values() if any(map(each.of, aspects))), None)


def _advise(patterns: SignalResults, decoder: SignalResults | None) -> Advice:
    between, against_rest, stability = map(patterns.of, _OF_PATTERNS)
    if min(map(_fewest_trials, [*between, *against_rest, *stability])) < LEAST_TRIALS:
        return Advice("too_few_trials", f"Too few trials to judge: a class needs {LEAST_TRIALS}.")
    is_distinct = any(map(_is_significant, between))
    # Any one class may show it, so each gets its share of the 5 %.
    modulated = [each for each in against_rest if _is_significant(each, len(against_rest))]
    if is_distinct and decoder and (stale := _staleness(decoder)):
        return Advice(
            "stale_decoder",
            f"Good patterns, but a stale decoder: {_stated(between)}, and {stale}. "
            "Retrain: record the calibration run again.",
        )
    if unstable := [s for s in stability if s.value is not None and s.value < (s.chance or 0)]:
        return Advice(
            "unstable",
            f"Unstable patterns: {_stated(unstable)}, so the trials vary more than rest does. "
            "Ask for one strategy, and check for movement.",
        )
    if is_distinct if between else modulated:
        alike = " and ".join(each.group for each in against_rest if each not in modulated)
        weak = f" Against rest, {alike} shows no clear change." if alike else ""
        return Advice("good", f"Good patterns: {_stated(between or against_rest)}.{weak} Carry on.")
    if modulated:
        return Advice(
            "alike",
            f"Modulation, but alike for the classes: {_stated(against_rest)}, yet "
            f"{_stated(between)}. Ask for imagery that differs more, with the other hand relaxed.",
        )
    if not against_rest:
        return Advice("unknown", "The classes are not distinct. Add `rest` epochs to learn why.")
    return Advice(
        "no_modulation",
        f"No modulation against rest: {_stated(against_rest)}. Have them make the movement, then "
        "imagine its feel, and check the electrodes.",
    )


def _fewest_trials(score: Score) -> int:
    return min((score.blocks or score.epochs).values(), default=0)


def _is_significant(score: Score, tests: int = 1) -> bool:
    return score.p_value is not None and score.p_value <= SIGNIFICANCE / tests


def _staleness(decoder: SignalResults) -> str:
    """Say how much better a new decoder would do. Empty unless that is clear."""
    if decoder.is_trained or not decoder.of(Aspect.CROSS_VALIDATED):
        return ""
    present, possible = decoder.of(Aspect.ACCURACY)[0], decoder.of(Aspect.CROSS_VALIDATED)[0]
    trials = sum(present.epochs.values())
    if present.value is None or possible.value is None or possible.chance is None or not trials:
        return ""
    mean = (possible.value + present.value) / 2
    margin = max(STALE_MARGIN, _ONE_SIDED_Z * math.sqrt(2 * mean * (1 - mean) / trials))
    if possible.value <= possible.chance or possible.value - present.value < margin:
        return ""
    return (
        f"a decoder trained on this run would reach {possible.value:.0%} where the present one "
        f"has {present.text}"
    )


def _stated(scores: Sequence[Score]) -> str:
    """Put one measure's scores in words, such as `restDis is 0.52 (chance 0.31) for left`."""
    numbers = (each.text + (f" for {each.group}" if each.group else "") for each in scores)
    return f"{scores[0].measure.title} is {' and '.join(numbers)}"
