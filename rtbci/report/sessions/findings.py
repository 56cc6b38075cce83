"""The findings on whether the record is sound."""

from collections.abc import Iterator, Sequence

from rtbci.analysis.learning.quality import (
    MUCH,
    epoch_counts,
    head_motion,
    lost_seconds,
)
from rtbci.analysis.learning.records import RunRecord
from rtbci.errors import listing
from rtbci.report.sessions.names import run_names
from rtbci.results.digest import has_wrong_rate
from rtbci.wording import percent


def on_recording(records: Sequence[RunRecord]) -> Iterator[str]:
    faults: dict[str, list[str]] = {}
    for name, record in zip(run_names(records), records, strict=True):
        for fault in faults_of(record):
            faults.setdefault(fault, []).append(name)
    if faults:
        yield " ".join(f"{fault}: {listing(names)}." for fault, names in faults.items())
    else:
        yield f"{'The run is' if len(records) == 1 else 'Every run is'} complete, with no gaps."
    if any(record.is_blinded for record in records):
        yield "The study is blinded, so the feedback as shown, rewards and answers are withheld."


def faults_of(record: RunRecord) -> list[str]:
    summary, motion, much = record.summary, head_motion(record), f"Over {percent(MUCH)} of the"
    cleaning = summary["rejected"].get("cleaning", {})
    kept, left_out = epoch_counts(record)
    data = "Samples" if record.protocol.has_eeg else "Volumes"
    checks = {
        "Unfinished": not record.is_complete,
        f"{data} were lost": lost_seconds(record) > 0,
        "The EEG came at the wrong rate": has_wrong_rate(summary),
        f"{much} EEG was rejected": (summary["rejected"]["share"] or 0) > MUCH,
        f"{much} EEG was not cleaned of scanner artefacts": cleaning.get("neutral_share", 0) > MUCH,
        f"{much} epochs were left out": left_out > MUCH * (kept + left_out),
        f"{much} feedback was neutral": (summary["feedback"].get("neutral_share") or 0) > MUCH,
        f"{much} volumes moved too far": motion and motion.moved > MUCH * motion.volumes,
    }
    unread = [f"For '{name}', {each.fault}" for name, each in record.results.items() if each.fault]
    return [fault for fault, is_found in checks.items() if is_found] + unread
