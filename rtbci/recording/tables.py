"""Writes the files that are derived from a journal."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from rtbci.recording.atomic import write_whole
from rtbci.recording.contents import read_contents
from rtbci.recording.model_files import write_model
from rtbci.recording.reader import JournalReader
from rtbci.recording.run import Run, run_of

_EVENT_COLUMNS = ("onset", "duration", "trial_type", "sample", "trial")
_MOTION_COLUMNS = ("input", "volume", "framewise_displacement_mm", "left_out")
_FORMULA = re.compile(r"\s*(?![-+]?[0-9.]+$)[=+@-]")


def rebuild(path: Path) -> Run:
    """Write a run's tables, summary and models beside its journal, which is only read."""
    contents, result = read_contents(JournalReader(path))
    run = run_of(contents, result)
    ticks = zip(run.time, run.phase, *run.signals.values(), strict=True)
    write_table(run.folder / "signals.tsv", ("time", "phase", *run.signals), ticks)
    columns = list(dict.fromkeys([*_EVENT_COLUMNS, *(key for e in run.events for key in e)]))
    events = ([event.get(column) for column in columns] for event in run.events)
    write_table(run.folder / "events.tsv", columns, events)
    if measured := [volume for volume in contents.volumes if volume.motion is not None]:
        rows = ((v.input, v.number, v.motion, int(v.has_moved)) for v in measured)
        write_table(run.folder / "motion.tsv", _MOTION_COLUMNS, rows)
    if run.summary["complete"]:  # a later session must not pick up half a calibration
        for name, model in result.models.items():
            write_model(run.folder, name, model)
    # Last, so that a folder with a summary has all the rest.
    write_whole(run.folder / "summary.json", json.dumps(run.summary, indent=2) + "\n")
    return run


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    write_whole(path, table_text(columns, rows))


def table_text(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def append_row(path: Path, row: Mapping[str, object]) -> None:
    with path.open("a", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerows([] if file.tell() else [list(row)])
        writer.writerow(map(_cell, row.values()))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "n/a" if math.isnan(value) else repr(float(value))  # reads back to the same bits
    if value is None or value == "":
        return "n/a"
    # A spreadsheet would run text that begins like a formula.
    return f"'{value}" if _FORMULA.match(str(value)) else str(value)
