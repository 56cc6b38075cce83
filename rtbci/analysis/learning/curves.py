"""Each measure's value in each run, beside its chance level."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import harmonic_mean

from rtbci.analysis.chance import accuracy_interval, mean_interval
from rtbci.analysis.learning.blocks import Driver, block_means, series_of
from rtbci.analysis.learning.records import RunRecord
from rtbci.messages import Json

FEEDBACK = "feedback signal"
METRICS = ("accuracy", "cv_accuracy", "class_dis", "rest_dis", "class_stab", FEEDBACK)


@dataclass(frozen=True)
class CurvePoint:
    """What is not known is NaN."""

    run: int  # its place among the records
    value: float
    trials: int  # independent ones; for a skill metric, of the smallest class
    low: float = math.nan
    high: float = math.nan
    chance: float = math.nan
    p_value: float = math.nan
    epochs: float = math.nan  # in a group, for the metrics whose size depends on that
    best_guess: float = math.nan  # the largest class's share of the trials


@dataclass(frozen=True)
class Curve:
    metric: str
    signal: str
    group: str  # a class or phase, if the metric is by class
    points: tuple[CurvePoint, ...]
    direction: int = 1  # in which it improves; 0 if the protocol does not say


_Entry = tuple[str, str, str, CurvePoint]  # metric, signal, group


def make_curves(records: Sequence[RunRecord], drivers: Sequence[Driver]) -> list[Curve]:
    points: dict[tuple[str, str, str], list[CurvePoint]] = defaultdict(list)
    for index, record in enumerate(records):
        for metric, signal, group, point in _entries(index, record, drivers):
            if math.isfinite(point.value):
                points[metric, signal, group].append(point)
    # With several phases, one may have to go up and another down.
    directions = {d.column: d.direction if len(d.phases) == 1 else 0 for d in drivers}
    curves = [
        Curve(metric, signal, group, tuple(each), directions[signal] if metric == FEEDBACK else 1)
        for (metric, signal, group), each in points.items()
    ]
    return sorted(curves, key=lambda curve: METRICS.index(curve.metric))


def _entries(index: int, record: RunRecord, drivers: Sequence[Driver]) -> Iterator[_Entry]:
    for name in record.protocol.signals:
        if "confusion" in record.summary[name]:
            yield from _of_decoder(index, record, name)
        elif "class_stab" in record.summary[name]:
            yield from _of_skill(index, record.summary[name], name)
    for driver in drivers:
        blocks = block_means(record, driver.column)
        for phase in driver.phases:
            means = [block.mean for block in blocks if block.phase == phase]
            mean, low, high = mean_interval(means)
            yield FEEDBACK, driver.column, phase, CurvePoint(index, mean, len(means), low, high)


def _of_decoder(index: int, record: RunRecord, name: str) -> Iterator[_Entry]:
    entry = record.summary[name]
    phases = Counter(event["trial_type"] for event in series_of(record).run.events)
    # Epochs from one phase count as one trial.
    counts = [min(epochs, phases[label]) for label, epochs in entry["trials"].items()]
    for metric in ("accuracy", "cv_accuracy"):
        if entry[metric] is not None and (trials := sum(counts)):
            low, high = accuracy_interval(entry[metric], trials)
            chance, guess = _number(entry[f"{metric}_chance"]), max(counts) / trials
            point = CurvePoint(index, entry[metric], trials, low, high, chance, best_guess=guess)
            yield metric, name, "", point


def _of_skill(index: int, entry: Json, name: str) -> Iterator[_Entry]:
    def point(metric: str, group: str, epochs: list[int]) -> _Entry:
        value, chance, p_value = (
            _number(entry.get(key, {}).get(group) if group else entry[key])
            for key in (metric, f"{metric}_chance", f"{metric}_p")
        )
        blocks = entry.get("blocks") or entry["trials"]
        trials, size = blocks[group] if group else min(blocks.values()), harmonic_mean(epochs)
        found = CurvePoint(index, value, trials, chance=chance, p_value=p_value, epochs=size)
        return metric, name, group, found

    yield point("class_dis", "", list(entry["trials"].values()))
    for group, epochs in entry["trials"].items():
        yield point("rest_dis", group, [epochs, entry["rest_epochs"]])
        yield point("class_stab", group, [epochs])


def _number(value: float | None) -> float:
    return math.nan if value is None else value
