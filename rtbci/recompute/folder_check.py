"""Compares a run's tables, summary and models with what its journal gives.

The comparison is by column and by key, not by byte: a folder from an earlier release lacks what
later ones have added, and a copy may have other line ends.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rtbci.core.engine import RunResult
from rtbci.errors import listing
from rtbci.messages import Json
from rtbci.protocol.model import OUTCOME
from rtbci.recompute.differences import TOLERANCE, LargestDifference
from rtbci.recording.contents import Contents
from rtbci.recording.decision_files import OUTPUT_COLUMNS, decision_summary
from rtbci.recording.run import Run, run_of
from rtbci.recording.tables import derived_files, lost_from_journal, parse_table

# What release 0.1 wrote, and so what no folder may lack.
_FIRST_FILES = ("signals.tsv", "events.tsv", "motion.tsv", "summary.json")
_FIRST_COLUMNS = (
    "time", "phase", "onset", "duration", "trial_type", "sample", "trial",
    "input", "volume", "framewise_displacement_mm", "left_out",
)  # fmt: skip
_FIRST_RUN_KEYS = (
    "name", "protocol", "participant", "session", "seed", "started", "source", "duration",
    "ended_early", "notes", "controls",
)  # fmt: skip
_FIRST_TIMING_KEYS = (
    "ticks", "samples", "nominal_rate", "true_rate", "timestamp_steps_back", "volumes",
    "clock_offset", "late_ticks", "processing_ms", "data_age_ms", "sample_to_screen_ms",
    "onset_error_ms",
)  # fmt: skip
_UNREADABLE = (ValueError, EOFError, TypeError, RecursionError, zipfile.BadZipFile, zlib.error)


def derived_files_in(folder: Path) -> list[str]:
    """Return the names of the tables, the summary and the models that a folder holds."""
    models = [*folder.glob("models/[!.]*.json"), *folder.glob("models/[!.]*.npz")]
    names = [
        name for name in (*_FIRST_FILES, "outputs.tsv", "devices.tsv") if (folder / name).is_file()
    ]
    return names + sorted(f"models/{path.name}" for path in models)


def folder_faults(contents: Contents, result: RunResult) -> list[str]:
    """Return a message for each file beside the journal that is missing or altered."""
    run = run_of(contents, result)
    expected = derived_files(run, contents, result)
    if cut := lost_from_journal(run, contents, expected):
        return [cut]  # every file would differ, and yet it is the journal that is wrong
    faults = []
    for name, content in expected.items():
        path, mend = run.folder / name, f"`rtbci rebuild {run.folder}` writes it from the journal."
        if path.is_file():
            if change := _change_in(path, content, run, contents, result):
                faults.append(f"{path} has been altered: {change}. {mend}")
        elif contents.journal.header.format > 1 or name in _FIRST_FILES or "/" in name:
            faults.append(f"{path} is missing. {mend}")
    foreign = [name for name in derived_files_in(run.folder) if name not in expected]
    return faults + [f"{run.folder / name} is not from this run. Move it away." for name in foreign]


def _change_in(path: Path, expected: bytes, run: Run, contents: Contents, result: RunResult) -> str:
    stored = path.read_bytes()
    if stored == expected:
        return ""
    # A killed run's result is not in its journal. It is computed again, perhaps by another BLAS.
    tolerance = 0.0 if contents.has_result else TOLERANCE
    try:
        if path.suffix == ".tsv":
            own = {*run.signals, *(key for each in result.events for key in each.phase.values)}
            own |= {OUTCOME, *OUTPUT_COLUMNS} if result.decisions else set()
            return _table_change(stored, expected, {*_FIRST_COLUMNS, *own})
        if path.suffix == ".npz":
            again = _arrays(expected)
            return _json_change(_arrays(stored), again, again, tolerance)
        if path.name == "summary.json" and path.parent == run.folder:
            needed = _summary_keys(run, contents, result)
        else:
            model = json.loads(expected)["model"]
            needed = {"format": None, "model": model if contents.has_result else None}
        return _json_change(json.loads(stored), json.loads(expected), needed, tolerance)
    except _UNREADABLE:
        return "it cannot be read"


def _table_change(stored: bytes, expected: bytes, needed: set[str]) -> str:
    (columns, *rows), (all_columns, *true_rows) = parse_table(stored), parse_table(expected)
    if lacking := [name for name in all_columns if name in needed and name not in columns]:
        return f"it lacks the column {listing(lacking)}"
    if added := [name for name in columns if name not in all_columns]:
        return f"the column {listing(added)} is not the run's"
    if len(rows) != len(true_rows):
        return f"it has {len(rows)} rows, and the journal gives {len(true_rows)}"
    places = [all_columns.index(name) for name in columns]
    for line, (row, true_row) in enumerate(zip(rows, true_rows, strict=True), 2):
        if len(row) != len(columns):
            return f"line {line} has {len(row)} cells for {len(columns)} columns"
        for name, cell, place in zip(columns, row, places, strict=True):
            if cell != true_row[place]:
                return f"{name} in line {line} is {cell[:40]}, and was {true_row[place]}"
    return ""


def _summary_keys(run: Run, contents: Contents, result: RunResult) -> Json:
    """Return a tree of the keys that this run's summary had, whichever release wrote it."""
    computed: Json = {"feedback": result.feedback, **result.signals}
    if not contents.has_result:  # today's engine has computed it, and may have added keys
        computed = dict.fromkeys(["feedback", "rejected", *contents.journal.protocol.signals])
    return computed | {
        **decision_summary(contents.journal, result),
        **dict.fromkeys(("format", "complete", "gaps")),
        "run": {**dict.fromkeys(_FIRST_RUN_KEYS), "answers": run.summary["run"]["answers"]},
        "timing": dict.fromkeys(_FIRST_TIMING_KEYS),
    }


def _json_change(stored: object, expected: object, needed: Json, tolerance: float) -> str:
    if odd := next(_odd_keys(stored, expected, needed, ""), ""):
        return odd
    difference = LargestDifference()
    difference.compare(stored, expected, "")
    where = difference.where.removeprefix(", ").replace(", ", ".") or "its content"
    return f"{where} is not what the journal gives" if difference.size > tolerance else ""


def _odd_keys(stored: object, expected: object, needed: object, where: str) -> Iterator[str]:
    if not (isinstance(stored, dict) and isinstance(expected, dict)):
        return
    needed = needed if isinstance(needed, dict) else {}
    yield from (f"{where}{key} is not the run's" for key in stored if key not in expected)
    for key, value in expected.items():
        if key in stored:
            yield from _odd_keys(stored[key], value, needed.get(key), f"{where}{key}.")
        elif key in needed:
            yield f"it lacks {where}{key}"


def _arrays(archive: bytes) -> Json:
    with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
        return {name: array.tolist() for name, array in arrays.items()}
