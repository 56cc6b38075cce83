"""What the real-time fMRI programs share: a thread that keeps asking, and says what goes wrong."""

import math
import select
import threading
from abc import abstractmethod
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Self, TypeVar

from rtbci.errors import InputError, listing
from rtbci.lsl import now
from rtbci.messages import Note
from rtbci.sources.base import RoiReading, RoiRequest, RoiSource, SourceContext
from rtbci.sources.link import Link, garbled
from rtbci.sources.reconnecting import CLOSE_SECONDS, RETRY_SECONDS, LinkError, NoteLimit

MOST_VOLUMES = 10_000  # Pyneal's four digits, and longer than any run
MOST_REPLY_BYTES = 65_536
POLL_SECONDS = 0.04
SILENT_AFTER_VOLUMES = 10

T = TypeVar("T")


def in_channel_order(given: Mapping[str, T], roi: RoiRequest, context: SourceContext) -> list[T]:
    """Return what a rig's `rois` gives for each of the protocol's channels."""
    if missing := [name for name in roi.channels if name not in given]:
        raise InputError(
            f"{context.where}: `rois` has no '{missing[0]}', which the protocol reads. "
            f"It has {listing(given)}. Add '{missing[0]}' to it."
        )
    return [given[name] for name in roi.channels]


class ProgramLink(Link):
    """A `Link` that can also read lines of text."""

    def has_data(self) -> bool:
        return bool(select.select([self._socket], [], [], 0)[0])

    def receive_line(self) -> bytes:
        line = bytearray()
        while (byte := self.receive(1)) != b"\n":
            line += byte
            if len(line) > MOST_REPLY_BYTES:
                raise garbled(f"a reply longer than {MOST_REPLY_BYTES:,} bytes")
        return bytes(line)


class RoiProgram(RoiSource):
    """The base of the Turbo-BrainVoyager, Pyneal, OpenNFT and MURFI sources.

    Its own thread runs `read`, again whenever that ends or fails, and queues the volumes. The
    processing thread takes them with `poll`.
    """

    advice: str  # what to check when no volumes come

    def __init__(self, name: str, tr: float) -> None:
        self.name = name
        self.tr = tr
        self.next_number = 0
        self.closing = threading.Event()
        self._arrived: deque[RoiReading | Note] = deque(maxlen=2 * MOST_VOLUMES)
        self._quiet_since = now()
        self._troubles: set[str] = set()  # since the last volume
        self._limit = NoteLimit()
        self._thread = threading.Thread(target=self._run, name="roi-program", daemon=True)

    @abstractmethod
    def read(self) -> None:
        """Deliver volumes for as long as `goes_on`."""

    def open(self, context: SourceContext) -> Self:
        self._thread.start()
        context.cleanup.callback(self.close)
        return self

    def close(self) -> None:
        self.closing.set()
        self._thread.join(CLOSE_SECONDS)

    def poll(self) -> list[RoiReading | Note]:
        return [self._arrived.popleft() for _ in range(len(self._arrived))]

    def goes_on(self, pause: float = POLL_SECONDS) -> bool:
        if now() - self._quiet_since > SILENT_AFTER_VOLUMES * self.tr:
            self.report(f"gives no volumes. If the scanner is running: {self.advice}")
        return not self.closing.wait(pause)

    def deliver(self, number: int | None, values: Iterable[float]) -> None:
        finite = tuple(value if math.isfinite(value) else math.nan for value in values)
        self._arrived.append(RoiReading(now(), number, finite))
        self._quiet_since = now()
        if not any(map(math.isnan, finite)):
            self._troubles.clear()
        if number is not None:
            self.next_number = number + 1

    def start_again(self) -> None:
        self.next_number = 0
        self._arrived.append(Note(now(), f"{self.name} has begun a new run."))

    def report(self, trouble: str) -> None:
        """Tell the operator, once for as long as the trouble lasts, and never in a flood."""
        time = now()
        if trouble not in self._troubles and self._limit.admits(trouble, time):
            self._troubles.add(trouble)
            self._arrived.append(Note(time, f"{self.name} {trouble}."))

    def _run(self) -> None:
        while not self.closing.is_set():
            try:
                self.read()
            except LinkError as error:
                self.report(f"{error}. {self.advice}")
            except OSError as error:
                self.report(f"cannot be reached ({error.strerror or error}). {self.advice}")
            self.closing.wait(RETRY_SECONDS)
