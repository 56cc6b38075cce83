"""Tells the operator which case a participant is in, since accuracy alone hides it.

The cases follow the discussion in Lotte and Jeunet (2017). They rest on the verdict's own tests.
"""

import math
from dataclasses import dataclass

from rtbci.results.evidence import LEAST_TRIALS, Evidence, first_with, scores_of
from rtbci.results.judging import Judgement
from rtbci.results.runs import JudgedRun
from rtbci.results.verdict import MUSCLE
from rtbci.signals.results import Aspect
from rtbci.wording import joined, percent

STALE_MARGIN = 0.15  # of cross-validated accuracy over the decoder's own
MOSTLY_REJECTED = 0.5  # of the ticks: then a longer run is not what is lacking
_ONE_SIDED_Z = 1.645


@dataclass(frozen=True)
class Advice:
    case: str
    text: str


def advice_on(judgement: Judgement) -> Advice | None:
    """Say what to do after the one run that was judged. The findings give the numbers."""
    (judged,), evidence = judgement.runs, judgement.evidence
    if judgement.verdict.muscle:
        return Advice(
            MUSCLE,
            "Do not trust this result. Ask the participant to relax their jaw, face and neck, "
            "and repeat the run.",
        )
    if evidence.fewest_trials is None:
        return None
    if evidence.fewest_trials < LEAST_TRIALS:
        if judged.run.summary["rejected"]["share"] > MOSTLY_REJECTED:
            text = "Most of the EEG was rejected. Check the electrodes, and repeat the run."
            return Advice("rejected", text)
        return Advice(
            "too_few_trials", "Use longer runs: this one has too few trials to judge the patterns."
        )
    if evidence.distinct and (stale := _staleness(judged, evidence)):
        return Advice(
            "stale_decoder",
            f"Distinct patterns, but the decoder is out of date: {stale}. Retrain: record the "
            "calibration run again.",
        )
    steadiness = scores_of(judged, Aspect.STABILITY)
    if unstable := [s.group for s in steadiness if s.value and s.value < (s.chance or 0)]:
        return Advice(
            "unstable",
            f"Unstable patterns: the trials of {joined(unstable)} vary more than rest does. "
            "Ask for one strategy, and check for movement.",
        )
    return _on_patterns(evidence, bool(judgement.verdict.warnings))


def _on_patterns(evidence: Evidence, has_warnings: bool) -> Advice:
    if evidence.distinct if evidence.between else evidence.has_changed:
        if has_warnings:
            return Advice("doubtful", "Clear patterns, but see the warning before you carry on.")
        return Advice("good", "Good patterns. Carry on.")
    if evidence.between and evidence.distinct is None:
        return Advice(
            "weak",
            "The decoder beat chance, but the patterns are weak. Record another run to be sure.",
        )
    if evidence.has_changed:
        return Advice(
            "alike",
            "The signals changed with the task, but the classes look alike. Ask for imagery that "
            "differs more, with the other hand relaxed.",
        )
    if not evidence.against_rest:
        return Advice(
            "unknown",
            "The classes are not clearly distinct. Add `rest` epochs to the protocol, to see "
            "whether they differ from rest at all.",
        )
    return Advice(
        "no_modulation",
        "No clear change from rest. Have the participant make the movement, and then imagine how "
        "it feels. Check the electrodes too.",
    )


def _staleness(judged: JudgedRun, evidence: Evidence) -> str:
    """Say how much better a new decoder would do. Empty unless that is clear."""
    decoder = first_with(judged.results, Aspect.ACCURACY)
    if decoder is None or decoder.is_trained or len(evidence.accuracies) < 2:
        return ""
    present, possible = evidence.accuracies
    mean = (possible.value + present.value) / 2
    margin = max(STALE_MARGIN, _ONE_SIDED_Z * math.sqrt(2 * mean * (1 - mean) / present.trials))
    if not possible.is_clear or possible.value - present.value < margin:
        return ""
    return (
        f"one trained on this run would reach {percent(possible.value)}, where the present one "
        f"has {percent(present.value)}"
    )
