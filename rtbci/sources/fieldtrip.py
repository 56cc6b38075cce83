"""EEG and events from a FieldTrip buffer, which has to be asked for them."""

from contextlib import closing

from rtbci.lsl import now
from rtbci.messages import Marker, Samples
from rtbci.sources import fieldtrip_wire as wire
from rtbci.sources.base import Address, EegSource, EegSourceSettings, HostPort, Wiring
from rtbci.sources.link import MOST_MESSAGE_BYTES, Link
from rtbci.sources.sample_clock import SampleClock
from rtbci.sources.threaded import LinkError, ThreadedSource
from rtbci.units import Duration

_WAIT_MS = 100
_MOST_EVENTS = 1000  # in one request
_NO_HEADER = "has no header: nothing is writing to it"
_NEVER = 0xFFFFFFFF  # as a count to wait for


class FieldTripSettings(EegSourceSettings):
    """A FieldTrip buffer."""

    address: Address = HostPort("127.0.0.1", 1972)
    wait: Duration = 10.0
    """How long to wait for its header."""

    def open_eeg(self, wiring: Wiring) -> EegSource:
        return FieldTripSource(self.address).open(self.wait, wiring)


class FieldTripSource(ThreadedSource):
    counts_samples = True
    advice = "Start the buffer and the program that writes to it, and check `address`."

    def __init__(self, address: HostPort) -> None:
        super().__init__(f"the FieldTrip buffer at {address}")
        self._address = address
        self._clock: SampleClock | None = None
        self._next_sample = self._next_event = 0

    def read(self) -> None:
        with closing(Link(self._address, self.closing)) as link:
            self.follow(link)

    def follow(self, link: Link) -> None:
        header = self._header(link)
        self._next_sample, self._next_event = (
            header.samples,
            header.events,
        )  # what it holds is the past
        if not self.accepts(header.info):
            return
        clock = self._clock = self._clock or SampleClock(self.info.rate)
        clock.restart()
        while not self.closing.is_set():
            events = self._next_event if clock.is_counting else _NEVER
            counts = wire.ask(link, wire.WAIT_DAT, self._next_sample, events, _WAIT_MS)
            if counts is None:
                raise LinkError(_NO_HEADER)
            total, _ = wire.read_counts(counts)
            count = min(
                total - self._next_sample, MOST_MESSAGE_BYTES // 16 // len(self.info.labels)
            )
            last = self._next_sample + count - 1
            body = wire.ask(link, wire.GET_DAT, self._next_sample, last) if count > 0 else None
            arrival = now()
            # Readers are not told of a new header, so only one read afterwards vouches for these.
            header = self._header(link)
            if not self.accepts(header.info):
                return
            if count < 0 or header.samples <= last:
                self.report("has restarted")
                self._next_sample, self._next_event = header.samples, 0
                clock.restart()
            elif body is not None:
                data = wire.read_samples(body, header, count)
                self.put(Samples(clock.stamps(count, arrival), data))
                self._next_sample += count
            elif count:
                self.report("has overwritten samples before they were read")
                clock.skip(header.samples - self._next_sample)
                self._next_sample = header.samples
            if clock.is_counting:
                self._read_events(link, header.events, clock)

    def _header(self, link: Link) -> wire.Header:
        body = wire.ask(link, wire.GET_HDR)
        if body is None:
            raise LinkError(_NO_HEADER)
        return wire.read_header(body, self.name)

    def _read_events(self, link: Link, total: int, clock: SampleClock) -> None:
        new = (
            total - self._next_event if total >= self._next_event else total
        )  # they can be flushed
        self._next_event, count = total, min(new, _MOST_EVENTS)
        # The ring's size cannot be asked for: try fewer until it holds them all.
        while count and (body := wire.ask(link, wire.GET_EVT, total - count, total - 1)) is None:
            count = count * 9 // 10
        if count < new:
            self.report("has overwritten events before they were read")
        for sample, name in wire.read_events(body) if count and body else ():
            self.put(Marker(clock.stamp_ahead(sample - self._next_sample), name))
