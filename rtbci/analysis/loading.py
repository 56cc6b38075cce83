"""Reads a run from whatever holds it: a journal, a BIDS data set or another program's file.

`batch` calls `load_run` for each file, so that no analysis needs to know a file format.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from rtbci.analysis import bids_input
from rtbci.analysis.runs import LoadedPhase, LoadedRun, RoiSeries
from rtbci.analysis.samples import Grid, to_grid
from rtbci.errors import InputError, listing
from rtbci.files.hints import NO_HINTS, Hints
from rtbci.files.markers import NO_PHASE, match_markers, unnamed_cues
from rtbci.files.recording import VALUES_PER_READ, Recording
from rtbci.messages import Marker, SourceMarker
from rtbci.protocol.roles import roles_of
from rtbci.recompute.data_sets import cues_among
from rtbci.recompute.inputs import misreadings, read_corrected
from rtbci.recording.contents import Contents, read_contents
from rtbci.recording.reader import JOURNAL_NAME, JournalReader
from rtbci.sources.base import EegSourceSettings


@dataclass(frozen=True)
class ReadOptions:
    """How to read recordings: the markers that start phases, and what a file does not say."""

    markers: Mapping[str, str] | None = None
    hints: Hints = NO_HINTS
    amplifier: EegSourceSettings | None = None


def load_run(path: Path, reading: ReadOptions) -> LoadedRun:
    if path.name != JOURNAL_NAME:
        return _load_file(path, reading)
    run = _load_journal(path)
    return replace(run, phases=renamed(run.phases, reading.markers or {}))


def _load_file(path: Path, reading: ReadOptions) -> LoadedRun:
    recording, info = read_corrected(path, reading.hints, reading.amplifier)
    if not all(label for label, is_eeg in zip(info.labels, info.is_eeg, strict=True) if is_eeg):
        raise InputError(f"{path} does not name its channels. List them with --labels C3,Cz,...")
    doubts = misreadings(recording, info, reading.markers, reading.hints, reading.amplifier)
    scanner = [SourceMarker(marker.time, marker.name) for marker in recording.markers]
    chunks = recording.chunks(max(1, VALUES_PER_READ // len(info.labels)))
    grid = to_grid(chain(scanner, chunks), info, {}, str(path))
    mapping, sidecars, notes = reading.markers or {}, recording.sidecars, (*doubts, *grid.notes)
    # Events go first, unless --markers names only markers that the EEG file itself holds.
    is_own_named = not cues_among(recording, mapping) and match_markers(recording, mapping)
    if sidecars and sidecars.events and not is_own_named:
        seconds = grid.eeg.shape[1] / grid.rate
        phases = renamed(list(bids_input.phases_of(sidecars.events, seconds)), mapping)
    else:
        phases = _marked_phases(recording, mapping, grid)
        notes += tuple(unnamed_cues(recording, mapping))
    run = LoadedRun(path.stem, "", str(path), grid.eeg, grid.labels, grid.rate, phases, {}, notes)
    return bids_input.completed(run, path, sidecars) if sidecars else run


def _marked_phases(
    recording: Recording, mapping: Mapping[str, str], grid: Grid
) -> tuple[LoadedPhase, ...]:
    markers: Sequence[Marker] = recording.markers
    if mapping and not (markers := match_markers(recording, mapping)):
        raise InputError(
            f"{recording.path}: none of the markers {listing(mapping)} is in this recording. It "
            f"has {listing(sorted({m.name for m in recording.markers}))}. Correct --markers."
        )
    onsets = [grid.seconds_at(marker.time) for marker in markers]
    ends = [*onsets[1:], grid.eeg.shape[1] / grid.rate]
    return tuple(
        LoadedPhase(m.name, a, b - a)
        for m, a, b in zip(markers, onsets, ends, strict=False)
        if m.name != NO_PHASE
    )


def _load_journal(path: Path) -> LoadedRun:
    journal, origin = JournalReader(path), str(path.parent)
    contents, result = read_contents(journal)
    header = journal.header
    assert header.run is not None
    journal.require_eeg()
    computation, rate = journal.protocol.computation, header.eeg.rate
    grid = to_grid(journal.records(), header.eeg, header.models, origin, computation)
    phases = tuple(
        LoadedPhase(
            each.phase.name, each.start / rate, (each.stop - each.start) / rate, each.phase.values
        )
        for each in result.events
    )
    notes = grid.notes
    if contents.end is None or contents.end.reason:
        notes += (f"{origin}: the run did not finish. What it recorded is used.",)
    rois = {name: _roi_series(name, contents) for name in journal.protocol.roi_inputs}
    name, session = header.run.name, header.session
    run = LoadedRun(name, session, origin, grid.eeg, grid.labels, grid.rate, phases, rois, notes)
    # A displacement is from the volume before, so the head moved during either.
    moved = tuple(
        ((v.number - 1) * rois[v.input].tr, (v.number + 1) * rois[v.input].tr)
        for v in contents.volumes
        if v.has_moved
    )
    return replace(run, role=roles_of(journal.protocol).get(name), moved=moved)


def _roi_series(name: str, contents: Contents) -> RoiSeries:
    roi = contents.journal.protocol.roi_inputs[name]
    volumes = [volume for volume in contents.volumes if volume.input == name]
    values = np.full((max((v.number for v in volumes), default=-1) + 1, len(roi.channels)), np.nan)
    motion = np.full((len(values), 6), np.nan)
    for volume in reversed(volumes):  # of two with one number the first counts, as in the engine
        values[volume.number] = np.nan if volume.has_moved else volume.values
        motion[volume.number] = volume.realignment or np.nan
    return RoiSeries(roi.channels, roi.tr, values, motion if np.isfinite(motion).any() else None)


def renamed(phases: Sequence[LoadedPhase], markers: Mapping[str, str]) -> tuple[LoadedPhase, ...]:
    """Where phases have their own names and lengths, --markers only renames them."""
    names = {key.casefold(): name for key, name in markers.items()}
    return tuple(
        replace(p, name=names.get(p.name.casefold(), p.name))
        for p in phases
        if names.get(p.name.casefold()) != NO_PHASE
    )
