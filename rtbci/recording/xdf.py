"""The chunks of the Extensible Data Format, version 1.0.

pyxdf loads whole streams and writes none. A journal needs single chunks, in the order written.
"""

import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from enum import IntEnum
from typing import Any, BinaryIO, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats

MAGIC = b"XDF:"
FORMATS = {
    "float32": "float32",
    "float64": "double64",
    "int8": "int8",
    "int16": "int16",
    "int32": "int32",
    "int64": "int64",
}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_STAMP_BYTES = 8
_LANDMARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")


class Tag(IntEnum):
    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


class Chunk(NamedTuple):
    tag: int
    stream: int
    content: bytes  # after the stream's id
    framing: bytes  # all that comes before the content


def _count(number: int) -> bytes:
    return struct.pack("<BI", 4, number)


def _chunk(tag: Tag, stream: int, content: bytes) -> bytes:
    return _count(len(content) + 6) + struct.pack("<HI", tag, stream) + content


def _xml(fields: Mapping[str, Any]) -> bytes:
    def fill(parent: Element, value: Any) -> Element:
        if not isinstance(value, Mapping):
            parent.text = _NOT_IN_XML.sub("?", str(value))
            return parent
        for name, children in value.items():
            for child in children if isinstance(children, list) else [children]:
                fill(SubElement(parent, name), child)
        return parent

    return b'<?xml version="1.0"?>' + tostring(fill(Element("info"), fields), "unicode").encode()


def file_header(begun: datetime) -> bytes:
    """The date is written as LabRecorder does. MNELAB fails on a colon in the time zone."""
    zoned = begun if begun.tzinfo else begun.astimezone()
    content = _xml({"version": "1.0", "datetime": f"{zoned:%Y-%m-%dT%H:%M:%S%z}"})
    return MAGIC + _count(len(content) + 2) + struct.pack("<H", Tag.FILE_HEADER) + content


def boundary() -> bytes:
    """Return a boundary chunk, from which other programs can read on after a damaged stretch."""
    return _count(len(_LANDMARK) + 2) + struct.pack("<H", Tag.BOUNDARY) + _LANDMARK


def stream_header(stream: int, fields: Mapping[str, Any]) -> bytes:
    """`fields` become XML: a mapping nests, and a list repeats its element."""
    return _chunk(Tag.STREAM_HEADER, stream, _xml(fields))


def stream_footer(stream: int, first: float, last: float, count: int) -> bytes:
    fields = {"first_timestamp": first, "last_timestamp": last, "sample_count": count}
    return _chunk(Tag.STREAM_FOOTER, stream, _xml(fields))


def clock_offset(stream: int, stamp: float, offset: float) -> bytes:
    return _chunk(Tag.CLOCK_OFFSET, stream, struct.pack("<dd", stamp, offset))


def _row_type(dtype: Any, channels: int) -> np.dtype[np.void]:
    values = np.dtype(dtype).newbyteorder("<")
    return np.dtype([("stamp_bytes", "u1"), ("stamp", "<f8"), ("values", values, (channels,))])


def numbers(stream: int, stamps: Floats, data: NDArray[Any]) -> bytes:
    """Return a chunk of samples (samples, channels), each with its own timestamp."""
    rows = np.empty(len(stamps), _row_type(data.dtype, data.shape[1]))
    rows["stamp_bytes"], rows["stamp"], rows["values"] = _STAMP_BYTES, stamps, data
    return _chunk(Tag.SAMPLES, stream, _count(len(rows)) + rows.tobytes())


def text(stream: int, stamp: float, content: bytes) -> bytes:
    """Return a chunk with one sample of a stream that has one channel of strings."""
    sample = struct.pack("<Bd", _STAMP_BYTES, stamp) + _count(len(content)) + content
    return _chunk(Tag.SAMPLES, stream, _count(1) + sample)


def read_chunks(file: BinaryIO, size: int) -> Iterator[Chunk]:
    """Yield the chunks that these functions wrote, up to the first that is not whole."""
    while len(framing := file.read(11)) == 11:
        width, length, tag, stream = struct.unpack("<BIHI", framing)
        if width != 4 or not 0 <= length - 6 <= size - file.tell():
            return
        yield Chunk(tag, stream, file.read(length - 6), framing)


def read_numbers(chunk: Chunk, dtype: str, labels: Sequence[str]) -> tuple[Floats, NDArray[Any]]:
    rows = np.frombuffer(chunk.content, _row_type(dtype, len(labels)), offset=5)
    return rows["stamp"].copy(), rows["values"].copy()


def read_text(chunk: Chunk) -> tuple[float, bytes]:
    return struct.unpack_from("<d", chunk.content, 6)[0], chunk.content[19:]


def read_clock_offset(chunk: Chunk) -> tuple[float, float]:
    stamp, offset = struct.unpack("<dd", chunk.content)
    return stamp, offset
