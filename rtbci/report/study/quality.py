"""Lost samples, rejected data and neutral feedback, by participant and by arm."""

import math

from rtbci.analysis.groups.members import Sample
from rtbci.analysis.groups.outcomes import values_by_group
from rtbci.analysis.groups.quality import (
    count_warnings,
    lost_percent,
    neutral_percent,
    rejected_percent,
)
from rtbci.analysis.groups.statistics import compare
from rtbci.errors import listing
from rtbci.report.page import Part, Section, Table
from rtbci.report.study.topic import Topic, with_interval
from rtbci.wording import show

POOR_PERCENT = 25.0

_SHARES = {
    "lost in gaps": lost_percent,
    "data rejected": rejected_percent,
    "feedback neutral": neutral_percent,
}


def quality(sample: Sample) -> Topic:
    members = sample.analysed
    if not members:
        return Topic(Section("Data quality", []))
    every = {name: [share(member) for member in members] for name, share in _SHARES.items()}
    shares = {name: values for name, values in every.items() if any(map(math.isfinite, values))}
    poor = sorted({i for each in shares.values() for i, v in enumerate(each) if v > POOR_PERCENT})
    table = Table(
        "quality",
        f"Percentages over each participant's complete runs. Rows with one above {POOR_PERCENT:g} "
        "% are shaded. The last column counts the notes that rtbci made during those runs, "
        "which each run's summary.json has under `run.notes`.",
        ["participant", *(f"{name} (%)" for name in shares), "warnings"],
        [
            [member.id, *(values[index] for values in shares.values()), count_warnings(member)]
            for index, member in enumerate(members)
        ],
        frozenset(poor),
    )
    worst = (f"{name} {show(max(filter(math.isfinite, v)))} %" for name, v in shares.items())
    finding = f"Data quality, at worst for any participant: {', '.join(worst)}."
    if poor:
        names = listing(members[index].id for index in poor)
        finding += f" Participants above {POOR_PERCENT:g} %: {names}."
    by_arm = " ".join(
        f"Rejected data, {each.first} less {each.second}, in percentage points: "
        f"{with_interval(each.difference, each.low, each.high)}."
        for each in compare(values_by_group(sample.groups, rejected_percent))
    )
    if not sample.is_blinded and not any(value > 0 for value in every["data rejected"]):
        by_arm = "No data were rejected online, for any participant."
    parts: list[Part] = [table, by_arm] if by_arm else [table]
    return Topic(
        Section("Data quality", parts),
        [finding],
        {"3e": (by_arm, bool(by_arm) and "data rejected" in shares)},
    )
