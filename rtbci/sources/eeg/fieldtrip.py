"""EEG and events from a FieldTrip buffer, which has to be asked for them.

The buffer answers in the client's byte order, which is little-endian here.
"""

import struct
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtbci.lsl import now
from rtbci.messages import EegInfo, Marker, Samples
from rtbci.sources.address import Address, HostPort
from rtbci.sources.base import EegSource, EegSourceSettings, SourceContext
from rtbci.sources.eeg.headers import check_shape, describe_layout, marker_name, names_in
from rtbci.sources.eeg.sample_clock import SampleClock
from rtbci.sources.eeg.threaded import ThreadedSource
from rtbci.sources.link import MOST_MESSAGE_BYTES, QUICK_ACK, Link, garbled, text_of
from rtbci.sources.reconnecting import LinkError
from rtbci.units import Duration

GET_HDR, GET_DAT, GET_EVT, WAIT_DAT = 0x0201, 0x0202, 0x0203, 0x0402
_PREFIX = struct.Struct("<HHI")
_HEADER = struct.Struct("<IIIfII")
_PAIR = struct.Struct("<II")
_BLOCK = struct.Struct("<IIII")
_EVENT = struct.Struct("<IIIIiiiI")
_OK, _FAILED = 4, 5  # the low byte of a reply's code
_NAMES, _RESOLUTIONS = 1, 3
_MOST_PARTS = 1000  # chunks in a header, or events in a reply
_MOST_VALUES = 16  # of an array, in a marker's name
_TYPES = ("S1", "u1", "<u2", "<u4", "<u8", "i1", "<i2", "<i4", "<i8", "<f4", "<f8")
# XDF has no unsigned numbers. These hold the same values.
_SIGNED = {"uint8": "int16", "uint16": "int32", "uint32": "int64"}
_WAIT_MS = 100
_MOST_EVENTS = 1000  # in one request
_NO_HEADER = "has no header: nothing is writing to it"
_NEVER = 0xFFFFFFFF  # as a count to wait for
# FieldTrip's C buffer sends a longer reply in two writes. The second waits until the first is
# acknowledged, which systems put off for 40 ms or more.
_ONE_WRITE_BYTES = 4096
_FEWEST_SAMPLES = 4  # in a request; with fewer, the round trips would cost more than that wait
_HEADER_SECONDS = 1.0  # between two readings of a header that gives no cause for doubt


class BufferHeader(NamedTuple):
    info: EegInfo
    data_type: int
    samples: int  # written so far
    events: int


def ask(link: Link, command: int, *numbers: int) -> bytes | None:
    """Return the reply to a request, or None if the buffer refuses it."""
    link.send(struct.pack(f"<HHI{len(numbers)}I", 1, command, 4 * len(numbers), *numbers))
    version, code, size = _PREFIX.unpack(link.receive(_PREFIX.size))
    if version != 1 or code - (command & 0xFF00) not in (_OK, _FAILED):
        raise garbled("something that is no reply of a FieldTrip buffer")
    link.acknowledge()
    body = link.receive(size)
    return body if code & 0xFF == _OK else None


def read_header(body: bytes, name: str) -> BufferHeader:
    channels, samples, events, rate, data_type, _ = _unpack(_HEADER, body, 0)
    check_shape(channels, rate)
    dtype = _numpy_type(data_type)
    if dtype.kind == "S" or dtype.name == "uint64":
        raise garbled("text or unsigned 64-bit numbers, which are no EEG")
    chunks, at = {}, _HEADER.size
    for _ in range(_MOST_PARTS):
        if at == len(body):
            break
        kind, size = _unpack(_PAIR, body, at)
        chunks[kind] = _take(body, at + _PAIR.size, size)
        at += _PAIR.size + size
    resolutions = None
    if _RESOLUTIONS in chunks:
        resolutions = _unpack(struct.Struct(f"<{channels}d"), chunks[_RESOLUTIONS], 0)
    labels = names_in(chunks.get(_NAMES, b""), channels)
    info = describe_layout(name, labels, resolutions, rate, _SIGNED.get(dtype.name, dtype.name))
    return BufferHeader(info, data_type, samples, events)


def most_samples(header: BufferHeader) -> int:
    """Return how many samples to ask for at once."""
    channels = len(header.info.labels)
    room = _ONE_WRITE_BYTES - _PREFIX.size - _BLOCK.size
    in_one_write = room // (channels * _numpy_type(header.data_type).itemsize)
    if QUICK_ACK is None and in_one_write >= _FEWEST_SAMPLES:
        return in_one_write
    return MOST_MESSAGE_BYTES // 16 // channels


def read_counts(body: bytes) -> tuple[int, int]:
    samples, events = _unpack(_PAIR, body, 0)
    return samples, events


def read_samples(body: bytes, header: BufferHeader, count: int) -> NDArray[Any]:
    channels, dtype = len(header.info.labels), _numpy_type(header.data_type)
    size = count * channels * dtype.itemsize
    if _unpack(_BLOCK, body, 0) != (channels, count, header.data_type, size):
        raise garbled("other samples than were asked for")
    data = np.frombuffer(_take(body, _BLOCK.size, size), dtype).reshape(count, channels)
    return data.astype(header.info.dtype, copy=False)


