"""The epochs behind each arm's values, and the warning when the arms have unequally many."""

from collections.abc import Sequence
from functools import partial

from rtbci.analysis.groups.curves import group_mean, mean_of
from rtbci.analysis.groups.members import Sample
from rtbci.analysis.groups.outcomes import Comparison, Runs
from rtbci.report.page import Table
from rtbci.results.caveats import Caveat
from rtbci.wording import joined, show

_COLUMNS = ["signal", "session", "arm", "participants", "epochs a class", "left out a run"]


def epochs_table(sample: Sample) -> Table | None:
    """Return None if no signal counts epochs. Not for a blinded page."""
    rows = []
    for signal, key in {each.signal: key for key, each in sample.measures.items()}.items():
        measure = sample.measures[key]
        for session in sample.sessions[key]:
            for arm, members in sample.groups.items():
                used, lost = (
                    group_mean(members, read, session)
                    for read in (measure.epochs, measure.left_out)
                )
                if used.count:
                    rows.append([signal, session, arm, used.count, used.value, lost.value])
    caption = (
        "Epochs by arm: the mean over participants of a run's epochs in a class, and of all those "
        "that it lost to gaps and artefacts. Unequal classes count by their harmonic mean."
    )
    return Table("epochs", caption, _COLUMNS, rows) if rows else None


def on_unequal_epochs(sample: Sample, comparisons: Sequence[Comparison]) -> list[Caveat]:
    """While blinded it gives no numbers, as an operator knows who loses epochs."""
    unequal = [each for each in comparisons if each.has_unequal_epochs]
    if not unequal:
        return []
    text, numbers = "The arms kept unequal numbers of epochs", {}
    if not sample.is_blinded:
        first = unequal[0]
        part = max(first.parts, key=partial(_range_of_epochs, sample, first))
        means = _epochs_by_arm(sample, first, part)
        numbers = {"signal": first.measure.signal, "session": part.session, "epochs": means}
        listed = joined(f"{show(mean)} in {arm}" for arm, mean in means.items())
        text += f": in session {part.session}, a class of a run had {listed}"
    text += ". "
    if withheld := dict.fromkeys(each.measure.title for each in unequal if each.is_withheld):
        text += f"That biases {joined(withheld)}, on which they are not compared. "
    text += "Find out why one arm lost more: the trials that it kept may not be typical."
    return [Caveat("unequal_epochs", text, numbers)]


def _epochs_by_arm(sample: Sample, comparison: Comparison, part: Runs) -> dict[str, float]:
    groups = comparison.epochs_by_group(sample.groups, part)
    return {arm: mean_of(counts).value for arm, counts in groups.items() if counts}


def _range_of_epochs(sample: Sample, comparison: Comparison, part: Runs) -> float:
    means = _epochs_by_arm(sample, comparison, part).values()
    return max(means, default=0) - min(means, default=0)
