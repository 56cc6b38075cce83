"""A run's EEG with its lost samples counted, and what happened along it."""

from dataclasses import dataclass, field

import numpy as np

from rtbci.arrays import Floats, Mask
from rtbci.controls import Command
from rtbci.core.engine import RunResult
from rtbci.errors import RtbciError
from rtbci.messages import ClockOffset, MarkedBad, Samples, SourceMarker, Start
from rtbci.recording.reader import JournalReader


@dataclass
class Track:
    rate: float
    numbers: Floats  # (channels, samples) as received; NaN in a gap
    times: Floats  # on the local clock; never falling
    is_received: Mask
    markers: list[SourceMarker] = field(default_factory=list)
    commands: list[Command] = field(default_factory=list)
    marked_bad: set[int] = field(default_factory=set)  # at any time in the run

    def sample_at(self, time: float) -> int | None:
        """Place a moment as the engine places a phase. None if it is outside the recording."""
        sample = int(np.searchsorted(self.times, time - 0.5 / self.rate))
        is_inside = time >= self.times[0] - 1.5 / self.rate and sample < len(self.times)
        return sample if is_inside else None


class EmptyRun(RtbciError):
    """A run that was stopped as it began. Nothing is lost without it."""


def read_track(journal: JournalReader, outcome: RunResult) -> Track:
    eeg, size = journal.header.eeg, outcome.samples
    is_received = np.ones(size, bool)
    for first, lost in outcome.gaps:
        is_received[first : first + lost] = False
    free = np.flatnonzero(is_received)
    if not len(free):
        raise EmptyRun(f"{journal.path.parent} ended before its first sample, and is left out.")
    track = Track(eeg.rate, np.full((len(eeg.labels), size), np.nan), np.empty(size), is_received)
    start = offset = 0.0
    for record in journal.records():
        match record:
            case Samples(stamps, data):
                # The engine takes no more after a jump of the clock that ends the run.
                slots, free = free[: len(stamps)], free[len(stamps) :]
                track.numbers[:, slots] = data[: len(slots)].T
                track.times[slots] = stamps[: len(slots)] + offset
            case Start():
                start = record.time
            case ClockOffset():
                offset = record.offset
            case SourceMarker():
                track.markers.append(record)
            case Command():
                track.commands.append(record)
            case MarkedBad():
                track.marked_bad.update(record.columns)
    if len(free):
        raise RtbciError(f"{journal.path}: {len(free):,} samples are missing. Use your backup.")
    for first, lost in outcome.gaps:
        after = track.times[first - 1] + 1 / eeg.rate if first else start
        track.times[first : first + lost] = after + np.arange(lost) / eeg.rate
    np.maximum.accumulate(track.times, out=track.times)
    return track
