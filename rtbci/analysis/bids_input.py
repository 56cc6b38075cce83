"""Reads the sidecars of a BIDS data set: events, bad channels, ROI values and groups.

`cohort` uses it to find the recordings, and `loading` to complete a run read from one.
"""

import csv
import gzip
import json
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from rtbci.analysis.runs import LoadedPhase, LoadedRun, RoiSeries
from rtbci.channels import channel_key
from rtbci.config.text import read_text
from rtbci.errors import InputError, listing

MOST_BYTES = 20_000_000
_SUFFIXES = (".vhdr", ".edf", ".bdf", ".set")
_NOT_VARIED = {
    "onset",
    "duration",
    "trial_type",
    "value",
    "sample",
    "event_kind",
    "trial",
    "detail",
}
_ABOUT_VOLUMES = ("volume.arrival", "volume.motion", "volume.rejected")
Rows = list[dict[str, str]]


def find_recordings(folder: Path) -> list[Path]:
    """Return the raw EEG files of a data set, or of one of its subjects or sessions."""
    patterns = ("eeg/sub-*_eeg.*", "*/eeg/sub-*_eeg.*", "sub-*/*/eeg/sub-*_eeg.*", "sub-*_eeg.*")
    found = {path for pattern in patterns for path in folder.glob(pattern)}
    return sorted((path for path in found if path.suffix.lower() in _SUFFIXES), key=_in_order)


def entity(path: Path, key: str) -> str:
    """Return a BIDS entity of an EEG file's name, such as `01` for `sub`, or else nothing."""
    match = re.search(rf"(?:^|_){key}-([^_]+)", path.stem)
    return match[1] if match and path.stem.endswith("_eeg") else ""


def _in_order(path: Path) -> tuple[str, str, str, str]:
    """Order runs by their start, where scans.tsv has it, and else by their number."""
    session = path.parent.parent
    scans = [row for table in session.glob("*_scans.tsv") for row in read_rows(table)]
    starts = (
        row.get("acq_time", "") for row in scans if row.get("filename", "").endswith(path.name)
    )
    return str(session), next(starts, ""), entity(path, "run").zfill(9), path.name


def groups(folder: Path) -> dict[str, str]:
    """Return each subject's `group`, where participants.tsv has one."""
    table = folder / "participants.tsv"
    rows = read_rows(table) if table.is_file() else []
    named = {row.get("participant_id", "").removeprefix("sub-"): row.get("group") for row in rows}
    return {subject: group for subject, group in named.items() if group}


def has_events(path: Path) -> bool:
    return bool(entity(path, "sub")) and _sidecar(path, "events.tsv").is_file()


def source_markers(path: Path) -> list[tuple[float, str]]:
    """Return onsets and names of an export's markers, which its EEG file has only as numbers."""
    table = _sidecar(path, "events.tsv")
    return [
        (_seconds(row, "onset", table), row.get("trial_type", "").removeprefix("marker:"))
        for row in read_rows(table)
        if row.get("event_kind") == "marker"
    ]


def with_sidecars(run: LoadedRun, path: Path) -> LoadedRun:
    """Return the run with the phases and ROI values of its sidecars, less what they mark as bad."""
    run = _without_bad_channels(run, _sidecar(path, "channels.tsv"))
    phases, eeg = [], run.eeg
    for phase in _phases(_sidecar(path, "events.tsv"), eeg.shape[1] / run.rate):
        if phase.name.casefold().startswith("bad_"):
            first, stop = phase.onset * run.rate, (phase.onset + phase.duration) * run.rate
            eeg[:, max(0, round(first)) : max(0, round(stop))] = np.nan
        else:
            phases.append(phase)
    sidecars = path.parent.glob(_sidecar(path, "recording-roi*_physio.json").name)
    rois = {
        each.stem.split("-roi")[-1].removesuffix("_physio"): _roi_series(each) for each in sidecars
    }
    name, session = entity(path, "task") or run.name, entity(path, "ses")
    return replace(run, name=name, session=session, phases=tuple(phases), rois=rois)


