"""The epochs behind each arm's values, and the warning when the arms have unequally many."""

import math
from collections.abc import Sequence
from functools import partial

from rtbci.analysis.groups.curves import group_mean, mean_of, member_value
from rtbci.analysis.groups.members import Sample
from rtbci.analysis.groups.outcomes import Comparison, Runs
from rtbci.report.page import Table
from rtbci.results.caveats import Caveat
from rtbci.signals.summary import RunResults
from rtbci.wording import joined, show


def epochs_table(sample: Sample) -> Table | None:
    """Return None if no signal counts epochs. Not for a blinded page."""
    counted = _classes_by_signal(sample)
    classes = list(dict.fromkeys(name for names in counted.values() for name in names))
    rows = []
    for signal in counted:
        readers = [*(partial(_used, signal, name) for name in classes), partial(_left_out, signal)]
        for session in sample.protocols:
            for arm, members in sample.groups.items():
                means = [group_mean(members, read, session) for read in readers]
                if count := means[-1].count:
                    rows.append([signal, session, arm, count, *(mean.value for mean in means)])
    caption = (
        "Epochs by arm: how many of each class a run used on average, and how many in all it left "
        "out for gaps and artefacts."
    )
    columns = ["signal", "session", "arm", "participants", *classes, "left out"]
    return Table("epochs", caption, columns, rows) if rows else None


def on_unequal_epochs(sample: Sample, comparisons: Sequence[Comparison]) -> list[Caveat]:
    """While blinded it gives no numbers, as an operator knows who loses epochs."""
    unequal = [each for each in comparisons if each.has_unequal_epochs]
    if not unequal:
        return []
    text, numbers = "The arms kept unequal numbers of epochs", {}
    if not sample.is_blinded:
        signal = unequal[0].measure.signal
        found = {
            (runs, name): _by_arm(sample, signal, name, runs)
            for runs in unequal[0].parts
            for name in _classes_by_signal(sample)[signal]
        }
        runs, name = max(found, key=lambda place: _shortfall(list(found[place].values())))
        means = found[runs, name]
        numbers = {"signal": signal, "session": runs.session, "class": name, "epochs": means}
        listed = joined(f"{show(mean)} in {arm}" for arm, mean in means.items())
        text += f": in session {runs.session}, a run's epochs of {name} averaged {listed}"
    text += ". "
    if withheld := dict.fromkeys(each.measure.title for each in unequal if each.is_withheld):
        text += f"That biases {joined(withheld)}, on which the arms are not compared. "
    text += "Find out why one arm lost more: the trials that it kept may not be typical."
    return [Caveat("unequal_epochs", text, numbers)]


def _classes_by_signal(sample: Sample) -> dict[str, dict[str, int]]:
    found: dict[str, dict[str, int]] = {}
    for record in (record for member in sample.analysed for record in member.runs.values()):
        for signal, results in record.results.items():
            if results.epochs:
                found.setdefault(signal, {}).update(results.epochs)
    return found


def _used(signal: str, name: str, results: RunResults) -> float:
    return results[signal].epochs.get(name, math.nan) if signal in results else math.nan


def _left_out(signal: str, results: RunResults) -> float:
    return results[signal].left_out if signal in results else math.nan


def _by_arm(sample: Sample, signal: str, name: str, runs: Runs) -> dict[str, float]:
    read = partial(_used, signal, name)
    means = {
        arm: mean_of(member_value(each, read, runs.session, role=runs.role) for each in members)
        for arm, members in sample.groups.items()
    }
    return {arm: mean.value for arm, mean in means.items() if mean.count}


def _shortfall(means: list[float]) -> float:
    return 1 - min(means) / max(means) if any(means) else 0.0
