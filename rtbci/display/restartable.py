"""A display that can be replaced in mid-run, when its process has died or stays frozen."""

import threading
from collections import deque
from collections.abc import Callable

from rtbci.display.base import Display
from rtbci.errors import RtbciError
from rtbci.lsl import now
from rtbci.scenes import (
    Failed,
    Frozen,
    Notice,
    Order,
    Question,
    Report,
    Scene,
    TakeFocus,
    UseFeedback,
    Words,
)

MOST_FAILURES_A_MINUTE = 3


class RestartableDisplay:
    """Remembers what is to be on the screen, so that a new display can take over.

    Any thread may send. The processing thread polls, and the session's main thread revives.
    """

    def __init__(self, open_display: Callable[[], Display]) -> None:
        self._open = open_display
        self._display: Display | None = open_display()
        self._lock = threading.Lock()
        self._words: list[Order] = []
        self._feedback: list[Order] = []
        self._showing: deque[Order] = deque(maxlen=64)  # more than are ever committed ahead
        self._failure: Failed | None = None  # of the present display
        self._failures: list[float] = []

    def send(self, order: Order) -> None:
        with self._lock:
            if isinstance(order, Words):
                self._words = [order]
            elif isinstance(order, UseFeedback):
                self._feedback = [order]
            elif isinstance(order, Notice | Question):
                self._showing.clear()
            if isinstance(order, Notice | Question | Scene):
                self._showing.append(order)
            if self._display:
                self._display.send(order)

    def poll(self) -> list[Report]:
        """Return the new reports. The window and the sound are opened together, so fail once."""
        reports: list[Report] = []
        with self._lock:
            for report in self._display.poll() if self._display else ():
                if self._failure and isinstance(report, Failed | Frozen):
                    continue
                if isinstance(report, Failed):
                    self._failure = report
                reports.append(report)
        return reports

    def revive(self) -> None:
        """Open a new display, which takes seconds. Raise RtbciError if that is of no use."""
        self._failures = [time for time in self._failures if time > now() - 60]
        if not (self._failure and self._failure.was_frozen):  # a busy computer can cause that
            self._failures.append(now())
        if len(self._failures) >= MOST_FAILURES_A_MINUTE:
            raise RtbciError(f"it has failed {len(self._failures)} times in a minute")
        self.close()
        display = self._open()
        with self._lock:
            for order in (*self._words, *self._feedback, *self._showing):
                if not isinstance(order, Scene) or order.onset + order.duration > now():
                    display.send(order)
            display.send(TakeFocus())
            self._display, self._failure = display, None

    def close(self) -> None:
        with self._lock:
            display, self._display = self._display, None
        if display:
            display.close()