def read_events(body: bytes) -> list[tuple[int, str]]:
    """Return each event's sample and name."""
    events: list[tuple[int, str]] = []
    at = 0
    while at < len(body) and len(events) < _MOST_PARTS:
        kind_type, kinds, value_type, values, sample, _, _, size = _unpack(_EVENT, body, at)
        content = _take(body, at + _EVENT.size, size)
        kind, used = _read_words(content, 0, kind_type, kinds)
        value, _ = _read_words(content, used, value_type, values)
        events.append((sample, marker_name(kind, value)))
        at += _EVENT.size + size
    return events


def _read_words(content: bytes, at: int, data_type: int, count: int) -> tuple[str, int]:
    dtype = _numpy_type(data_type)
    part = _take(content, at, count * dtype.itemsize)
    if dtype.kind == "S":
        return text_of(part.rstrip(b"\0")), len(part)
    numbers = np.frombuffer(part, dtype)[:_MOST_VALUES]
    return " ".join(str(number).removesuffix(".0") for number in numbers), len(part)


def _numpy_type(code: int) -> np.dtype[Any]:
    if code >= len(_TYPES):
        raise garbled("numbers of an unknown type")
    return np.dtype(_TYPES[code])


def _take(body: bytes, at: int, size: int) -> bytes:
    if at + size > len(body):
        raise garbled("a reply that is cut short")
    return body[at : at + size]


def _unpack(layout: struct.Struct, body: bytes, at: int) -> tuple[Any, ...]:
    return layout.unpack(_take(body, at, layout.size))


class FieldTripSettings(EegSourceSettings):
    """A FieldTrip buffer."""

    address: Address = HostPort("127.0.0.1", 1972)
    """Where it listens, as `host:port`."""
    wait: Duration = 10.0
    """How long to wait for its header."""

    def open_eeg(self, context: SourceContext) -> EegSource:
        return FieldTripSource(self.address).open(self.wait, context)


class FieldTripSource(ThreadedSource):
    """Asks the buffer for each new stretch of samples and events, on the source's own thread."""

    counts_samples = True
    advice = "Start the buffer and the program that writes to it, and check `address`."

    def __init__(self, address: HostPort) -> None:
        super().__init__(f"the FieldTrip buffer at {address}")
        self._address = address
        self._clock: SampleClock | None = None
        self._next_sample = self._next_event = 0
        self._header_time = 0.0

    def read(self) -> None:
        with closing(Link(self._address, self.closing)) as link:
            self.follow(link)

    def follow(self, link: Link) -> None:
        header = self._header(link)
        # What the buffer holds already is the past.
        self._next_sample, self._next_event = header.samples, header.events
        if not self.accepts(header.info):
            return
        clock = self._clock = self._clock or SampleClock(self.info.rate)
        clock.restart()
        while not self.closing.is_set():
            events = self._next_event if clock.is_counting else _NEVER
            counts = ask(link, WAIT_DAT, self._next_sample, events, _WAIT_MS)
            if counts is None:
                raise LinkError(_NO_HEADER)
            total, events = read_counts(counts)
            count = min(total - self._next_sample, most_samples(header))
            last = self._next_sample + count - 1
            body = ask(link, GET_DAT, self._next_sample, last) if count > 0 else None
            arrival = now()
            # Readers are not told of a new header, so only one read afterwards vouches for these.
            if (count and body is None) or self._may_have_new_header(total, arrival):
                header = self._header(link)
                if not self.accepts(header.info):
                    return
            else:
                header = header._replace(samples=total, events=events)
            if count < 0 or header.samples <= last:
                self.report("has restarted")
                self._next_sample, self._next_event = header.samples, 0
                clock.restart()
            elif body is not None:
                data = read_samples(body, header, count)
                self.put(Samples(clock.stamps(count, arrival), data))
                self._next_sample += count
            elif count:
                self.report("has overwritten samples before they were read")
                clock.skip(header.samples - self._next_sample)
                self._next_sample = header.samples
            if clock.is_counting:
                self._read_events(link, header.events, clock)

    def _may_have_new_header(self, total: int, time: float) -> bool:
        """A header can be megabytes long, so it is not read where the count rules a new one out.

        A new header sets the count to 0. To get back unseen to where it was, the count must have
        been low, or the writer must be faster than an amplifier.
        """
        one_stretch = _HEADER_SECONDS * self.info.rate
        is_low = self._next_sample < 2 * one_stretch
        has_leapt = total - self._next_sample > one_stretch
        return is_low or has_leapt or time - self._header_time > _HEADER_SECONDS

    def _header(self, link: Link) -> BufferHeader:
        self._header_time = now()
        body = ask(link, GET_HDR)
        if body is None:
            raise LinkError(_NO_HEADER)
        return read_header(body, self.name)

    def _read_events(self, link: Link, total: int, clock: SampleClock) -> None:
        was_flushed = total < self._next_event
        new = total if was_flushed else total - self._next_event
        self._next_event, count = total, min(new, _MOST_EVENTS)
        # The ring's size cannot be asked for: try fewer until it holds them all.
        while count and (body := ask(link, GET_EVT, total - count, total - 1)) is None:
            count = count * 9 // 10
        if count < new:
            self.report("has overwritten events before they were read")
        for sample, name in read_events(body) if count and body else ():
            self.put(Marker(clock.stamp_ahead(sample - self._next_sample), name))
