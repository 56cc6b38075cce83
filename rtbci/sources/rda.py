"""EEG and markers from BrainVision Recorder or RecView, over Remote Data Access."""

from contextlib import closing

from msgspec.structs import replace

from rtbci.lsl import now
from rtbci.messages import EegInfo, Marker, Samples
from rtbci.sources import rda_wire as wire
from rtbci.sources.base import Address, EegSource, EegSourceSettings, HostPort, Wiring
from rtbci.sources.link import Link
from rtbci.sources.sample_clock import SampleClock
from rtbci.sources.threaded import ThreadedSource
from rtbci.units import Duration


class RdaSettings(EegSourceSettings):
    """Brain Products' Remote Data Access."""

    address: Address = HostPort("127.0.0.1", 51244)
    """Recorder sends floats on port 51244 and 16 bits on 51234. RecView uses 51254."""
    wait: Duration = 10.0
    """How long to wait for the first samples."""

    def open_eeg(self, wiring: Wiring) -> EegSource:
        return RdaSource(self.address).open(self.wait, wiring)


class RdaSource(ThreadedSource):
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
            kind, size = wire.read_header(link.receive(wire.HEADER.size))
            body = link.receive(size)
            if kind == wire.START:
                layout, self._blocks = wire.read_start(body, self.name), 0
            elif kind == wire.STOP:
                layout = None
                self.report("has stopped monitoring")
            elif dtype := wire.DATA_TYPES.get(kind):
                if layout is None:
                    self.report("sent samples without saying what they are")
                    continue
                block = wire.read_block(body, len(layout.labels), dtype)
                if self.accepts(replace(layout, dtype=dtype)):
                    self._deliver(block)

    def _deliver(self, block: wire.Block) -> None:
        clock = self._clock = self._clock or SampleClock(self.info.rate)
        missing = wire.blocks_missing(self._last_number, block.number)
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
