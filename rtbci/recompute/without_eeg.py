"""Opens a run's journal or a table of ROI values, for the replay of a protocol without EEG."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from rtbci.arrays import Floats
from rtbci.errors import InputError, listing
from rtbci.files.recording import Recording
from rtbci.files.roi_table import read_roi_table
from rtbci.messages import CLOCK, ClockOffset, EegInfo, Marker, Samples
from rtbci.protocol.load import Protocol
from rtbci.recording.reader import JOURNAL_NAME, JournalReader, is_journal

_TABLES = (".tsv", ".csv", ".txt")


def read_clock(protocol: Protocol, path: Path) -> Recording:
    """Return a recording that has times and markers, but no channels."""
    if (path / JOURNAL_NAME).is_file():
        path /= JOURNAL_NAME
    if is_journal(path):
        return _of_journal(JournalReader(path))
    roi = next(iter(protocol.roi_inputs.values()))
    if path.suffix.lower() not in _TABLES:
        raise InputError(
            f"{path}: protocol '{protocol.name}' reads no EEG, only ROI values. Give a run's "
            f"folder, or a table ({listing(_TABLES)}) of {listing(roi.channels)}."
        )
    seconds = len(read_roi_table(path, roi.channels)) * roi.tr
    stamps = np.arange(round(seconds * CLOCK.rate)) / CLOCK.rate
    return _recording(path, replace(CLOCK, name=path.name), stamps, ())


def _of_journal(journal: JournalReader) -> Recording:
    """A run that has EEG lends its samples' times, so that every phase begins as it did."""
    times: list[Floats] = [np.empty(0)]
    markers, offset = [], 0.0
    for record in journal.records():
        if isinstance(record, ClockOffset):
            offset = record.offset
        elif isinstance(record, Samples):
            times.append(record.stamps + offset)
        elif isinstance(record, Marker):
            markers.append(record)
    recorded = journal.header.eeg
    info = replace(CLOCK, name=journal.path.name, rate=recorded.rate, max_step=recorded.max_step)
    markers.sort(key=lambda marker: marker.time)
    return _recording(journal.path, info, np.concatenate(times), markers)


def _recording(path: Path, info: EegInfo, stamps: Floats, markers: Sequence[Marker]) -> Recording:
    def read(start: int, stop: int) -> Samples:
        return Samples.of_clock(stamps[start:stop])

    return Recording(path, info, len(stamps), tuple(markers), read)
