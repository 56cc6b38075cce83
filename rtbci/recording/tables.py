"""Writes the files that are derived from a journal."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from rtbci.recording.run import Run

_EVENT_COLUMNS = ("onset", "duration", "trial_type", "sample", "trial")
_FORMULA = re.compile(r"\s*(?![-+]?[0-9.]+$)[=+@-]")


def write_derived_files(run: Run) -> None:
    """Write signals.tsv, events.tsv and summary.json beside the journal."""
    ticks = zip(run.time, run.phase, *run.signals.values(), strict=True)
    write_table(run.folder / "signals.tsv", ("time", "phase", *run.signals), ticks)
    columns = list(dict.fromkeys([*_EVENT_COLUMNS, *(key for e in run.events for key in e)]))
    events = ([event.get(column) for column in columns] for event in run.events)
    write_table(run.folder / "events.tsv", columns, events)
    write_whole(run.folder / "summary.json", json.dumps(run.summary, indent=2) + "\n")


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in rows)
    write_whole(path, text.getvalue())


def write_whole(path: Path, text: str) -> None:
    """Write a file so that a crash or a full disk leaves no half of it under its name."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        partial.write_text(text, encoding="utf-8", newline="")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "n/a" if math.isnan(value) else repr(float(value))  # reads back to the same bits
    if value is None or value == "":
        return "n/a"
    # A spreadsheet would run text that begins like a formula.
    return f"'{value}" if _FORMULA.match(str(value)) else str(value)
