"""How well a run was recorded, and what the operator wrote down."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rtbci.analysis.learning.blocks import series_of
from rtbci.analysis.learning.records import RunRecord

MUCH = 0.2  # of a run's EEG, epochs, feedback or volumes, to be without


@dataclass(frozen=True)
class Motion:
    volumes: int
    mean: float  # framewise displacement, in mm
    largest: float
    moved: int  # volumes that were left out for it


def lost_seconds(record: RunRecord) -> float:
    """Return the time in the EEG's gaps, or without EEG that of the volumes that never came."""
    if missing := record.summary["timing"].get("missing_volumes"):
        return float(missing * (record.protocol.tr or 0) / len(record.protocol.roi_inputs))
    return float(sum(gap["duration"] for gap in record.summary["gaps"]))


def epoch_counts(record: RunRecord) -> tuple[int, int]:
    """Return the epochs kept and left out, by the signal that left out most."""
    counts = [(sum(r.epochs.values()), r.left_out) for r in record.results.values() if r.epochs]
    return max(counts, key=lambda pair: pair[1], default=(0, 0))


def head_motion(record: RunRecord) -> Motion | None:
    millimetres, has_moved = series_of(record).motion.T
    if not len(millimetres):
        return None
    mean, largest = float(millimetres.mean()), float(millimetres.max())
    return Motion(len(millimetres), mean, largest, int(has_moved.sum()))


def entries_between_runs(session: Path, records: Sequence[RunRecord]) -> list[tuple[str, str]]:
    """Return the action and text of what the operator's log has, and no run's journal."""
    try:
        with (session / "operator-log.tsv").open(
            encoding="utf-8-sig", errors="replace", newline=""
        ) as file:
            rows = list(csv.DictReader(file, delimiter="\t"))
    except (OSError, csv.Error):
        return []
    in_runs = {
        (control["action"], control["text"].removeprefix("'"))
        for record in records
        if record.folder.parent == session
        for control in record.summary["run"]["controls"]
    }
    entries = [(row.get("what") or "", (row.get("text") or "").removeprefix("'")) for row in rows]
    return [
        (action, "" if (action, text) == ("skip", "n/a") else text)
        for action, text in entries
        if action in ("note", "bad", "good", "skip") and (action, text) not in in_runs
    ]
