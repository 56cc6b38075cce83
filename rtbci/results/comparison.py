"""The numbers by which replays with different values of a parameter are compared."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean
from typing import NamedTuple

from msgspec import Struct

from rtbci.results.digest import has_phase_means
from rtbci.results.judging import judge
from rtbci.results.runs import JudgedRun
from rtbci.results.verdict import Verdict
from rtbci.wording import show

# In the order in which they are shown.
TOPICS = ("outcomes", "rewards", "outputs", "accuracy", "parameters", "means", "scores")
ANSWERS = {"modulated": "Modulated", "distinct": "Classes distinct", "improved": "Improved"}
CAUTIONS = (
    "Picking the best value on the same data flatters it: part of its lead is chance, and the "
    "verdicts do not allow for trying several. Confirm your choice on new recordings.",
    "The replayed EEG did not see this feedback. It shows what each value would have computed, "
    "not how the participant would have responded to it.",
)


class Row(NamedTuple):
    """What a number is of. The rows of one quantity differ in their `group`."""

    run: str  # the protocol's entry, whose parts and takes are pooled
    topic: str
    quantity: str  # with its unit
    group: str = ""  # a phase, class or outcome

    @property
    def title(self) -> str:
        return f"{self.quantity}: {self.group}" if self.group else self.quantity


class ValueResult(Struct, frozen=True):
    """What the replays with one value gave."""

    value: str
    folder: str
    numbers: dict[Row, float | None] = {}
    verdict: Verdict = Verdict()
    failure: str = ""  # why the replays did not finish

    def answer(self, code: str) -> str:
        answer = getattr(self.verdict, code)
        return "failed" if self.failure else "cannot tell" if answer is None else show(answer)


class Comparison(Struct, frozen=True):
    protocol: str
    parameter: str
    recordings: list[str]
    results: list[ValueResult]
    remarks: list[str]  # what limits this comparison, beyond the `CAUTIONS`

    @property
    def table(self) -> dict[Row, list[float | None]]:
        """Each number for each value, by run and then by topic."""
        rows = list(dict.fromkeys(row for each in self.results for row in each.numbers))
        runs = list(dict.fromkeys(row.run for row in rows))
        rows.sort(key=lambda row: (runs.index(row.run), TOPICS.index(row.topic)))
        table = {row: [each.numbers.get(row) for each in self.results] for row in rows}
        return {row: cells for row, cells in table.items() if set(cells) != {None}}

    @property
    def differing(self) -> dict[Row, list[float | None]]:
        """The rows that the parameter has changed."""
        done = [index for index, each in enumerate(self.results) if not each.failure]
        return {row: n for row, n in self.table.items() if len({n[index] for index in done}) > 1}


def sum_up(value: str, folder: str, runs: Sequence[JudgedRun]) -> ValueResult:
    """Counts and seconds are added over an entry's runs, and other numbers averaged."""
    numbers: dict[Row, float | None] = {}
    averaged: dict[Row, list[float]] = defaultdict(list)
    for run in runs:
        entry = run.protocol.run_settings(run.plan.name).name
        for row, count in _counts(run, entry):
            numbers[row] = (numbers.get(row) or 0) + count
        for row, level in _levels(run, entry):
            averaged[row] += [] if level is None else [level]
        numbers |= _parameters(run, entry)
    numbers |= {row: fmean(levels) if levels else None for row, levels in averaged.items()}
    return ValueResult(value, folder, numbers, judge(runs).verdict)


def _counts(run: JudgedRun, entry: str) -> Iterator[tuple[Row, float]]:
    summary = run.run.summary
    if "rewards" in (feedback := summary["feedback"]):
        yield Row(entry, "rewards", "Rewards"), feedback["rewards"]
        yield Row(entry, "rewards", "Rewarded time (s)"), feedback["rewarded_seconds"]
    if run.protocol.has_rules:  # otherwise a signal may have these names
        for outcome, count in summary.get("outcomes", {}).items():
            yield Row(entry, "outcomes", "Outcomes", outcome), count
        for name in run.outputs:
            output = summary["outputs"][name]
            yield Row(entry, "outputs", "Activations", name), output["activations"]
            yield Row(entry, "outputs", "Time switched on (s)", name), output["seconds"]


def _levels(run: JudgedRun, entry: str) -> Iterator[tuple[Row, float | None]]:
    feedback, columns = run.run.summary["feedback"], run.protocol.described_columns()
    if "rewarded_share" in feedback:
        yield Row(entry, "rewards", "Time rewarded (%)"), _percent(feedback["rewarded_share"])
    drivers = run.protocol.driver_columns()
    for name in sorted(run.results, key=lambda name: name not in drivers):
        results = run.results[name]
        means = results.lagged_means or results.means.get("", {})
        for phase, mean in means.items() if has_phase_means(run.protocol.signals[name]) else ():
            unit = columns[name].unit if name in columns and not columns[name].is_percent else ""
            yield Row(entry, "means", _with_unit(f"Mean of {name}", unit), phase), mean
        for score in results.scores:
            measure = score.measure
            unit = "%" if measure.is_percent else "" if measure.is_dimensionless else measure.unit
            topic = "accuracy" if measure.aspect.is_accuracy else "scores"
            row = Row(entry, topic, _with_unit(f"{name}, {measure.title}", unit), score.group)
            yield row, _percent(score.value) if measure.is_percent else score.value


def _parameters(run: JudgedRun, entry: str) -> Iterator[tuple[Row, float]]:
    for name, parameter in run.protocol.parameters.items():
        if parameter.staircase or (parameter.measure and parameter.measure.run == entry):
            after = run.run.summary["parameters_after"][name]
            yield Row(entry, "parameters", f"{name} after the run"), after


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title
