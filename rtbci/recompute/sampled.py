"""Finds a replay's inputs beside the EEG, such as EMG, and hands out their samples by time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from rtbci.errors import InputError
from rtbci.files.hints import NO_HINTS
from rtbci.files.readers import find_stream, read_recording
from rtbci.files.recording import Recording
from rtbci.messages import EegInfo, SampledInfo, Samples, StreamSamples
from rtbci.preflight.sampled import check_input
from rtbci.protocol.load import Protocol
from rtbci.protocol.sampled import attach, in_columns, in_stream, missing_columns
from rtbci.recording.reader import JOURNAL_NAME, JournalFile, is_journal
from rtbci.rig import Rig
from rtbci.sources.base import EegSourceSettings
from rtbci.sources.columns import ColumnsSettings

CHECKED_SECONDS = 10.0
LEAD_SECONDS = 1.0  # of a stream before the EEG's first sample, as a live run has some too


@dataclass(frozen=True)
class RecordedStream:
    """An input that is a file or a stream of its own."""

    name: str
    recording: Recording
    shift: float  # what puts its stamps on the EEG's clock


class StreamFeed:
    """Hands out such a stream's samples as far as the replay has come."""

    def __init__(self, stream: RecordedStream, start: float) -> None:
        self._stream, self._first = stream, start - LEAD_SECONDS
        self._chunks = stream.recording.chunks(round(stream.recording.info.rate))
        self._rest: Samples | None = None

    def until(self, time: float) -> Iterator[StreamSamples]:
        while chunk := self._rest or next(self._chunks, None):
            stamps = chunk.stamps + self._stream.shift
            later = np.flatnonzero(stamps > time)
            stop = int(later[0]) if len(later) else len(stamps)
            self._rest = Samples(chunk.stamps[stop:], chunk.data[stop:]) if len(later) else None
            if (is_wanted := stamps[:stop] >= self._first).any():
                data = chunk.data[:stop][is_wanted]
                yield StreamSamples(self._stream.name, stamps[:stop][is_wanted], data)
            if self._rest:
                return


def find_inputs(
    protocol: Protocol,
    recording: Recording,
    eeg: EegInfo,
    files: Mapping[str, Path],
    rig: Rig | None,
) -> tuple[EegInfo, list[RecordedStream], list[str]]:
    """Return the EEG's description with every such input, their streams, and warnings."""
    streams = []
    warnings: list[str] = []
    for name, wanted in protocol.sampled_inputs.items():
        source = rig.sampled_source_of(protocol, name) if rig else None
        own = source if isinstance(source, EegSourceSettings) else None
        names = source.channels if isinstance(source, ColumnsSettings) else {}
        before = _as_recorded(recording.path, name)
        if before and not before.stream and not names:
            names = {c: eeg.labels[i] for c, i in zip(before.channels, before.columns, strict=True)}
        is_apart = bool((before and before.stream) or missing_columns(wanted, eeg, names))
        found = None
        if name in files:
            found = _read_file(files[name], name, wanted.kind, wanted.channels, own)
        elif is_apart:
            found = _read_stream(recording.path, name, wanted.kind, wanted.channels, own)
        if found:
            info = _corrected(found, own, name)
            eeg = attach(eeg, in_stream(name, wanted, info))
            streams.append(stream := RecordedStream(name, found, _shift(found, recording)))
            warnings += _doubts(stream, recording)
        else:
            way_out = f"Give its recording with --input {name}=FILE, or map its channels in a rig."
            scale = source.scale if isinstance(source, ColumnsSettings) else None
            eeg = attach(eeg, in_columns(name, wanted, eeg, names, way_out), scale)
        holder, other = found or recording, eeg.others[-1]
        opening = holder.read(0, min(holder.samples, round(CHECKED_SECONDS * holder.info.rate)))
        states_unit = rig is not None and rig.states_unit(protocol, other)
        for finding in check_input(protocol, other, eeg, [opening.data], states_unit):
            if finding.level == "failure" and finding.is_wrong_input:
                raise InputError(f"{holder.path}: {finding.text}")
            if finding.level == "warning":  # the replay itself tells of a dead channel
                warnings.append(finding.text)
    return eeg, streams, warnings


def _as_recorded(path: Path, name: str) -> SampledInfo | None:
    others = JournalFile(path).header.eeg.others if is_journal(path) else ()
    return next((each for each in others if each.name == name), None)


def _read_file(
    path: Path, name: str, kind: str, channels: tuple[str, ...], own: EegSourceSettings | None
) -> Recording:
    if (path / JOURNAL_NAME).is_file():
        path /= JOURNAL_NAME
    if is_journal(path):  # the XDF reader knows no checksums
        JournalFile(path).check()
    found = _read_stream(path, name, kind, channels, own)
    found = found or read_recording(path, own.complete_hints(NO_HINTS) if own else NO_HINTS)
    if found.samples == 0:
        raise InputError(f"{path} holds no samples. Check that it is the right file.")
    return found


def _read_stream(
    path: Path, name: str, kind: str, channels: tuple[str, ...], own: EegSourceSettings | None
) -> Recording | None:
    chosen = own.model_dump(include={"name", "type", "source_id"}, exclude_none=True) if own else {}
    choices = [{"name": name}] if is_journal(path) else [chosen, {"type": kind}]
    return find_stream(path, choices, channels)


def _corrected(found: Recording, own: EegSourceSettings | None, name: str) -> EegInfo:
    if before := _as_recorded(found.path, name):  # what the rig said then, such as its notch
        kept = before.stream
        if kept and not own and kept.labels == found.info.labels:
            return replace(found.info, notch=kept.notch, max_step=kept.max_step)
    return own.correct(found.info) if own else found.info


def _extent(recording: Recording) -> tuple[float, float]:
    first, last = (recording.read(at, at + 1).stamps[0] for at in (0, recording.samples - 1))
    return float(first), float(last)


def _shift(found: Recording, eeg: Recording) -> float:
    """XDF files that overlap in time share LSL's clock. Other files are taken to begin together."""
    (first, last), (start, end) = _extent(found), _extent(eeg)
    are_xdf = all(each.path.suffix.lower() == ".xdf" for each in (found, eeg))
    is_same = found.path == eeg.path
    return 0.0 if is_same or (are_xdf and first < end and start < last) else start - first


def _doubts(stream: RecordedStream, eeg: Recording) -> Iterator[str]:
    (first, last), (start, end) = _extent(stream.recording), _extent(eeg)
    if stream.shift and abs((last - first) - (end - start)) > 1:
        yield (
            f"input '{stream.name}': {stream.recording.path.name} lasts {last - first:.1f} s and "
            f"the EEG {end - start:.1f} s. They are taken to begin together. Check that they do."
        )
