"""Pairs recordings and ROI tables with a protocol's runs, and checks them before a replay."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from rtbci.arrays import Floats
from rtbci.errors import InputError, listing, suggest
from rtbci.files.hints import Hints
from rtbci.files.markers import NO_PHASE, PAUSE_MARKER, match_markers, unnamed_cues
from rtbci.files.recording import Recording
from rtbci.files.roi_table import read_roi_table
from rtbci.messages import EegInfo, Volume
from rtbci.models import Model
from rtbci.preflight.findings import enforce
from rtbci.preflight.quality import channel_quality, to_microvolts
from rtbci.preflight.recorded import MISREADINGS, check_recording
from rtbci.preflight.region_filters import RegionFilters, check_regions, seconds_needed
from rtbci.preflight.signal import without_dead
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun, make_plan
from rtbci.protocol.rois import check_without_realignment
from rtbci.recompute import data_sets
from rtbci.recompute.opening import open_file_or_run
from rtbci.recompute.phases import Schedule, check_markers, from_trigger, schedule_from_markers
from rtbci.recompute.recorded_phases import recorded_schedule
from rtbci.recompute.sampled import RecordedStream, find_inputs
from rtbci.recompute.without_eeg import read_clock
from rtbci.recording.model_supply import check_training
from rtbci.recording.reader import JOURNAL_NAME, JournalFile, JournalReader, is_journal
from rtbci.rig import Rig
from rtbci.sources.base import EegSourceSettings

QUALITY_SECONDS = 10.0


def check_tables(protocol: Protocol, tables: Mapping[str, Sequence[Path]], files: int) -> None:
    for name, paths in tables.items():
        if name not in (known := [*protocol.roi_inputs, *protocol.sampled_inputs]):
            what = "input beside the EEG called" if protocol.sampled_inputs else "ROI input"
            raise InputError(
                f"--input: the protocol has no {what} '{name}'. {suggest(name, known)}"
            )
        if len(paths) != files:
            raise InputError(
                f"--input: '{name}' has {len(paths)} table(s) for {files} recording(s). "
                "Give it once for each recording, in the same order."
            )


def doubts_about(volumes: Sequence[Volume], protocol: Protocol, duration: float) -> Iterator[str]:
    for name, roi in protocol.roi_inputs.items():
        own = [volume for volume in volumes if volume.input == name]
        if abs(len(own) - duration / roi.tr) > 2:
            yield (
                f"input '{name}' has {len(own)} volumes, but the recording has time for "
                f"{duration / roi.tr:.0f}. Check the table and the protocol's `tr`."
            )
        if unusable := sum(not all(value > 0 for value in volume.values) for volume in own):
            yield f"input '{name}': {unusable} volumes have a value that is missing or not above 0."


def read_volumes(
    protocol: Protocol,
    name: str,
    tables: Sequence[Path] | None,
    index: int,
    recording: Recording,
    start: float,
) -> list[Volume]:
    roi = protocol.roi_inputs[name]
    if tables:
        table: Floats | None = read_roi_table(tables[index], roi.channels)
    elif recording.info.is_clock and not is_journal(recording.path):
        table = read_roi_table(recording.path, roi.channels)
    else:
        table = data_sets.exported_values(recording, roi.channels)
    if table is not None:
        rows = enumerate(table.tolist())
        return [Volume(start + (n + 1) * roi.tr, name, n, tuple(values)) for n, values in rows]
    journal = as_journal(recording)
    recorded = journal.protocol.roi_inputs.get(name) if journal else None
    if not (
        journal and recorded and recorded.tr == roi.tr and {*roi.channels} <= {*recorded.channels}
    ):
        raise InputError(
            f"{recording.path} has no values for the protocol's input '{name}'. "
            f"{data_sets.about_images(recording)}"
            f"Give a table of {listing(roi.channels)} with --input {name}=FILE."
        )
    columns = [recorded.channels.index(channel) for channel in roi.channels]
    return [
        replace(each, values=tuple(each.values[column] for column in columns))
        for each in journal.records()
        if isinstance(each, Volume) and each.input == name
    ]


def as_journal(recording: Recording) -> JournalReader | None:
    """Return the recording as a run of rtbci's, if it is one."""
    try:
        return JournalReader(recording.path)
    except InputError:
        return None


