"""Writes a run's journal, run.xdf. It is append-only, and valid wherever it is cut."""

import shutil
import threading
import zlib
from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import msgspec
import numpy as np

from rtbci.arrays import Floats
from rtbci.decisions import Decision, OutputStates
from rtbci.errors import InputError, RtbciError
from rtbci.messages import (
    ClockOffset,
    Computed,
    Marker,
    Samples,
    SourceMarker,
    StreamOffset,
    StreamSamples,
    Tick,
    Volume,
)
from rtbci.protocol.load import Protocol
from rtbci.recording import xdf
from rtbci.recording.appending import AppendingFile
from rtbci.recording.entries import Entry, Header, HeadMotion, Row, Seal, Stream
from rtbci.recording.layout import sampled_streams, stream_descriptions
from rtbci.recording.rescue import new_rescue_path

Record = (
    Samples
    | ClockOffset
    | StreamSamples
    | StreamOffset
    | Volume
    | Marker
    | SourceMarker
    | Row
    | Entry
)


def records_of(output: Computed) -> Sequence[Record]:
    """Return an output of the engine as the journal keeps it."""
    if isinstance(output, Decision):
        return [output]
    if isinstance(output, OutputStates):
        return [Row(Stream.OUTPUTS, output.stamp, output.levels)]
    if isinstance(output, Tick):
        rows = [Row(Stream.SIGNALS, output.stamp, output.values)]
    else:
        rows = [
            Row(Stream.FEEDBACK, output.stamp, output.drivers),
            Row(Stream.LEVELS, output.stamp, output.levels),
        ]
    return [row for row in rows if row.values]


def _plain_number(number: np.generic) -> object:
    return number.item()  # a signal's summary may well hold NumPy's numbers


class JournalFailed(RtbciError):
    """A journal could not be finished where it belongs."""


