"""Completes a recording with the events, channel types and fMRI run of its BIDS data set."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from rtbci.errors import InputError
from rtbci.files.bids.channels import with_channels
from rtbci.files.bids.layout import doubts_about_order, entity, scan_of, settings_for, table_for
from rtbci.files.bids.sidecars import Event, Scan, Sidecars
from rtbci.files.bids.tables import read_table
from rtbci.files.recording import Recording
from rtbci.messages import Json, Marker
from rtbci.wording import counted

TR_TOLERANCE = 0.01
FEWEST_VOLUMES = 4
RATE_TOLERANCE = 0.001
MOST_SECONDS = 1e8  # more than any recording, and less than a date in Unix time


def with_sidecars(recording: Recording) -> Recording:
    """Return the recording as its data set describes it. A file outside BIDS stays as it is."""
    path = recording.path
    if not entity(path, "sub") or recording.samples == 0:
        return recording
    notes = doubts_about_order(path)
    info, bad = with_channels(recording.info, table_for(path, "channels"), notes)
    stated = _positive(settings_for(path, "eeg"), "SamplingFrequency")
    if stated and not math.isclose(stated, info.rate, rel_tol=RATE_TOLERANCE):
        notes.append(
            f"{path}: its rate of {info.rate:g} Hz is used, but its _eeg.json says {stated:g}. "
            "Correct whichever is wrong."
        )
    table = table_for(path, "events")
    events = read_events(table, notes) if table else []
    start = float(recording.read(0, 1).stamps[0])
    scan = _find_scan(recording, start)
    if table and scan and table_for(scan.path, "events") == table:
        events = [event._replace(onset=event.onset + (scan.start or 0)) for event in events]
        notes.append(_about_shared_events(table, path, scan))
    length = float(recording.read(recording.samples - 1, recording.samples).stamps[0]) - start
    if late := sum(event.onset > length + 1 for event in events):
        notes.append(
            f"{table}: {path.name} ends at {length:.1f} s, before {late} of "
            f"{counted(len(events), 'event')}. Check that the onsets are in seconds."
        )
    # The file's own markers stay, but where the table has their name, it may have corrected them.
    listed = [Marker(start + event.onset, event.name) for event in events if event.name]
    listed += [Marker(start + onset, name) for onset, name in _told_apart_by_value(events)]
    names = {marker.name for marker in listed}
    markers = [*(marker for marker in recording.markers if marker.name not in names), *listed]
    return dataclasses.replace(
        recording,
        info=info,
        markers=tuple(sorted(markers, key=lambda marker: marker.time)),
        sidecars=Sidecars(table, tuple(events), bad, scan, tuple(notes)),
    )


def read_events(path: Path, notes: list[str]) -> list[Event]:
    """Return the events of a table in order of time, named by `trial_type` or else `value`."""
    table, events, untimed = read_table(path, "onset"), [], []
    if not table.rows:
        notes.append(f"{path}: it lists no events. If it should, get the whole file again.")
    elif not {"trial_type", "value"} & set(table.columns):
        notes.append(f"{path}: its events have no names. Call the column of names `trial_type`.")
    for row, (onset, duration) in zip(table.rows, table.numbers("onset", "duration"), strict=True):
        name = row.cells.get("trial_type") or row.cells.get("value", "")
        stated = row.cells.get("event_kind", "phase")
        if duration < 0:
            raise InputError(f"{path}:{row.line}: the duration is below 0. Correct it.")
        if abs(onset) > MOST_SECONDS or duration > MOST_SECONDS:
            raise InputError(
                f"{path}:{row.line}: this event lies beyond any recording. Give onset and "
                "duration in seconds, and count from the first sample."
            )
        if math.isnan(onset):
            untimed.append(row.line)
        elif stated == "marker":
            events.append(Event(onset, 0.0, name.removeprefix("marker:"), "marker", row.cells))
        elif stated in ("phase", "bad"):
            kind: Literal["bad", "phase"] = "bad" if name[:4].casefold() == "bad_" else "phase"
            events.append(Event(onset, duration if duration > 0 else 0.0, name, kind, row.cells))
    if untimed:
        notes.append(f"{path}:{untimed[0]}: left out {counted(len(untimed), 'row')} with no onset.")
    return sorted(events, key=lambda event: event.onset)


def _about_shared_events(table: Path, eeg: Path, scan: Scan) -> str:
    shared = f"{table} also describes {scan.path.name}"
    own = f"{eeg.stem.removesuffix('_eeg')}_events.tsv beside the EEG"
    if scan.start is None:
        return (
            f"{shared}, but the EEG has no marker for each volume, so its onsets are counted from "
            f"the EEG's start. If the scan began later, put the EEG's onsets into {own}."
        )
    return (
        f"{shared}, so its onsets are counted from the first volume, {scan.start:g} s into the "
        f"EEG. If they count from the EEG's start, copy it to {own}."
    )


def _told_apart_by_value(events: Sequence[Event]) -> list[tuple[float, str]]:
    """Return `stimulus/1` and `stimulus/2` where one `trial_type` has several values."""
    valued = [e for e in events if e.kind == "phase" and {"trial_type", "value"} <= set(e.cells)]
    values: dict[str, set[str]] = defaultdict(set)
    for event in valued:
        values[event.name].add(event.cells["value"])
    return [(e.onset, f"{e.name}/{e.cells['value']}") for e in valued if len(values[e.name]) > 1]


def repetition_time(scan: Path) -> float | None:
    return _positive(settings_for(scan, "bold"), "RepetitionTime")


def _find_scan(recording: Recording, start: float) -> Scan | None:
    if (path := scan_of(recording.path)) is None:
        return None
    tr = repetition_time(path)
    first = _first_volume(recording.markers, tr) if tr else None
    return Scan(path, tr, None if first is None else first - start)


def _first_volume(markers: Sequence[Marker], tr: float) -> float | None:
    """Return when the marker that comes once in each TR first does so."""
    times: dict[str, list[float]] = defaultdict(list)
    for marker in markers:
        if not marker.name.casefold().startswith("sync"):  # the SyncBox reports every 2 s
            times[marker.name].append(marker.time)
    for each in sorted(times.values(), key=len, reverse=True):
        is_tr = np.abs(np.diff(each) / tr - 1) < TR_TOLERANCE
        if len(each) >= FEWEST_VOLUMES and is_tr.mean() > 0.8:
            return each[int(is_tr.argmax())]
    return None


def _positive(settings: Json, key: str) -> float | None:
    try:
        number = float(settings[key])
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    return number if 0 < number < math.inf else None
