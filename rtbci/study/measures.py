"""The numbers that each run of a protocol yields, by the names that a study file uses."""

from dataclasses import dataclass

from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import make_plan

_SKILL = {"class_dis": "classDis", "rest_dis": "restDis", "class_stab": "classStab"}
_UNITS = {
    "band_power": "µV²",
    "source_power": "nAm²",
    "relative": "share of baseline",
    "erd_laterality": "index",
    "bold_laterality": "share of baseline",
}


@dataclass(frozen=True)
class Measure:
    title: str
    unit: str
    place: tuple[str, ...]  # in summary.json; where that has a value for each class, their mean
    chance: tuple[str, ...] = ()  # the place of its chance level, if it has one
    is_fed_back: bool = False


def measures_of(protocol: Protocol) -> dict[str, Measure]:
    """Return the fed-back signals, then the decoders' accuracies and the skill metrics."""
    measures, columns = _fed_back(protocol), protocol.columns()
    for name, signal in protocol.signals.items():
        if signal.kind == "decoder":
            places = (name, "accuracy"), (name, "accuracy_chance")
            measures[f"{name}.accuracy"] = Measure(f"accuracy ({name})", "share of trials", *places)
        for key, title in _SKILL.items() if signal.kind == "skill" else ():
            if any(column.startswith(f"{name}.{key}") for column in columns):
                chance = () if key == "class_stab" else (name, f"{key}_chance")
                label = title if name == "skill" else f"{title} ({name})"
                measures[f"{name}.{key}"] = Measure(label, "no unit", (name, key), chance)
    return measures


def _fed_back(protocol: Protocol) -> dict[str, Measure]:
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
        kind = protocol.signals[protocol.columns()[column]].quantity
        # Phases are kept apart, as left and right would cancel.
        for phase in () if kind in ("decoder", "skill") else shown:
            key = column if len(shown) == 1 else f"{column}.{phase}"
            place = (*column.split(".", 1), "mean", phase)
            unit = _UNITS.get(kind, "its own unit")
            measures[key] = Measure(f"{column} during {phase}", unit, place, is_fed_back=True)
    return measures
