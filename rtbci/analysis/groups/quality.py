"""How much of each participant's data was lost or rejected."""

from rtbci.analysis.groups.curves import member_value
from rtbci.analysis.groups.members import Member


def lost_percent(member: Member) -> float:
    summaries = [record.summary for record in member.runs.values()]
    lost = sum(gap["duration"] for summary in summaries for gap in summary["gaps"])
    return float(100 * lost / sum(summary["run"]["duration"] for summary in summaries))


def rejected_percent(member: Member) -> float:
    """Return NaN if no protocol of theirs looks for artefacts."""
    is_judged = any(record.protocol.artefacts for record in member.runs.values())
    return 100 * member_value(member, ("rejected", "share")) if is_judged else float("nan")


def neutral_percent(member: Member) -> float:
    return 100 * member_value(member, ("feedback", "neutral_share"))


def count_warnings(member: Member) -> int:
    return sum(len(record.summary["run"]["notes"]) for record in member.runs.values())