@dataclass(frozen=True)
class ReplayInput:
    """One recording, ready to be replayed as one run."""

    recording: Recording
    eeg: EegInfo
    run: PlannedRun
    start: float  # the first sample's stamp
    duration: float
    volumes: list[Volume]  # in order of time
    warnings: list[str]
    source_filters: dict[str, Model]
    schedule: Schedule  # its phases are those of `run`
    streams: list[RecordedStream]  # the inputs such as EMG that are not columns of the EEG


def with_recorded_values(protocol: Protocol, path: Path | None) -> Protocol:
    """Give a protocol the parameters with which one of rtbci's own runs began, where they fit."""
    path = path / JOURNAL_NAME if path and path.is_dir() else path
    if protocol.parameters and path and is_journal(path):
        for name, text in JournalFile(path).header.parameters.items():
            with suppress(InputError):
                protocol = protocol.with_values({name: text})
    return protocol


def load_inputs(
    protocol: Protocol,
    runs: Sequence[PlannedRun],
    files: Sequence[Path],
    markers: Mapping[str, str] | None,
    tables: Mapping[str, Sequence[Path]],
    rig: Rig | None,
    hints: Hints,
) -> list[ReplayInput]:
    check_tables(protocol, tables, len(files))
    source = rig.eeg_source_of(protocol) if rig and protocol.has_eeg else None
    if protocol.has_eeg:
        opened = [read_corrected(file, hints, source) for file in files]
    else:
        opened = [(clock := read_clock(protocol, file), clock.info) for file in files]
    recordings = [recording for recording, _ in opened]
    if markers:
        check_markers(protocol, markers, recordings)
    inputs, supply = [], RegionFilters(protocol)
    for index, (recording, eeg) in enumerate(opened):
        if recording.samples == 0:
            raise InputError(f"{recording.path} holds no samples. Check that it is the right file.")
        if protocol.has_eeg and not any(eeg.labels):
            raise InputError(
                f"{recording.path} does not name its {len(eeg.labels)} channels. List the names, "
                "in order, with --labels C3,Cz,... or under `labels` in a rig file."
            )
        own_files = {name: paths[index] for name, paths in tables.items()}
        eeg, streams, doubts = find_inputs(protocol, recording, eeg, own_files, rig)
        cues = markers or data_sets.events_as_phases(protocol, recording)
        doubts += misreadings(recording, eeg, cues, hints, source)
        recording = data_sets.without_bad_stretches(recording)
        scan_start = data_sets.scan_start(recording)
        trigger = rig.trigger if rig and protocol.has_eeg else None  # a table begins with the run
        if trigger and trigger.marker and not cues and not as_journal(recording):
            recording = from_trigger(recording, trigger, protocol.tr)
        eeg, dead = _without_dead_channels(recording, eeg)
        start = float(recording.read(0, 1).stamps[0])
        last = float(recording.read(recording.samples - 1, recording.samples).stamps[0])
        duration = last - start + 1 / eeg.rate
        run = runs[min(index, len(runs) - 1)]
        schedule, warnings = _schedule(protocol, run, recording, cues, start, duration)
        warnings += data_sets.check_sidecars(protocol, recording, has_phases=bool(cues))
        run = replace(run, phases=schedule.phases)
        check_training(
            protocol,
            replace(run, phases=tuple(p for p in run.phases if p.onset < duration)),
            recording.path,
        )
        first = max(start, scan_start)
        volumes = [
            volume
            for name in protocol.roi_inputs
            for volume in read_volumes(protocol, name, tables.get(name), index, recording, first)
        ]
        for name in {v.input for v in volumes} - {v.input for v in volumes if v.realignment}:
            check_without_realignment(protocol, name, f"{recording.path}, input '{name}'")
        volumes.sort(key=lambda volume: volume.time)
        warnings += [*doubts, *doubts_about(volumes, protocol, duration - (first - start))]
        if dead:
            warnings.append(f"{recording.path.name} begins with no signal on {listing(dead)}.")
        filters = supply.filters(eeg, _opening(recording, eeg, seconds_needed(protocol)))
        warnings += enforce(check_regions(filters, eeg))
        inputs.append(
            ReplayInput(
                recording, eeg, run, start, duration, volumes, warnings, filters, schedule, streams
            )
        )
    return inputs


