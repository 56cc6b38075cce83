"""Chooses the recordings of a BIDS data set for a replay, and applies what it says about each."""

import dataclasses
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from rtbci.arrays import Floats
from rtbci.errors import InputError, listing, suggest
from rtbci.files.bids.layout import entity, find_recordings, find_scans, start_of
from rtbci.files.bids.recording import TR_TOLERANCE
from rtbci.files.bids.rois import exported_rois
from rtbci.files.markers import match_markers
from rtbci.files.recording import Recording
from rtbci.messages import Marker, Samples
from rtbci.protocol.checks import longest_phases
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedPhase
from rtbci.recompute.phases import Schedule
from rtbci.wording import counted

SHORTEST_PHASE = 1.0  # seconds; a shorter duration is taken for that of the cue
_SAME_MOMENT = 0.05


def recordings_in(path: Path) -> list[Path]:
    """Return the recordings of a data set, subject or session, and nothing for any other path."""
    if not path.is_dir():
        return []
    found = find_recordings(path)
    if not found and ((scans := find_scans(path)) or (path / "dataset_description.json").exists()):
        beside = f", only {counted(len(scans), 'fMRI run')}" if scans else ""
        raise InputError(
            f"{path} holds no EEG recording{beside}. They are the files "
            "sub-*/eeg/*_eeg.vhdr, .edf, .bdf or .set. Download them too."
        )
    return found


def by_subject(paths: Sequence[Path]) -> dict[str, list[Path]]:
    """Return each subject's recordings if a data set's folder is among `paths`, or else nothing."""
    inside = {path: recordings_in(path) for path in paths}
    subjects: dict[str, list[Path]] = {}
    for path, found in inside.items() if any(inside.values()) else ():
        if not found and not entity(path, "sub"):
            raise InputError(f"{path} is not part of a BIDS data set. Replay it by itself.")
        for file in found or [path]:
            subjects.setdefault(entity(file, "sub"), []).append(file)
    return subjects


def pick_tasks(
    files: Sequence[Path], runs: Sequence[str], wanted: Sequence[str] | None
) -> tuple[list[Path], Sequence[str] | None]:
    """Return the recordings to replay, and the runs that they stand for, as `--runs` gives them.

    `wanted` may name tasks. A task with the name of one of the protocol's `runs` is that run.
    """
    tasks = {file: _label(entity(file, "task")) for file in files}
    run_of = {_label(name): name for name in runs}
    labels = [_label(name) for name in wanted or ()]
    for name, label in zip(wanted or (), labels, strict=True):
        if label not in (*tasks.values(), *run_of):
            known = [*dict.fromkeys(entity(file, "task") for file in files), *runs]
            raise InputError(
                f"--runs: neither a task of sub-{entity(files[0], 'sub')} nor a run of the "
                f"protocol is called '{name}'. {suggest(name, known)}"
            )
    chosen = [file for file in files if tasks[file] in labels]
    if chosen and not all(tasks[file] in run_of for file in chosen):
        return sorted(chosen, key=lambda file: labels.index(tasks[file])), None
    chosen = chosen or list(files)
    if not all(tasks[file] in run_of for file in chosen):
        return chosen, wanted
    if wanted and (absent := [name for name in wanted if _label(name) not in tasks.values()]):
        raise InputError(
            f"--runs: sub-{entity(files[0], 'sub')} has no task {listing(absent)}. Leave it out."
        )
    chosen.sort(key=lambda file: (*start_of(file), list(run_of).index(tasks[file])))
    return chosen, [run_of[tasks[file]] for file in chosen]


def doubts_about_pairing(file: Path, run: str) -> list[str]:
    """Warn where only the order made a task stand for a run."""
    if _label(task := entity(file, "task")) == _label(run):
        return []
    return [
        f"{file.name}: task '{task}' is replayed as the run '{run}', by its place in the order. "
        "To choose, name the tasks with --runs, or give the files themselves."
    ]


def _label(name: str) -> str:
    """BIDS labels have only letters and digits."""
    return re.sub(r"[\W_]", "", name.casefold())


def event_names(recording: Recording) -> list[str]:
    events = recording.sidecars.events if recording.sidecars else ()
    return sorted({event.name for event in events if event.kind == "phase" and event.name})


