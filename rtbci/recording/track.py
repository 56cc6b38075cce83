"""A run's EEG on an even grid, with the state of its channels and what happened along it.

Lost samples are counted as the engine counted them, so a sample's number here is the one that
events.tsv gives. The BIDS export and `Run.to_mne` both start from this.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from rtbci.arrays import Floats, Mask
from rtbci.controls import Command
from rtbci.core.engine import RunResult
from rtbci.dsp.masks import true_stretches
from rtbci.errors import RtbciError
from rtbci.messages import ClockOffset, EegInfo, MarkedBad, Samples, SourceMarker, Start
from rtbci.recording.reader import JournalReader

LARGEST_NUMBER = 1e30  # larger ones overflow a file's float32, and count as no number
_BIOSIGNALS = {"eog": "eog", "ecg": "ecg", "ekg": "ecg", "emg": "emg"}


@dataclass
class Track:
    """The whole of a run's EEG in memory, neither scaled, cleaned nor filled."""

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


@dataclass(frozen=True)
class RecordedChannel:
    """A column of a track. It is bad if it has any `faults`, which are phrases for the user."""

    name: str
    original: str
    kind: str  # as MNE calls it
    faults: tuple[str, ...]


class EmptyRun(RtbciError):
    """A run that was stopped as it began. Nothing is lost without it."""


def read_track(journal: JournalReader, result: RunResult) -> Track:
    eeg, size = journal.header.eeg, result.samples
    is_received = np.ones(size, bool)
    for first, lost in result.gaps:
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
    for first, lost in result.gaps:
        after = track.times[first - 1] + 1 / eeg.rate if first else start
        track.times[first : first + lost] = after + np.arange(lost) / eeg.rate
    np.maximum.accumulate(track.times, out=track.times)
    return track


def is_number(values: Floats) -> Mask:
    return np.abs(values) < LARGEST_NUMBER


def describe_channels(eeg: EegInfo, track: Track, names: Sequence[str]) -> list[RecordedChannel]:
    """Give each channel its type and its faults, under its new name in `names`."""
    channels, declared = [], eeg.kinds_of_columns()
    for index, (name, label, is_eeg) in enumerate(zip(names, eeg.labels, eeg.is_eeg, strict=True)):
        kind = "eeg" if is_eeg else declared.get(index) or _other_kind(name)
        values = track.numbers[index][is_number(track.numbers[index])]
        faults = {
            "marked bad by the operator": index in track.marked_bad,
            "holds no number": not len(values),
            "flat": kind != "misc" and len(values) > 1 and values.min() == values.max(),
        }
        channels.append(RecordedChannel(name, label, kind, tuple(f for f in faults if faults[f])))
    return channels


def _other_kind(name: str) -> str:
    return next((kind for word, kind in _BIOSIGNALS.items() if word in name.casefold()), "misc")


def stretches_without_number(
    track: Track, channels: Sequence[RecordedChannel]
) -> Iterator[tuple[int, int, list[str]]]:
    """Yield the start, stop and channels of each stretch in which the EEG arrived as no number."""
    # A channel that is bad as a whole must not cost the others their samples.
    holes = {
        channel.name: is_hole
        for channel, values in zip(channels, track.numbers, strict=True)
        if channel.kind == "eeg" and not channel.faults
        if (is_hole := ~is_number(values) & track.is_received).any()
    }
    if not holes:
        return
    for start, stop in true_stretches(np.logical_or.reduce(list(holes.values()))):
        yield start, stop, [name for name, is_hole in holes.items() if is_hole[start:stop].any()]


def hold_last(values: Floats, is_known: Mask) -> None:
    """Repeat the last known value. NaN would spread through filters, and 0 would be a step."""
    if not is_known.any():
        values[:] = 0
    elif not is_known.all():
        latest = np.where(is_known, np.arange(len(values)), is_known.argmax())
        values[:] = values[np.maximum.accumulate(latest)]