class Journal:
    """`add` is instant and safe from any thread. `flush` does the work, from one thread."""

    def __init__(self, path: Path, header: Header, protocol: Protocol, time: float) -> None:
        self.path = path
        self._roi_streams = {n: Stream.FIRST_ROI + i for i, n in enumerate(protocol.roi_inputs)}
        self._sampled = {each.name: stream for stream, each in sampled_streams(header.eeg).items()}
        self._waiting: deque[Record] = deque()
        self._crc = 0
        self._time = time  # of the newest sample: entries that have no time are stamped with it
        self._offset = 0.0
        self._extents: dict[int, tuple[float, float, int]] = {}
        descriptions = stream_descriptions(header, protocol)
        # libxdf crashes on numbers without samples, and this stream has none without a screen.
        self._shown = descriptions.pop(Stream.SHOWN, None)
        self._streams = list(descriptions)
        try:
            self.file = AppendingFile(path)
            self._append(xdf.file_header(header.begun))
            for stream, description in descriptions.items():
                self._append(xdf.stream_header(stream, description))
            own = {"computation": protocol.computation, "parameters": protocol.given}
            self.add(msgspec.structs.replace(header, **own))
            for stream in self._streams[1:]:
                if stream < Stream.FIRST_SAMPLED:  # those have clocks of their own, as the EEG has
                    self._append(xdf.clock_offset(stream, time, 0.0))
            self.flush()
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Choose another --out folder.") from error

    def add(self, record: Record) -> None:
        self._waiting.append(record)

    def flush(self, to_disk: bool = True) -> None:
        """Write what has been added. After an OSError nothing is lost: try again."""
        records = [self._waiting.popleft() for _ in range(len(self._waiting))]
        for chunk in self._encode(records):
            self._append(chunk)
        if records:
            self._append(xdf.boundary())
            self._append(self._entry(Seal(self._crc)))
        self.file.flush(to_disk)

    def close(self) -> None:
        self.flush()
        # libxdf begins at the earliest time in any footer, even that of a stream without samples.
        empty = (self._time, self._time, 0)
        for stream in self._streams:
            self._append(xdf.stream_footer(stream, *self._extents.get(stream, empty)))
        self._streams = []
        self.flush()
        self.file.close()

    def rescue(self, path: Path) -> None:
        """Close a journal whose disk fails, by finishing a copy of it somewhere else."""
        self.file.continue_at(path)
        self.close()

    def _append(self, chunk: bytes) -> None:
        self._crc = zlib.crc32(chunk, self._crc)
        self.file.append(chunk)

    def _encode(self, records: list[Record]) -> Iterator[bytes]:
        # Inputs keep their order. Results follow them, so a cut file has none without its inputs.
        others = (record for record in records if not isinstance(record, Row))
        for is_eeg, group in groupby(others, key=lambda record: isinstance(record, Samples)):
            if is_eeg:
                if pieces := [r for r in group if isinstance(r, Samples) and len(r.stamps)]:
                    yield self._eeg(pieces)
            else:
                for each in group:
                    if isinstance(each, Volume) and each.motion is not None:
                        yield self._entry(HeadMotion(each.motion, each.has_moved, each.realignment))
                    yield self._single(each)
        rows = defaultdict(list)
        for record in records:
            if isinstance(record, Row):
                rows[record.stream].append((record.stamp, *record.values))
        if self._shown and Stream.SHOWN in rows:
            yield xdf.stream_header(Stream.SHOWN, self._shown)
            yield xdf.clock_offset(Stream.SHOWN, self._time, 0.0)
            self._streams.append(Stream.SHOWN)
            self._shown = None
        for stream, table in rows.items():
            yield self._numbers(stream, np.array(table))

    def _eeg(self, pieces: list[Samples]) -> bytes:
        stamps = np.concatenate([piece.stamps for piece in pieces])
        self._count(Stream.EEG, stamps[0], stamps[-1], len(stamps))
        self._time = float(stamps[-1]) + self._offset
        data = np.concatenate([piece.data for piece in pieces])
        if not data.size:  # the clock's stream has one unused channel
            data = np.zeros((len(stamps), 1), data.dtype)
        return xdf.numbers(Stream.EEG, stamps, data)

    def _single(self, record: Record) -> bytes:
        match record:
            case ClockOffset(stamp, offset):
                self._offset = offset
                return xdf.clock_offset(Stream.EEG, stamp, offset)
            case StreamSamples(name, stamps, data):
                self._count(self._sampled[name], stamps[0], stamps[-1], len(stamps))
                return xdf.numbers(self._sampled[name], stamps, data)
            case StreamOffset(name, stamp, offset):
                return xdf.clock_offset(self._sampled[name], stamp, offset)
            case Volume(time, name, number, values):
                return self._numbers(self._roi_streams[name], np.array([(time, *values, number)]))
            case Marker(time, name):
                return self._text(Stream.MARKERS, time, name.encode(errors="replace"))
            case SourceMarker(time, name):
                return self._text(Stream.SOURCE_MARKERS, time, name.encode(errors="replace"))
            case _:
                return self._entry(record)

    def _entry(self, entry: Record) -> bytes:
        return self._text(
            Stream.JOURNAL, self._time, msgspec.json.encode(entry, enc_hook=_plain_number)
        )

    def _text(self, stream: int, stamp: float, content: bytes) -> bytes:
        self._count(stream, stamp, stamp, 1)
        return xdf.text(stream, stamp, content)

    def _numbers(self, stream: int, table: Floats) -> bytes:
        self._count(stream, table[0, 0], table[-1, 0], len(table))
        return xdf.numbers(stream, table[:, 0], table[:, 1:])

    def _count(self, stream: int, first: float, last: float, count: int) -> None:
        first, _, earlier = self._extents.get(stream, (first, last, 0))
        self._extents[stream] = (float(first), float(last), earlier + count)


FLUSH_EVERY_SECONDS = 0.5


class JournalWriter:
    """Writes a journal from a thread of its own. `warn` hears if its file had to be put back."""

    def __init__(self, journal: Journal, warn: Callable[[str], None] = lambda text: None) -> None:
        self.add = journal.add
        self.path = journal.path
        self.failure = ""
        self._journal = journal
        self._warn, self._has_warned = warn, False
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._write, name="writer", daemon=True)
        self._thread.start()

    def _write(self) -> None:
        while not self._closing.wait(FLUSH_EVERY_SECONDS):
            try:
                self._journal.flush()
            except OSError as error:
                self.failure = f"{self.path} cannot be written: {error.strerror}"
            self._warn_if_restored()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        try:
            self._journal.close()
        except OSError as error:
            raise JournalFailed(f"{self.path}: {error.strerror}. {self._rescue()}") from error
        self._warn_if_restored()

    def _warn_if_restored(self) -> None:
        if self._journal.file.restorations and not self._has_warned:
            self._has_warned = True
            self._warn(
                f"Another program moved, replaced or deleted {self.path}. It is back at that "
                "path, with nothing lost; a moved copy holds only its beginning. Pause any sync "
                "client while you record."
            )

    def _rescue(self) -> str:
        copy = None
        try:
            self._journal.rescue(copy := new_rescue_path(self.path))
        except OSError:
            self._journal.file.close()
            if copy and not copy.exists():
                shutil.rmtree(copy.parent, ignore_errors=True)
            return "All that came before is saved. Make room on the disk, then use --resume."
        return f"The whole recording is in {copy}. Make room, then --resume brings it back."
