"""An EEG source that a thread reads, so that no socket or driver can hold up a tick."""

import math
import threading
from abc import abstractmethod
from collections import deque

from rtbci.errors import InputError
from rtbci.lsl import now
from rtbci.messages import EegInfo, Marker, Note, Samples
from rtbci.sources.base import EegSource, Pulled, SourceContext
from rtbci.sources.reconnecting import CLOSE_SECONDS, RETRY_SECONDS, LinkError, NoteLimit

MOST_WAITING_BYTES = 256_000_000
_ITEM_BYTES = 1000  # what an item costs beside its samples, generously


class ThreadedSource(EegSource):
    """The base of the RDA, FieldTrip and BrainFlow sources.

    Its own thread runs `read`, again after each failure, and queues what comes. The processing
    thread takes that with `pull`. A run cannot change its channels or rate, so samples in any
    layout but the first are left out.
    """

    advice: str  # what to try when the source cannot be opened

    def __init__(self, name: str) -> None:
        self.name = name
        self.closing = threading.Event()
        self._opened = threading.Event()
        self._arrived = threading.Condition()
        self._waiting: deque[Pulled] = deque()
        self._samples = self._bytes = self._wanted = 0
        self._trouble = ""  # the last one, until samples flow again
        self._limit = NoteLimit()
        self._thread = threading.Thread(target=self._run, name="amplifier", daemon=True)

    @abstractmethod
    def read(self) -> None:
        """Connect, and `put` what comes until `closing` is set."""

    def open(self, wait: float, context: SourceContext) -> EegSource:
        self._thread.start()
        context.cleanup.callback(self.close)
        if not self._opened.wait(wait):
            raise InputError(
                f"{context.where}: no EEG in {wait:g} s: {self.name} "
                f"{self._trouble or 'has sent none'}. {self.advice}"
            )
        return self

    def close(self) -> None:
        self.closing.set()
        self._thread.join(CLOSE_SECONDS)

    def pull(self, wanted: int, timeout: float) -> list[Pulled]:
        with self._arrived:
            self._wanted = wanted
            self._arrived.wait_for(lambda: self._samples >= wanted, timeout)
            items = list(self._waiting)
            self._waiting.clear()
            self._samples = self._bytes = 0
        return items

    def accepts(self, info: EegInfo) -> bool:
        """Return whether samples of this layout may be delivered. If not, say why."""
        if not self._opened.is_set():
            self.info = info
            self._opened.set()
        if info != self.info:
            self.report(other_layout(self.info, info))
        return info == self.info

    def put(self, item: Samples | Marker | Note) -> None:
        with self._arrived:
            self._waiting.append(item)
            self._count(item, 1)
            while self._bytes > MOST_WAITING_BYTES:  # the stamps will show the gap
                self._count(self._waiting.popleft(), -1)
            if isinstance(item, Samples):
                self._trouble = ""
                if self._samples >= self._wanted:
                    self._arrived.notify()

    def report(self, trouble: str) -> None:
        """Tell the operator, once for as long as the trouble lasts, and never in a flood."""
        is_new, self._trouble = trouble != self._trouble, trouble
        time = now()
        if is_new and self._opened.is_set() and self._limit.admits(trouble, time):
            self.put(Note(time, f"{self.name} {trouble}."))

    def _count(self, item: Pulled, sign: int) -> None:
        self._bytes += sign * _ITEM_BYTES
        if isinstance(item, Samples):
            self._samples += sign * len(item.stamps)
            self._bytes += sign * (item.data.nbytes + item.stamps.nbytes)

    def _run(self) -> None:
        while not self.closing.is_set():
            try:
                self.read()
            except LinkError as error:
                self.report(str(error))
            except OSError as error:
                self.report(f"cannot be reached ({error.strerror or error})")
            self.closing.wait(RETRY_SECONDS)


def other_layout(old: EegInfo, new: EegInfo) -> str:
    """Say why a source that has come back cannot be used, in words that follow its name."""
    if len(new.labels) != len(old.labels):
        change = f"{len(new.labels)} channels in place of {len(old.labels)}"
    elif not math.isclose(new.rate, old.rate):
        change = f"{new.rate:g} Hz in place of {old.rate:g} Hz"
    elif new.labels != old.labels:
        change = "other channel names"
    else:
        change = "other units or another number format"
    return f"has restarted with {change}, so its samples are left out. Restore its set-up"
