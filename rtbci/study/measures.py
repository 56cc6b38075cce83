"""The numbers that each run of a protocol yields, by the names that a study file uses."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import fmean, harmonic_mean
from typing import Literal

from rtbci.feedback.targets import direction_in
from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import make_plan
from rtbci.protocol.timeline import bold_signals
from rtbci.signals.base import describe_signal
from rtbci.signals.columns import ARBITRARY_UNIT
from rtbci.signals.results import Aspect, SignalResults
from rtbci.signals.summary import RunResults

RunValue = Callable[[RunResults], float]  # NaN for a run that has none

_BY_CLASS = (Aspect.ACCURACY, Aspect.CROSS_VALIDATED, Aspect.AGAINST_REST, Aspect.STABILITY)


@dataclass(frozen=True)
class StudyMeasure:
    """One number for each run. Where a run has a value for each class, it is their mean."""

    title: str
    unit: str
    signal: str
    value: RunValue
    chance: RunValue
    is_fed_back: bool = False
    direction: int = 0  # 1 if more is better, -1 if less is, and 0 if neither
    aspect: Aspect = Aspect.OTHER
    depends_on_count: bool = False
    is_corrected: bool = False  # the form of another measure that does not depend on the count
    corrected_key: str = ""  # of its own corrected form, on which it is tested
    # A detail is tested and charted only as the declared outcome, so it costs the others no power.
    is_detail: bool = False
    by_class: Mapping[str, str] = field(default_factory=dict)  # the key of each class's measure

    def epochs(self, results: RunResults) -> float:
        """Return its signal's epochs in a class. Sampling errors go with their harmonic mean."""
        counts = list(results.get(self.signal, SignalResults()).epochs.values())
        return float(harmonic_mean(counts)) if counts else math.nan


def measures_of(protocol: Protocol, has_sham: bool = False) -> dict[str, StudyMeasure]:
    """Return the fed-back signals' means, the measures that the kinds state, and the decisions.

    In a sham arm, decisions follow the sham. So does the moment at which a phase with `until`
    ends, and with it the phase's mean. A study that `has_sham` has no such measure.
    """
    measures, of_one_class = _fed_back(protocol, has_sham), {}
    for name, signal in protocol.signals.items():
        stated, classes = describe_signal(signal).measures, describe_signal(signal).classes
        corrected = {each.replaces: f"{name}.{each.key}" for each in stated}
        split = {key for m in stated if m.aspect in _BY_CLASS for key in (m.key, m.replaces)}
        for measure in stated:
            key, is_validated = f"{name}.{measure.key}", measure.aspect is Aspect.CROSS_VALIDATED
            has_classes = len(classes) > 1 and measure.key in split
            title = measure.title if name == signal.kind else f"{measure.title} ({name})"
            read = partial(_mean_score, name, measure.key)
            # Stability's level is a floor, and not a value that a run exceeds by chance.
            chance = _no_value if measure.aspect is Aspect.STABILITY else partial(read, "chance")
            measures[key] = StudyMeasure(
                title,
                measure.unit,
                name,
                partial(read, "value"),
                chance,
                direction=measure.direction,
                aspect=measure.aspect,
                # Cross-validation has less to learn from in a run that lost trials.
                depends_on_count=measure.depends_on_count or is_validated,
                is_corrected=bool(measure.replaces),
                corrected_key=corrected.get(measure.key, ""),
                is_detail=is_validated,  # it is about a decoder that the participant never used
                by_class={each: f"{key}.{each}" for each in classes if has_classes},
            )
            for each, class_key in measures[key].by_class.items():
                of_one_class[class_key] = _of_class(measures[key], measure.key, each)
    return measures | ({} if has_sham else _decided(protocol)) | of_one_class


def _of_class(measure: StudyMeasure, key: str, name: str) -> StudyMeasure:
    return replace(
        measure,
        title=f"{measure.title} for {name}",
        value=partial(_class_score, measure.signal, key, name),
        chance=_no_value,
        corrected_key=measure.corrected_key and f"{measure.corrected_key}.{name}",
        is_detail=True,
        by_class={},
    )


