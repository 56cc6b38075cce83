"""EEG and markers from BrainVision Recorder or RecView, over Remote Data Access (RDA).

All numbers in its messages are little-endian.
"""

import struct
import uuid
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from rtbci.lsl import now
from rtbci.messages import EegInfo, Marker, Samples
from rtbci.sources.address import Address, HostPort
from rtbci.sources.base import EegSource, EegSourceSettings, SourceContext
from rtbci.sources.eeg.headers import check_shape, describe_layout, marker_name, names_in
from rtbci.sources.eeg.sample_clock import SampleClock
from rtbci.sources.eeg.threaded import ThreadedSource
from rtbci.sources.link import Link, garbled
from rtbci.units import Duration

HEADER = struct.Struct("<16sII")
START, STOP = 1, 3
DATA_TYPES = {2: "int16", 4: "float32"}
_GUID = uuid.UUID("4358458E-C996-4C86-AF4A-98BBF6C91450").bytes_le
_START = struct.Struct("<Id")
_BLOCK = struct.Struct("<III")
_MARKER = struct.Struct("<IIIi")
_MOST_MARKERS = 10_000
_COUNTER = 2**24  # only these bits of the block number can be trusted


class DataBlock(NamedTuple):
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
        raise garbled("a start message that is cut short")
    channels, interval_us = _START.unpack_from(body)
    rate = 1e6 / interval_us if interval_us else 0.0
    check_shape(channels, rate)
    names_at = _START.size + 8 * channels
    if len(body) < names_at:
        raise garbled("a start message that is cut short")
    resolutions = struct.unpack_from(f"<{channels}d", body, _START.size)
    return describe_layout(name, names_in(body[names_at:], channels), resolutions, rate, "")


def read_block(body: bytes, channels: int, dtype: str) -> DataBlock:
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
    return DataBlock(number, data, markers)


def blocks_missing(old: int, new: int) -> int | None:
    """Return how many blocks lie between two numbers, or None if the counter went back."""
    missing = (new - old - 1) % _COUNTER
    return missing if missing <= _COUNTER // 2 else None


class RdaSettings(EegSourceSettings):
    """Brain Products' Remote Data Access."""

    address: Address = HostPort("127.0.0.1", 51244)
    """Recorder sends floats on port 51244 and 16 bits on 51234. RecView uses 51254."""
    wait: Duration = 10.0
    """How long to wait for the first samples."""

    def open_eeg(self, context: SourceContext) -> EegSource:
        return RdaSource(self.address).open(self.wait, context)


class RdaSource(ThreadedSource):
    """Reads the blocks that the server pushes. A jump in their numbers shows lost samples."""

    counts_samples = True
    advice = "Enable Remote Data Access in Recorder, start monitoring, and check `address`."

    def __init__(self, address: HostPort) -> None:
        super().__init__(f"the RDA server at {address}")
        self._address = address
        self._clock: SampleClock | None = None
        self._blocks = self._last_number = self._block_size = 0

    def read(self) -> None:
        with closing(Link(self._address, self.closing)) as link:
            self.follow(link)

    def follow(self, link: Link) -> None:
        layout: EegInfo | None = None
        while not self.closing.is_set():
            kind, size = read_header(link.receive(HEADER.size))
            body = link.receive(size)
            if kind == START:
                layout, self._blocks = read_start(body, self.name), 0
            elif kind == STOP:
                layout = None
                self.report("has stopped monitoring")
            elif dtype := DATA_TYPES.get(kind):
                if layout is None:
                    self.report("sent samples without saying what they are")
                    continue
                block = read_block(body, len(layout.labels), dtype)
                if self.accepts(replace(layout, dtype=dtype)):
                    self._deliver(block)

    def _deliver(self, block: DataBlock) -> None:
        clock = self._clock = self._clock or SampleClock(self.info.rate)
        missing = blocks_missing(self._last_number, block.number)
        if self._blocks == 0:
            clock.restart()
        elif self._blocks > 1 and missing != 0:  # the first block's number cannot be trusted
            if missing is None:
                clock.restart()
            else:
                clock.skip(missing * (len(block.data) or self._block_size))
            self.report("has lost samples" if missing else "has begun to count its blocks anew")
        self._blocks, self._last_number = self._blocks + 1, block.number
        if count := len(block.data):
            self._block_size = count
            self.put(Samples(clock.stamps(count, now()), block.data))
        if clock.is_counting:
            for position, name in block.markers:
                self.put(Marker(clock.stamp_ahead(min(position, count) - count), name))
