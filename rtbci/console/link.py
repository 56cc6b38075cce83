"""The session's end of the console. The web server is a process of its own."""

import secrets
import threading
from collections import deque
from pathlib import Path

from rtbci.console.report import SessionReport
from rtbci.console.wire import CONSOLE, Batch, Listening, Receipt, Setup
from rtbci.controls import Command
from rtbci.errors import InputError, require_extra
from rtbci.events import EegReceived, Event, Seen, Values, Watched
from rtbci.lsl import now
from rtbci.messages import Note
from rtbci.process.child import Child
from rtbci.scenes import Levels, Status

SECONDS_BETWEEN_BATCHES = 0.11  # no multiple of a usual tick, so the two do not keep meeting
MOST_BATCHES_UNREAD = 50
MOST_UPDATES_KEPT = 20_000


class Console:
    """Serves the operator's page at `url`. Port 0 is any free one.

    A thread of its own sends the updates in batches, so that the session's threads spend no time
    on encoding them. If it `is_attended`, the session hears whether a page is open, and waits for
    the operator where it would otherwise end. The page then offers the report on `report_on`.
    """

    def __init__(self, port: int, is_attended: bool = False, report_on: Path | None = None) -> None:
        for module in ("fastapi", "uvicorn", "websockets"):
            require_extra(module, "console", "The console")
        if not 0 <= port <= 65535:
            raise InputError(f"--console: {port} is no port. Give one up to 65535, or none.")
        self._outbox: deque[Event] = deque(maxlen=MOST_UPDATES_KEPT)
        self._inbox: deque[Command | Note | Watched] = deque()
        self._is_attended = is_attended
        self._closing = threading.Event()
        self._has_failed = False
        self._unread = 0  # batches without a receipt
        self._report = SessionReport(report_on.absolute() if report_on else None)
        self._server = Child(CONSOLE, Setup(port, token=secrets.token_urlsafe(24)))
        (listening,) = self._server.receive()
        assert isinstance(listening, Listening)
        self.url = listening.url
        self._thread = threading.Thread(target=self._exchange, name="console", daemon=True)
        self._thread.start()

    @property
    def pid(self) -> int:
        return self._server.pid

    def send(self, update: Event) -> None:
        """Queue an update. Any thread may call this, and it neither waits nor fails."""
        if not self._has_failed:
            self._outbox.append(update)

    def poll(self) -> list[Command | Note | Watched]:
        """Return the operator's new commands, and one note if the server has died."""
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    def close(self) -> None:
        """Let open pages receive the final state, and end the server."""
        self._closing.set()
        self._thread.join()
        self._report.close()
        self._server.close()

    def _exchange(self) -> None:
        held: list[Event] = []
        is_last = False
        while not is_last:
            is_last = self._closing.wait(SECONDS_BETWEEN_BATCHES)
            new = [self._outbox.popleft() for _ in range(len(self._outbox))]
            held += new
            try:
                self._report.follow(new)
                self._take_answers()
                held = [] if self._deliver(held) else _worth_keeping(held)
                failure = self._server.error
            except Exception as error:  # whatever it is, the session must go on
                failure = CONSOLE.error(f"failed: {type(error).__name__}: {error}")
            if failure:
                self._has_failed = True
                self._inbox.append(Note(now(), str(failure)))
                self._pass_on(Watched(is_open=False))
                return

    def _take_answers(self) -> None:
        for answer in self._server.receive():
            if isinstance(answer, Receipt):
                self._unread -= 1
            elif not isinstance(answer, Listening):
                self._pass_on(answer)

    def _pass_on(self, request: Command | Watched) -> None:
        if self._is_attended or isinstance(request, Command):
            self._inbox.append(request)

    def _deliver(self, updates: list[Event]) -> bool:
        if self._unread >= MOST_BATCHES_UNREAD and not self._closing.is_set():
            return False
        self._server.send(Batch(now(), updates, self._report.describe()))
        self._unread += 1
        return True


def _worth_keeping(updates: list[Event]) -> list[Event]:
    """Leave out what the next tick replaces anyway."""

    def is_fleeting(update: Event) -> bool:
        if isinstance(update, Seen):
            return isinstance(update.order, Levels | Status)
        return isinstance(update, EegReceived | Values)

    return [update for update in updates if not is_fleeting(update)][-MOST_UPDATES_KEPT:]