def decision_results(summary: Json) -> RunResults:
    """Return a run's decisions in the form of signals' results, under names that no signal has."""
    counts, outputs = summary.get("outcomes", {}), summary.get("outputs", {})
    total = sum(counts.values())
    numbers = {
        "parameters": summary.get("parameters_after", {}),
        "outcomes": {name: count / total for name, count in counts.items() if total},
        "outputs": {name: each["activations"] for name, each in outputs.items()},
    }
    return {key: SignalResults(means={"": own}) for key, own in numbers.items() if own}


def _decided(protocol: Protocol) -> dict[str, StudyMeasure]:
    found = [("outcomes", name, f"Share of {name}", "share", 0) for name in protocol.outcomes]
    found += [("outputs", name, f"Activations of {name}", "a run", 0) for name in protocol.outputs]
    for name, parameter in protocol.parameters.items():
        if staircase := parameter.staircase:
            unit = (parameter.dimension and parameter.dimension.unit) or ARBITRARY_UNIT
            harder = 1 if staircase.change_after(staircase.up[0]) > 0 else -1
            found.append(("parameters", name, f"{name} after the run", unit, harder))
    return {
        f"{key}.{name}": StudyMeasure(
            title, unit, key, partial(_phase_mean, key, "", name), _no_value, direction=direction
        )
        for key, name, title, unit, direction in found
    }


def _no_value(results: RunResults) -> float:
    return math.nan


def _mean_score(
    signal: str, key: str, number: Literal["value", "chance"], results: RunResults
) -> float:
    scores = results.get(signal, SignalResults()).scores
    values = [getattr(score, number) for score in scores if score.measure.key == key]
    return fmean(values) if values and None not in values else math.nan


def _class_score(signal: str, key: str, name: str, results: RunResults) -> float:
    scores = [s for s in results.get(signal, SignalResults()).scores if s.measure.key == key]
    values = (each.value if each.group == name else each.by_class.get(name) for each in scores)
    return next((value for value in values if value is not None), math.nan)


def _phase_mean(signal: str, part: str, phase: str, results: RunResults) -> float:
    mean = results.get(signal, SignalResults()).means.get(part, {}).get(phase)
    return math.nan if mean is None else mean


def _lagged_mean(signal: str, phase: str, results: RunResults) -> float:
    mean = results.get(signal, SignalResults()).lagged_means.get(phase)
    return math.nan if mean is None else mean


def _fed_back(protocol: Protocol, has_sham: bool) -> dict[str, StudyMeasure]:
    phases = [phase for run in make_plan(protocol, "1", 0) for phase in run.phases]
    with_feedback = [p for p in phases if any(each.kind == "feedback" for each in p.stimuli)]
    shown = sorted({phase.name for phase in with_feedback})
    usable = {phase.name for phase in with_feedback if not (has_sham and phase.is_open)}
    axes = [axis for feedback in protocol.feedback.values() for axis in feedback.axes().values()]
    measures, bold = {}, bold_signals(protocol)
    for column in dict.fromkeys(axis.signal for axis in axes):
        name, _, part = column.partition(".")
        signal = protocol.signals[name]
        unit = protocol.described_columns()[column].unit
        # Phases are kept apart, as left and right would cancel.
        for phase in sorted(usable) if describe_signal(signal).has_phase_means else ():
            key = column if len(shown) == 1 else f"{column}.{phase}"
            title, mean = f"{column} during {phase}", partial(_phase_mean, name, part, phase)
            if column in bold:  # much of its response falls into the next phase
                title, mean = f"{title} (allowing for its lag)", partial(_lagged_mean, name, phase)
            ways = {direction_in(axis, phase) for axis in axes if axis.signal == column}
            direction = ways.pop() if len(ways) == 1 else 0
            measures[key] = StudyMeasure(
                title, unit, name, mean, _no_value, is_fed_back=True, direction=direction
            )
    return measures
