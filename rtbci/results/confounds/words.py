"""Puts the tests of muscle, the eyes and the cue in words."""

from collections.abc import Sequence

from rtbci.errors import listing
from rtbci.results.caveats import Caveat
from rtbci.results.confounds.explanations import (
    CUE,
    EYES,
    Comparison,
    Explanation,
    tasks_in,
)
from rtbci.results.confounds.trials import Feature, RunTrials
from rtbci.results.verdict import MUSCLE
from rtbci.wording import joined, p_text, show

TITLES = {MUSCLE: "Muscle", EYES: "The eyes", CUE: "The response to the cue"}
_LEADS = {
    MUSCLE: "This looks like muscle",
    EYES: "The eyes follow the task",
    CUE: "The visual cortex responds to the cue",
}
_WAYS_OUT = {
    MUSCLE: "Feedback and scores may follow it, and not the brain. Ask the participant to let "
    "jaw, face and neck go loose. Repeat a calibration that had it.",
    EYES: "A signal that reads frontal electrodes may follow them. Ask the participant to keep "
    "looking at the centre of the screen, and to blink alike in rest and in the task.",
    CUE: "A signal that reads the back of the head may follow it. Start epochs later, and keep "
    "cues small, central and alike.",
}
_MEASURES = {
    Feature.INNER_LEVEL: "power above 35 Hz",
    Feature.INNER_SIDES: "power above 35 Hz",
    Feature.OUTER_LEVEL: "power above 35 Hz",
    Feature.OUTER_SIDES: "power above 35 Hz",
    Feature.GAZE: "the slow shift (gaze)",
    Feature.BLINKS: "power at 1–4 Hz (blinks)",
    Feature.EVOKED_SIDES: "the potential 0.1–0.3 s after the cue",
    Feature.ALPHA_LEVEL: "power at 8–13 Hz in the first second",
    Feature.ALPHA_SIDES: "power at 8–13 Hz in the first second",
}
_LEVELS = (Feature.INNER_LEVEL, Feature.OUTER_LEVEL, Feature.BLINKS, Feature.ALPHA_LEVEL)


def unit_of(feature: Feature) -> str:
    return "µV" if feature in (Feature.GAZE, Feature.EVOKED_SIDES) else "dB"


def measure_text(comparison: Comparison, runs: Sequence[RunTrials]) -> str:
    """Such as `power above 35 Hz at FC5/C5/CP5 minus FC6/C6/CP6`."""
    feature, sites = comparison.feature, (comparison.run or runs[-1]).sites
    left, right = {
        Feature.INNER_LEVEL: sites.inner_rim,
        Feature.INNER_SIDES: sites.inner_rim,
        Feature.OUTER_LEVEL: sites.outer_rim,
        Feature.OUTER_SIDES: sites.outer_rim,
        Feature.GAZE: sites.gaze,
        Feature.BLINKS: (sites.forehead, ()),
    }.get(feature, sites.occiput)
    groups = [sites.names(left, right)]
    if feature not in _LEVELS:
        groups = [sites.names(left), sites.names(right)]
    where = ("/".join(each if len(each) <= 6 else [*each[:4], "…"]) for each in groups)
    return f"{_MEASURES[feature]} at {' minus '.join(where)}"


def compared(comparison: Comparison, runs: Sequence[RunTrials]) -> tuple[str, str]:
    """Return the phase that comes first in the difference, and the one that is subtracted."""
    if comparison.tasks:
        return comparison.tasks[0], comparison.tasks[1]
    return joined(tasks_in([comparison.run] if comparison.run else runs)), "rest"


def evidence(comparison: Comparison, runs: Sequence[RunTrials]) -> str:
    first, second = compared(comparison, runs)
    size = f"{show(round(abs(comparison.size), 1))} {unit_of(comparison.feature)}"
    where = f" in run {comparison.run.name}" if comparison.run and len(runs) > 1 else ""
    return (
        f"{measure_text(comparison, runs)} is {size} {'higher' if comparison.size > 0 else 'lower'}"
        f" in {first} than in {second} ({comparison.trials} trials{where}, {p_text(comparison.p)})"
    )


def caveat_on(explanation: Explanation, runs: Sequence[RunTrials]) -> Caveat | None:
    """Return the warning, if the explanation was found."""
    code = explanation.code
    if not (best := explanation.strongest):
        return _heard(code, runs)
    alone = list(dict.fromkeys(c.run.name for c in explanation.comparisons if c.is_found and c.run))
    numbers = {
        "measure": measure_text(best, runs),
        "compared": list(compared(best, runs)),
        "difference": best.size,
        "unit": unit_of(best.feature),
        "p": best.p,
        "trials": best.trials,
        "runs": alone,
    }
    where = f" Run by run, it shows in {listing(alone)}." if alone and len(runs) > 1 else ""
    return Caveat(
        code, f"{_LEADS[code]}: {evidence(best, runs)}.{where} {_WAYS_OUT[code]}", numbers
    )


def is_muscle_warning(text: str) -> bool:
    return text.startswith(_LEADS[MUSCLE])


def _heard(code: str, runs: Sequence[RunTrials]) -> Caveat | None:
    """A warning during a run stands, even if the later trials dilute its evidence."""
    run = next((run for run in runs if run.warning), None)
    if code != MUSCLE or run is None:
        return None
    return Caveat(
        code, f"{run.warning} This was found during run {run.name}.", {"runs": [run.name]}
    )


def sentence_on(explanation: Explanation, runs: Sequence[RunTrials]) -> str:
    title = TITLES[explanation.code]
    if best := explanation.strongest:
        return f"{title}: found, as {evidence(best, runs)}."
    if heard := _heard(explanation.code, runs):
        return (
            f"{title}: found during run {heard.numbers['runs'][0]}, though not in all its trials."
        )
    if explanation.untested:
        return f"{title}: not tested, as {explanation.untested}."
    return f"{title}: not found."