def read_rows(path: Path) -> Rows:
    """Return a table's rows without their empty cells."""
    lines = [line for line in read_text(path, MOST_BYTES).split("\n") if line.strip()]
    delimiter = next((each for each in "\t;," if lines and each in lines[0]), "\t")
    try:
        header, *rows = list(csv.reader(lines, delimiter=delimiter)) or [[]]
    except csv.Error as error:
        raise InputError(f"{path}: this is not a table ({error}). Export it again.") from error
    keys = [key.strip().casefold() for key in header]
    cells = (zip(keys, map(str.strip, row), strict=False) for row in rows)
    return [kept for row in cells if (kept := {k: v for k, v in row if v not in ("", "n/a")})]


def _sidecar(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.stem.removesuffix('_eeg')}_{ending}")


def _without_bad_channels(run: LoadedRun, table: Path) -> LoadedRun:
    rows = read_rows(table) if table.is_file() else []
    bad = {channel_key(r.get("name", "")) for r in rows if r.get("status", "").casefold() == "bad"}
    other = {channel_key(r.get("name", "")) for r in rows if r.get("type", "EEG").upper() != "EEG"}
    kept = [row for row, label in enumerate(run.labels) if channel_key(label) not in bad | other]
    if not kept:
        raise InputError(f"{table} leaves no good EEG channel. Check its `type` and `status`.")
    notes = run.notes
    if dropped := [label for label in run.labels if channel_key(label) in bad]:
        notes += (f"{run.origin}: left out {listing(dropped)}, as marked bad.",)
    return replace(run, eeg=run.eeg[kept], labels=tuple(run.labels[r] for r in kept), notes=notes)


def _phases(table: Path, run_seconds: float) -> list[LoadedPhase]:
    """Read events.tsv as phases. An event without a duration lasts until the next."""
    rows = [r for r in read_rows(table) if r.get("event_kind", "phase") in ("phase", "bad")]
    timed = sorted(((_seconds(row, "onset", table), row) for row in rows), key=lambda pair: pair[0])
    phases, end = [], run_seconds
    for onset, row in reversed(timed):
        name = row.get("trial_type") or row.get("value", "")
        duration = _seconds(row, "duration", table) if "duration" in row else 0.0
        is_bad = name.casefold().startswith("bad_")
        values = {key: value for key, value in row.items() if key not in _NOT_VARIED}
        phases.append(LoadedPhase(name, onset, duration or (end - onset) * (not is_bad), values))
        end = end if is_bad else onset
    return phases[::-1]


def _seconds(row: dict[str, str], column: str, table: Path) -> float:
    try:
        if math.isfinite(seconds := float(row[column].replace(",", "."))):
            return seconds
    except (KeyError, ValueError):
        pass
    given = row.get(column, "n/a")[:40]
    raise InputError(f"{table}: an event's {column} is '{given}'. Give each one in seconds.")


def _roi_series(sidecar: Path) -> RoiSeries:
    try:
        layout = json.loads(read_text(sidecar, MOST_BYTES))
        names = list(layout["Columns"])
        columns = [name for name in names if name not in _ABOUT_VOLUMES]
        with gzip.open(sidecar.with_suffix(".tsv.gz"), "rt", encoding="utf-8") as file:
            table = np.genfromtxt(file, delimiter="\t", ndmin=2)
        if "volume.rejected" in names:
            table[table[:, names.index("volume.rejected")] == 1] = np.nan
        return RoiSeries(tuple(columns), 1 / layout["SamplingFrequency"], table[:, : len(columns)])
    except (OSError, EOFError, ValueError, LookupError, TypeError, ZeroDivisionError) as error:
        raise InputError(f"{sidecar}: its ROI values cannot be read. Export them again.") from error
