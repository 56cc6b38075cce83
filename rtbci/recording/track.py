"""A run's EEG on an even grid, with what happened along it. The samples stay on the disk.

Lost samples are counted as the engine counted them, so a sample's number here is the one that
events.tsv gives. The BIDS export and `Run.to_mne` both start from this.
"""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from rtbci.arrays import Floats, Mask
from rtbci.controls import Command
from rtbci.core.engine import RunResult
from rtbci.errors import RtbciError
from rtbci.messages import ClockOffset, MarkedBad, Samples, SourceMarker, Start
from rtbci.recording.journal import Record
from rtbci.recording.reader import JournalReader
from rtbci.recording.rows import Rows, ScratchRows, spans


class EmptyRun(RtbciError):
    """A run that was stopped as it began. Nothing is lost without it."""


class Gaps:
    """Where samples were lost. It takes the first lost sample of each gap, and how many."""

    def __init__(self, gaps: Sequence[tuple[int, int]]) -> None:
        self.stretches = [(first, first + lost) for first, lost in gaps]
        self._edges = np.array(self.stretches, np.int64).reshape(-1, 2)

    def is_received(self, span: slice) -> Mask:
        passed = np.searchsorted(self._edges.ravel(), np.arange(span.start, span.stop), "right")
        return np.asarray(passed % 2 == 0)

    def received_before(self, sample: int) -> int:
        return sample - int(np.diff(np.minimum(self._edges, sample)).sum())


class SampleTimes:
    """Each sample's time on the local clock. One that would step back repeats the latest."""

    def __init__(self) -> None:
        self._rows = ScratchRows(1)
        self.last = -math.inf

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, sample: int) -> float:
        return float(self._rows[sample : sample + 1][0, 0])

    def extend(self, times: Floats) -> None:
        if len(times):
            rising = np.maximum(np.maximum.accumulate(times), self.last)
            self._rows.append(rising)
            self.last = float(rising[-1])


@dataclass
class Track:
    """The whole of a run's EEG, neither scaled nor filled."""

    rate: float
    numbers: Rows  # (samples, channels) in the source's numbers; NaN in a gap
    times: SampleTimes
    gaps: Gaps
    markers: list[SourceMarker] = field(default_factory=list)
    commands: list[Command] = field(default_factory=list)
    marked_bad: set[int] = field(default_factory=set)  # at any time in the run

    @property
    def size(self) -> int:
        return len(self.times)

    def sample_at(self, time: float) -> int | None:
        """Place a moment as the engine places a phase. None if it is outside the recording."""
        sample = bisect_left(self.times, time - 0.5 / self.rate)
        is_inside = time >= self.times[0] - 1.5 / self.rate and sample < self.size
        return sample if is_inside else None


def records_taken(journal: JournalReader, count: int) -> Iterator[Record]:
    """Yield the records, with only the first `count` samples of the EEG.

    The engine takes no more samples after a jump of the clock that ends the run.
    """
    for record in journal.records():
        if not isinstance(record, Samples):
            yield record
        elif count > 0:
            yield Samples(record.stamps[:count], record.data[:count])
            count -= len(record.stamps)
    if count > 0:
        raise RtbciError(
            f"{journal.path} holds {count:,} samples fewer than the run received, so it has been "
            "damaged. Use a copy from your backup."
        )


def read_track(journal: JournalReader, result: RunResult) -> Track:
    rate, gaps = journal.header.eeg.rate, Gaps(result.gaps)
    if not (received := gaps.received_before(result.samples)):
        raise EmptyRun(f"{journal.path.parent} ended before its first sample, and is left out.")
    track = Track(rate, _JournalRows(journal, gaps), SampleTimes(), gaps)
    ahead, offset = deque(result.gaps), 0.0
    due = 0.0  # when the next sample should come

    def pass_gaps() -> None:
        nonlocal due
        while ahead and ahead[0][0] == track.size:
            for span in spans(ahead.popleft()[1], 1):
                track.times.extend(lost := due + np.arange(span.start, span.stop) / rate)
            due = lost[-1] + 1 / rate

    for record in records_taken(journal, received):
        match record:
            case Samples(stamps):
                while len(stamps):
                    pass_gaps()
                    count = ahead[0][0] - track.size if ahead else len(stamps)
                    times, stamps = stamps[:count] + offset, stamps[count:]
                    track.times.extend(times)
                    due = times[-1] + 1 / rate
            case Start() if not track.size:
                due = record.time
            case ClockOffset():
                offset = record.offset
            case SourceMarker():
                track.markers.append(record)
            case Command():
                track.commands.append(record)
            case MarkedBad():
                track.marked_bad.update(record.columns)
    pass_gaps()
    return track


class _JournalRows:
    """The samples of a journal. It can only be read forwards, so going back starts it anew."""

    def __init__(self, journal: JournalReader, gaps: Gaps) -> None:
        self._journal, self._gaps = journal, gaps
        self._rewind()

    def _rewind(self) -> None:
        self._chunks = (each.data for each in self._journal.records() if isinstance(each, Samples))
        self._chunk = np.empty((0, len(self._journal.header.eeg.labels)))
        self._first = 0  # how many samples were received before that chunk

    def __getitem__(self, span: slice) -> Floats:
        start, stop = map(self._gaps.received_before, (span.start, span.stop))
        if start < self._first:
            self._rewind()
        parts = [self._chunk[start - self._first : stop - self._first]]
        while self._first + len(self._chunk) < stop:
            self._first += len(self._chunk)
            if (chunk := next(self._chunks, None)) is None:
                raise RtbciError(f"{self._journal.path} was changed while it was read. Try again.")
            self._chunk = chunk
            parts.append(chunk[max(0, start - self._first) : stop - self._first])
        received = np.concatenate(parts, dtype=float)
        if len(received) == span.stop - span.start:
            return received
        numbers = np.full((span.stop - span.start, received.shape[1]), np.nan)
        numbers[self._gaps.is_received(span)] = received
        return numbers
