"""The messages of Brain Products' Remote Data Access. All numbers are little-endian."""

import struct
import uuid
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtbci.messages import EegInfo
from rtbci.sources.link import check_shape, describe_layout, garbled, marker_name, names_in

HEADER = struct.Struct("<16sII")
START, STOP = 1, 3
DATA_TYPES = {2: "int16", 4: "float32"}
_GUID = uuid.UUID("4358458E-C996-4C86-AF4A-98BBF6C91450").bytes_le
_START = struct.Struct("<Id")
_BLOCK = struct.Struct("<III")
_MARKER = struct.Struct("<IIIi")
_MOST_MARKERS = 10_000
_COUNTER = 2**24  # only these bits of the block number can be trusted


class Block(NamedTuple):
    number: int
    data: NDArray[Any]
    markers: list[tuple[int, str]]  # by position in this block


def read_header(content: bytes) -> tuple[int, int]:
    """Return a message's type, and the size of its body."""
    guid, size, kind = HEADER.unpack(content)
    if guid != _GUID:
        raise garbled("something that is not RDA")
    return kind, size - HEADER.size


def read_start(body: bytes, name: str) -> EegInfo:
    """Return the layout. Its number format is known only from the first block."""
    if len(body) < _START.size:
        raise garbled("a start that is cut short")
    channels, interval_us = _START.unpack_from(body)
    rate = 1e6 / interval_us if interval_us else 0.0
    check_shape(channels, rate)
    names_at = _START.size + 8 * channels
    if len(body) < names_at:
        raise garbled("a start that is cut short")
    resolutions = struct.unpack_from(f"<{channels}d", body, _START.size)
    return describe_layout(name, names_in(body[names_at:], channels), resolutions, rate, "")


def read_block(body: bytes, channels: int, dtype: str) -> Block:
    if len(body) < _BLOCK.size:
        raise garbled("a block that is cut short")
    number, count, marker_count = _BLOCK.unpack_from(body)
    wire_type = np.dtype(dtype).newbyteorder("<")
    at = _BLOCK.size + count * channels * wire_type.itemsize
    # Bytes left over would mean more channels than the start named.
    if at > len(body) or marker_count > _MOST_MARKERS or (not marker_count and at < len(body)):
        raise garbled("a block whose sizes disagree")
    data = np.frombuffer(body, wire_type, count * channels, _BLOCK.size).reshape(count, channels)
    markers = []
    for _ in range(marker_count):
        size, position = _MARKER.unpack_from(body, at)[:2] if at + 16 <= len(body) else (0, 0)
        if size < _MARKER.size or at + size > len(body):
            raise garbled("a marker whose size is wrong")
        markers.append((position, marker_name(*names_in(body[at + _MARKER.size : at + size], 2))))
        at += size
    return Block(number, data, markers)


def blocks_missing(old: int, new: int) -> int | None:
    """Return how many blocks lie between two numbers, or None if the counter went back."""
    missing = (new - old - 1) % _COUNTER
    return missing if missing <= _COUNTER // 2 else None
