"""The numbers that each run of a protocol yields, by the names that a study file uses."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import Literal

from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import make_plan
from rtbci.signals.base import describe_signal
from rtbci.signals.results import Aspect, SignalResults
from rtbci.signals.summary import RunResults

RunValue = Callable[[RunResults], float]  # NaN for a run that has none


@dataclass(frozen=True)
class StudyMeasure:
    """One number for each run. Where a run has a value for each class, it is their mean."""

    title: str
    unit: str
    signal: str
    value: RunValue
    chance: RunValue
    is_fed_back: bool = False


def measures_of(protocol: Protocol) -> dict[str, StudyMeasure]:
    """Return the fed-back signals' means, then the measures that the signals' kinds state."""
    measures = _fed_back(protocol)
    for name, signal in protocol.signals.items():
        for measure in describe_signal(signal).measures:
            # Cross-validation is about a decoder that the participant never used.
            if measure.aspect is Aspect.CROSS_VALIDATED:
                continue
            title = measure.title if name == signal.kind else f"{measure.title} ({name})"
            read = partial(_mean_score, name, measure.key)
            # Stability's level is a floor, and not a value that a run exceeds by chance.
            chance = _no_value if measure.aspect is Aspect.STABILITY else partial(read, "chance")
            found = StudyMeasure(title, measure.unit, name, partial(read, "value"), chance)
            measures[f"{name}.{measure.key}"] = found
    return measures


def _no_value(results: RunResults) -> float:
    return math.nan


def _mean_score(
    signal: str, key: str, field: Literal["value", "chance"], results: RunResults
) -> float:
    scores = results.get(signal, SignalResults()).scores
    values = [getattr(score, field) for score in scores if score.measure.key == key]
    return fmean(values) if values and None not in values else math.nan


def _phase_mean(signal: str, part: str, phase: str, results: RunResults) -> float:
    mean = results.get(signal, SignalResults()).means.get(part, {}).get(phase)
    return math.nan if mean is None else mean


def _fed_back(protocol: Protocol) -> dict[str, StudyMeasure]:
    shown = sorted(
        {
            phase.name
            for run in make_plan(protocol, "1", 0)
            for phase in run.phases
            if any(stimulus.kind == "feedback" for stimulus in phase.stimuli)
        }
    )
    axes = (axis for feedback in protocol.feedback.values() for axis in feedback.axes().values())
    measures = {}
    for column in dict.fromkeys(axis.signal for axis in axes):
        name, _, part = column.partition(".")
        signal = protocol.signals[name]
        unit = protocol.described_columns()[column].unit
        # Phases are kept apart, as left and right would cancel.
        for phase in shown if describe_signal(signal).has_phase_means else ():
            key = column if len(shown) == 1 else f"{column}.{phase}"
            title, mean = f"{column} during {phase}", partial(_phase_mean, name, part, phase)
            measures[key] = StudyMeasure(title, unit, name, mean, _no_value, is_fed_back=True)
    return measures
