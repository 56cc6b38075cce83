"""Reads a journal back, record by record, in the order it was written."""

import struct
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Literal

import msgspec
from pydantic import ValidationError

from rtbci.config.kinds import UnknownKind
from rtbci.errors import InputError, RtbciError, listing
from rtbci.messages import (
    ClockOffset,
    Marker,
    Samples,
    SourceMarker,
    StreamOffset,
    StreamSamples,
    Volume,
)
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.recording import xdf
from rtbci.recording.entries import JOURNAL_FORMAT, Entry, Header, HeadMotion, Row, Seal, Stream
from rtbci.recording.environment import plug_ins_of
from rtbci.recording.journal import Record
from rtbci.recording.layout import numeric_labels, sampled_streams

JOURNAL_NAME = "run.xdf"
_ENTRIES = msgspec.json.Decoder(Entry)
_FOOTER_END = b"</sample_count></info>"
_ON_READ: ContextVar[Callable[[int], None]] = ContextVar("on_read", default=lambda count: None)


@contextmanager
def reading_progress(progress: Callable[[float], None], total: float) -> Iterator[None]:
    """Tell `progress` what share of `total` bytes this thread has read from journals.

    Long work on a run is mostly reading, by many functions that need not know of a progress bar.
    """
    done, told = 0, 0.0

    def count(more: int) -> None:
        nonlocal done, told
        done += more
        if (share := min(done / max(total, 1), 1)) >= told + 0.002:
            progress(told := share)

    token = _ON_READ.set(count)
    try:
        yield
    finally:
        _ON_READ.reset(token)


class Altered(RtbciError):
    """The journal is not as it was written."""


class NoHeader(InputError):
    """The file is no journal, or ends before its first entry."""


class JournalFile:
    """A journal's header and checksums. They need no protocol, and so none of its plug-ins."""

    def __init__(self, run: Path) -> None:
        self.path = run / JOURNAL_NAME if run.is_dir() else run
        if not self.path.is_file():
            inside = next(run.rglob(JOURNAL_NAME), None) if run.is_dir() else None
            example = f", such as {inside.parent}" if inside else " or its XDF file"
            raise InputError(f"{run}: this is not a recorded run. Give a run's folder{example}.")
        self.size = self.path.stat().st_size
        self.position = 0
        self.header = self._read_header()

    def require_eeg(self) -> None:
        if self.header.eeg.is_clock:
            raise InputError(
                f"{self.path} has no EEG, as its protocol records only fMRI. Choose a run with "
                "EEG, or read this one's values in signals.tsv."
            )

    def check(self) -> None:
        """Raise Altered if any byte is not the one that was written."""
        for _ in self._checked_chunks():
            pass

    def ending(self) -> Literal["closed", "open", "torn"]:
        """Tell how the file ends. A kill leaves it open: between two chunks, with no footer."""
        tags = Counter(chunk.tag for chunk in self._chunks())
        footers = tags[xdf.Tag.STREAM_FOOTER]
        if footers == tags[xdf.Tag.STREAM_HEADER]:
            return "closed"
        return "torn" if footers or self.position < self.size else "open"

    def _altered(self) -> Altered:
        return Altered(
            f"{self.path}: the file has been changed or damaged since it was recorded, shortly "
            f"before byte {self.position:,}. Use a copy from your backup."
        )

    def _chunks(self) -> Iterator[xdf.Chunk]:
        with self.path.open("rb") as file:
            if file.read(len(xdf.MAGIC)) != xdf.MAGIC:
                return
            for chunk in xdf.read_chunks(file, self.size):
                self.position = file.tell()
                yield chunk
            file.seek(max(0, self.size - len(_FOOTER_END)))
            # A crash cuts off the end. A file that has its end, yet breaks off, is damaged.
            if self.position < self.size and file.read() == _FOOTER_END:
                raise self._altered()

    def _checked_chunks(self) -> Iterator[xdf.Chunk]:
        """Hold chunks back until their seal, so that nothing altered is ever handed out."""
        crc = zlib.crc32(xdf.MAGIC)
        unsealed: list[xdf.Chunk] = []
        for chunk in self._chunks():
            if (seal := _seal_in(chunk)) is None:
                unsealed.append(chunk)
            elif seal.crc32 == crc:
                yield from unsealed
                unsealed.clear()
            else:
                raise self._altered()
            crc = zlib.crc32(chunk.content, zlib.crc32(chunk.framing, crc))
        yield from unsealed  # the last moments of a killed run, or the footers

    def _read_header(self) -> Header:
        first = next(filter(_is_entry, self._chunks()), None)
        if self.size == 0:
            raise NoHeader(
                f"{self.path} is empty: rtbci or the computer was stopped before anything was "
                "recorded. To record the run again, start its session with `rtbci run --resume`."
            )
        if first is None or b'"type":"Header"' not in first.content[:100]:
            raise NoHeader(
                f"{self.path}: rtbci did not record this file. To compute signals from other "
                "recordings, use `rtbci replay`."
            )
        content = xdf.read_text(next(filter(_is_entry, self._checked_chunks())))[1]
        try:
            if (version := msgspec.json.decode(content)["format"]) > JOURNAL_FORMAT:
                raise InputError(
                    f"{self.path}: a newer rtbci recorded this run, in format {version}. This one "
                    f"reads formats up to {JOURNAL_FORMAT}. Upgrade rtbci."
                )
            return msgspec.json.decode(content, type=Header)
        except (ValueError, LookupError, TypeError) as error:
            raise self._altered() from error