def events_as_phases(protocol: Protocol, recording: Recording) -> dict[str, str] | None:
    """Return the phase of each event that has its name, unless a lone one fits by chance."""
    phases = {_label(name): name for name in longest_phases(protocol.trials.values())}
    names = event_names(recording)
    found = {name: phases[_label(name)] for name in names if _label(name) in phases}
    return found if found and len(found) >= min(2, len(names)) else None


def cues_among(recording: Recording, markers: Mapping[str, str]) -> Collection[str] | None:
    """Return the events' names if `markers` names events, since the file's own repeat them."""
    names = event_names(recording)
    return names if {_label(key) for key in markers} & set(map(_label, names)) else None


def with_durations(
    schedule: Schedule, recording: Recording, markers: Mapping[str, str]
) -> Schedule:
    """End a phase with its event, where that is before the next phase begins."""
    if recording.sidecars is None:
        return schedule
    long = [event for event in recording.sidecars.events if event.duration >= SHORTEST_PHASE]
    # Each event's number stands in for its time, so that it is found again under its phase's name.
    numbered = tuple(Marker(number, event.name) for number, event in enumerate(long))
    ends = {}
    for marker in match_markers(dataclasses.replace(recording, markers=numbered), markers):
        event = long[int(marker.time)]
        ends[round(max(event.onset, 0), 3), marker.name] = event.onset + event.duration
    phases: list[PlannedPhase] = []
    breaks = list(schedule.breaks)
    for phase in schedule.phases:
        end = ends.get((round(phase.onset, 3), phase.name), math.inf)
        is_shorter = phase.onset < end < phase.onset + phase.duration - _SAME_MOMENT
        phases.append(replace(phase, duration=end - phase.onset) if is_shorter else phase)
        breaks += [end] * is_shorter
    return dataclasses.replace(schedule, phases=tuple(phases), breaks=tuple(sorted(breaks)))


def without_bad_stretches(recording: Recording) -> Recording:
    """Make NaN of the samples in `BAD_` events. An export has filled its lost samples in."""
    events = recording.sidecars.events if recording.sidecars else ()
    if not (bad := [(e.onset, e.onset + e.duration) for e in events if e.kind == "bad"]):
        return recording
    origin = float(recording.read(0, 1).stamps[0]) - 0.5 / recording.info.rate

    def read(start: int, stop: int) -> Samples:
        samples = recording.read(start, stop)
        data = samples.data.astype(float)
        for first, last in np.searchsorted(samples.stamps - origin, bad):
            data[first:last] = np.nan
        return Samples(samples.stamps, data)

    return dataclasses.replace(recording, read=read)


def scan_start(recording: Recording) -> float:
    """Return the stamp at which the fMRI run in `func/` begins, or else minus infinity."""
    scan = recording.sidecars and recording.sidecars.scan
    if not scan or scan.start is None:
        return -math.inf
    return float(recording.read(0, 1).stamps[0]) + scan.start


def about_images(recording: Recording) -> str:
    scan = recording.sidecars and recording.sidecars.scan
    return f"A replay takes only the TR of {scan.path.name}, and not its images. " if scan else ""


def exported_values(recording: Recording, channels: Sequence[str]) -> Floats | None:
    """Return volumes × `channels`, if the recording is an export that has them."""
    for rois in exported_rois(recording.path).values() if recording.sidecars else ():
        if set(channels) <= set(rois.channels):
            return rois.values[:, [rois.channels.index(name) for name in channels]]
    return None


def check_sidecars(protocol: Protocol, recording: Recording, has_phases: bool) -> Iterator[str]:
    """Yield the warnings about a data set's recording. Refuse a protocol with another TR."""
    if (sidecars := recording.sidecars) is None:
        return
    yield from sidecars.notes
    if sidecars.bad_channels:
        yield (
            f"{recording.path.name}: {listing(sidecars.bad_channels)} marked bad, and so left out "
            "of averages. A signal that names such a channel still uses it."
        )
    if not has_phases and (names := event_names(recording)):
        yield (
            f"{sidecars.events_table}: its events ({listing(names)}) are not the protocol's "
            "phases, so the protocol's own schedule is used. Give each a phase with --markers."
        )
    scan = sidecars.scan
    for name, roi in protocol.roi_inputs.items():
        if scan and scan.tr and abs(roi.tr / scan.tr - 1) > TR_TOLERANCE:
            raise InputError(
                f"{scan.path} has a TR of {scan.tr:g} s, but the protocol's input '{name}' has "
                f"{roi.tr:g} s. Correct the protocol's `tr`."
            )
