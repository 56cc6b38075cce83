"""How much of each participant's data was lost or rejected."""

from rtbci.analysis.groups.curves import mean_of
from rtbci.analysis.groups.members import Member
from rtbci.analysis.learning.quality import head_motion, lost_seconds


def lost_percent(member: Member) -> float:
    records = member.runs.values()
    seconds = sum(record.summary["run"]["duration"] for record in records)
    return float(100 * sum(map(lost_seconds, records)) / seconds)


def rejected_percent(member: Member) -> float:
    """Return NaN if no protocol of theirs looks for artefacts. Without EEG, volumes count."""
    if not any(record.protocol.has_eeg for record in member.runs.values()):
        motions = filter(None, map(head_motion, member.runs.values()))
        return mean_of(100 * motion.moved / motion.volumes for motion in motions).value
    is_judged = any(record.protocol.artefacts for record in member.runs.values())
    return _mean_percent(member, "rejected", "share") if is_judged else float("nan")


def neutral_percent(member: Member) -> float:
    return _mean_percent(member, "feedback", "neutral_share")


def _mean_percent(member: Member, entry: str, key: str) -> float:
    shares = (record.summary[entry].get(key) for record in member.runs.values())
    return mean_of(100 * share for share in shares if share is not None).value


def count_warnings(member: Member) -> int:
    return sum(len(record.summary["run"]["notes"]) for record in member.runs.values())