class JournalReader(JournalFile):
    """A journal that was cut short gives all that is whole."""

    def __init__(self, run: Path) -> None:
        super().__init__(run)
        try:
            protocol = Protocol.model_validate(self.header.protocol)
        except ValidationError as error:
            raise InputError(f"{self.path}: {_why_unreadable(error, self.header)}") from error
        protocol = protocol.with_values(self.header.parameters, f"{self.path}:")
        self.protocol = protocol.computed_by(self.header.computation)
        self._labels = numeric_labels(self.header, self.protocol)
        self._sampled = sampled_streams(self.header.eeg)

    def require_run(self) -> PlannedRun:
        if self.header.run is None:
            raise InputError(
                f"{self.path} is no run: it holds the EEG that arrived between a session's runs. "
                "Give the folder of one of those runs."
            )
        return self.header.run

    @property
    def could_tell_arm(self) -> bool:
        """Whether it must count as blinded once it has been copied out of its study."""
        return self.header.sham is not None or (self.header.is_blinded and self.protocol.has_rules)

    def labels(self, stream: Stream) -> tuple[str, ...]:
        return self._labels.get(stream, ())

    def records(self) -> Iterator[Record]:
        """Yield every record. Raise Altered where the bytes are not those that were written."""
        motion: HeadMotion | None = None
        on_read = _ON_READ.get()
        for chunk in self._checked_chunks():
            on_read(len(chunk.framing) + len(chunk.content))
            try:
                for record in self._decode(chunk):
                    if isinstance(record, HeadMotion):
                        motion = record
                    elif isinstance(record, Volume) and motion:
                        moved, motion = motion, None
                        yield msgspec.structs.replace(
                            record,
                            motion=moved.displacement_mm,
                            has_moved=moved.has_moved,
                            realignment=moved.realignment,
                        )
                    else:
                        yield record
            except (ValueError, OverflowError, LookupError, struct.error) as error:
                raise self._altered() from error

    def _decode(self, chunk: xdf.Chunk) -> Iterator[Record]:
        eeg = self.header.eeg
        if chunk.tag == xdf.Tag.CLOCK_OFFSET and chunk.stream == Stream.EEG:
            yield ClockOffset(*xdf.read_clock_offset(chunk))
        elif chunk.tag == xdf.Tag.CLOCK_OFFSET and chunk.stream in self._sampled:
            yield StreamOffset(self._sampled[chunk.stream].name, *xdf.read_clock_offset(chunk))
        elif chunk.tag != xdf.Tag.SAMPLES:
            return
        elif (other := self._sampled.get(chunk.stream)) and (own := other.stream):
            yield StreamSamples(other.name, *xdf.read_numbers(chunk, own.dtype, own.labels))
        elif chunk.stream == Stream.EEG and eeg.is_clock:
            yield Samples.of_clock(xdf.read_numbers(chunk, eeg.dtype, ("unused",))[0])
        elif chunk.stream == Stream.EEG:
            yield Samples(*xdf.read_numbers(chunk, eeg.dtype, eeg.labels))
        elif chunk.stream == Stream.JOURNAL:
            yield _ENTRIES.decode(xdf.read_text(chunk)[1])
        elif chunk.stream in (Stream.MARKERS, Stream.SOURCE_MARKERS):
            time, name = xdf.read_text(chunk)
            yield (Marker if chunk.stream == Stream.MARKERS else SourceMarker)(time, name.decode())
        else:
            stamps, table = xdf.read_numbers(chunk, "float64", self._labels[chunk.stream])
            for stamp, values in zip(stamps.tolist(), table.tolist(), strict=True):
                if chunk.stream >= Stream.FIRST_ROI:
                    roi = list(self.protocol.roi_inputs)[chunk.stream - Stream.FIRST_ROI]
                    yield Volume(stamp, roi, int(values[-1]), tuple(values[:-1]))
                else:
                    yield Row(Stream(chunk.stream), stamp, tuple(values))


def is_journal(path: Path) -> bool:
    """Whether rtbci wrote this file. Either of two entries shows it, as one may be damaged."""
    if path.suffix.lower() != ".xdf" or not path.is_file():
        return False
    with path.open("rb") as file:
        opening = file.read(1 << 20)
    return b'{"type":"Header","format":' in opening or b'{"type":"Seal","crc32":' in opening


def _why_unreadable(error: ValidationError, header: Header) -> str:
    detail = error.errors()[0]
    cause, plug_ins = detail.get("ctx", {}).get("error"), plug_ins_of(header.environment)
    if isinstance(cause, UnknownKind) and plug_ins:
        return (
            f"the run uses the kind '{cause.kind}', which no installed package adds. Install the "
            f"plug-in that it was recorded with: {listing(plug_ins)}."
        )
    reason = detail["msg"].removeprefix("Value error, ").rstrip(".")
    return (
        f"this rtbci cannot load the protocol that the run was recorded with: {reason}. Open the "
        "run with the release and plug-ins that recorded it, and please report this."
    )


def _is_entry(chunk: xdf.Chunk) -> bool:
    return chunk.tag == xdf.Tag.SAMPLES and chunk.stream == Stream.JOURNAL


def _seal_in(chunk: xdf.Chunk) -> Seal | None:
    if not _is_entry(chunk) or b'"type":"Seal"' not in chunk.content[:40]:
        return None
    try:
        return msgspec.json.decode(xdf.read_text(chunk)[1], type=Seal)
    except (ValueError, struct.error):
        return Seal(-1)