def misreadings(
    recording: Recording,
    eeg: EegInfo,
    markers: Mapping[str, str] | None,
    hints: Hints,
    source: EegSourceSettings | None,
) -> list[str]:
    """Refuse a wrong rate and cues on another clock, and return the lesser doubts."""
    if eeg.is_clock or is_journal(recording.path):  # that was judged when it was recorded
        return []
    findings = check_recording(
        recording,
        eeg,
        match_markers(recording, markers) if markers else (),
        rate_is_given=hints.rate is not None,
        rig_states_unit=source is not None and source.unit is not None,
    )
    return enforce([each for each in findings if each.check in MISREADINGS])


def _schedule(
    protocol: Protocol,
    run: PlannedRun,
    recording: Recording,
    markers: Mapping[str, str] | None,
    start: float,
    duration: float,
) -> tuple[Schedule, list[str]]:
    """Return the phases that the markers give, or else the recorded ones, or else the planned."""
    recorded = JournalFile(recording.path).header.run if is_journal(recording.path) else None
    if markers:
        cues = {phase.name for phase in recorded.phases} if recorded else None
        markers = {PAUSE_MARKER: NO_PHASE, **markers} if recorded else markers
        schedule = schedule_from_markers(recording, markers, run, start, duration)
        schedule = data_sets.with_durations(schedule, recording, markers)
        among = cues or data_sets.cues_among(recording, markers)
        return schedule, unnamed_cues(recording, markers, among)
    if recorded is None:
        return Schedule(run.phases, is_fixed=False), []
    warnings = []
    if recorded.name != run.name and recorded.name in [r.name for r in make_plan(protocol, "1", 0)]:
        warnings.append(
            f"{recording.path} was recorded as run '{recorded.name}', and is replayed as "
            f"'{run.name}'. If that is not meant, give --runs {recorded.name}."
        )
    return recorded_schedule(protocol, run, recording, JournalReader(recording.path)), warnings


def read_corrected(
    path: Path, hints: Hints, source: EegSourceSettings | None
) -> tuple[Recording, EegInfo]:
    """Open a file or a run's folder, and describe it as a rig corrects it. Hints come first."""
    if source is None:
        recording = open_file_or_run(path, hints)
        return recording, recording.info
    hints = source.complete_hints(hints)
    recording = open_file_or_run(path, hints)
    return recording, source.model_copy(update={"labels": hints.labels}).correct(recording.info)


def _opening(recording: Recording, eeg: EegInfo, seconds: float) -> Floats:
    """Return the first seconds, in microvolts."""
    if eeg.is_clock:
        return np.empty((0, 0))
    count = min(recording.samples, max(1, round(seconds * eeg.rate)))
    return to_microvolts([recording.read(0, count).data], eeg)


def _without_dead_channels(recording: Recording, eeg: EegInfo) -> tuple[EegInfo, list[str]]:
    """Keep channels that begin flat out of averages, as a live run does. Also name them."""
    if eeg.is_clock:
        return eeg, []
    living = without_dead(eeg, channel_quality(_opening(recording, eeg, QUALITY_SECONDS), eeg))
    states = zip(eeg.labels, eeg.is_eeg, living.is_eeg, strict=True)
    dead = [label for label, was, still in states if was and not still]
    return living if any(living.is_eeg) else eeg, dead  # a file may well begin with padding
