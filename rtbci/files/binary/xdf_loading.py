"""Opens an XDF file's streams: every whole sample, and none that is cut in two.

pyxdf would load all samples into memory. So it is given the file without the samples of numbers,
and reads the headers, the clock offsets and the streams of text. `xdf_samples` reads the numbers.
"""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pyxdf

from rtbci.errors import InputError
from rtbci.files.binary.xdf_clocks import synchronised
from rtbci.files.binary.xdf_fields import Stream, field, is_text, nominal_rate
from rtbci.files.binary.xdf_samples import StoredSamples
from rtbci.files.limits import check_channels
from rtbci.files.reading_bar import reading_bar

_MAGIC = b"XDF:"
_STREAM_HEADER, _SAMPLES = 2, 3  # the tags of chunks
_TYPES = {"double64": "float64"}  # the other formats have NumPy's names


class _Chunk(NamedTuple):
    tag: int
    start: int
    content: int  # where that begins, after the tag
    end: int


def load_streams(path: Path) -> tuple[list[Stream], bool]:
    """Return the streams, and whether nothing of the file was lost.

    Each stream's `time_stamps` are a `Series`, and so is its `time_series` unless it holds text.
    """
    with _complaints() as complaints, np.errstate(all="ignore"):  # stamps may be wild
        rest, numbers, is_whole = _take_numbers_out(path)
        streams = _load(rest)
        for stream in streams:
            if stored := numbers.get(stream["info"]["stream_id"]):
                stream["time_stamps"], stream["time_series"] = stored.finish()
            stream["time_stamps"] = synchronised(stream)
    return streams, is_whole and not complaints


def _take_numbers_out(path: Path) -> tuple[bytearray, dict[int, StoredSamples], bool]:
    """Return the other chunks, each stream's numbers, and whether all chunks were whole."""
    rest, size = bytearray(), path.stat().st_size
    numbers: dict[int, StoredSamples] = {}
    is_whole, end = True, len(_MAGIC)
    with path.open("rb") as file, reading_bar(size, size) as move_to:
        if file.read(len(_MAGIC)) != _MAGIC:
            raise InputError(f"{path}: this is not an XDF file. Check that it is the right file.")
        for chunk in _whole_chunks(file, size):
            move_to(end := chunk.end)
            file.seek(chunk.content)
            stream_id = int.from_bytes(file.read(4), "little")
            if chunk.tag == _SAMPLES and stream_id in numbers:
                count = _read_count(file)
                is_whole &= count is not None and numbers[stream_id].add_chunk(file, count, end)
                continue
            file.seek(chunk.start)
            rest += (stored := file.read(end - chunk.start))
            if chunk.tag == _STREAM_HEADER:
                numbers.pop(stream_id, None)
                if samples := _samples_for(path, stored):
                    numbers[stream_id] = samples
    return rest, numbers, is_whole and end == size


def _samples_for(path: Path, header: bytes) -> StoredSamples | None:
    """Return an empty store for the stream with this header chunk, unless it holds text."""
    count = re.search(rb"<channel_count>\s*(\d{1,18})", header)
    check_channels(path, max(1, int(count[1])) if count else 1)
    (stream,) = _load(header)
    channels, kind = int(field(stream, "channel_count")), field(stream, "channel_format")
    if is_text(stream) or channels < 1:
        return None
    return StoredSamples(path, _TYPES.get(kind, kind), channels, nominal_rate(stream))


def _load(chunks: bytes | bytearray) -> list[Stream]:
    # Dejittering would smear each short gap over the whole recording.
    file = io.BytesIO(_MAGIC + chunks)
    return list(pyxdf.load_xdf(file, synchronize_clocks=False, dejitter_timestamps=False)[0])


def _whole_chunks(file: BinaryIO, size: int) -> Iterator[_Chunk]:
    """Walk from chunk to chunk, up to the first that is not whole."""
    chunk = _chunk_at(file, len(_MAGIC), size)
    while chunk and (following := _chunk_at(file, chunk.end, size)):
        yield chunk
        chunk = following
    if chunk:  # after a power cut a file can end in zeros, which may begin inside the last chunk
        file.seek(chunk.end - 1)
        if file.read(2) != bytes(2):
            yield chunk


def _chunk_at(file: BinaryIO, start: int, size: int) -> _Chunk | None:
    file.seek(start)
    length = _read_count(file)
    if length is None or length < 2 or (end := file.tell() + length) > size:
        return None
    return _Chunk(int.from_bytes(file.read(2), "little"), start, file.tell(), end)


def _read_count(file: BinaryIO) -> int | None:
    """Read a number whose first byte says how many bytes it has."""
    width = int.from_bytes(file.read(1))
    return int.from_bytes(file.read(width), "little") if width in (1, 4, 8) else None


@contextmanager
def _complaints() -> Iterator[list[logging.LogRecord]]:
    """Keep pyxdf's log from the user, and collect its errors, each of which means lost samples."""
    log, handler = logging.getLogger("pyxdf"), BufferingHandler(capacity=10**9)
    handler.setLevel(logging.ERROR)
    log.addHandler(handler)
    propagated, log.propagate = log.propagate, False
    try:
        yield handler.buffer
    finally:
        log.removeHandler(handler)
        log.propagate = propagated
