"""Writes the files that are derived from a journal."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from rtbci.models import Model
from rtbci.recording.atomic import write_whole
from rtbci.recording.model_files import write_model
from rtbci.recording.run import Run

_EVENT_COLUMNS = ("onset", "duration", "trial_type", "sample", "trial")
_FORMULA = re.compile(r"\s*(?![-+]?[0-9.]+$)[=+@-]")


def write_derived_files(run: Run, models: Mapping[str, Model]) -> None:
    """Write the tables, the summary and the models beside the journal."""
    ticks = zip(run.time, run.phase, *run.signals.values(), strict=True)
    write_table(run.folder / "signals.tsv", ("time", "phase", *run.signals), ticks)
    columns = list(dict.fromkeys([*_EVENT_COLUMNS, *(key for e in run.events for key in e)]))
    events = ([event.get(column) for column in columns] for event in run.events)
    write_table(run.folder / "events.tsv", columns, events)
    write_whole(run.folder / "summary.json", json.dumps(run.summary, indent=2) + "\n")
    if run.summary["complete"]:  # a later session must not pick up half a calibration
        for name, model in models.items():
            write_model(run.folder, name, model)


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in rows)
    write_whole(path, text.getvalue())


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "n/a" if math.isnan(value) else repr(float(value))  # reads back to the same bits
    if value is None or value == "":
        return "n/a"
    # A spreadsheet would run text that begins like a formula.
    return f"'{value}" if _FORMULA.match(str(value)) else str(value)
