"""The session's end of the console. The web server is a process of its own."""

import secrets
import threading
from collections import deque

import zmq

from rtbci.console.wire import ANSWERS, PROGRAM, Batch, Setup
from rtbci.controls import Command
from rtbci.errors import InputError, require_extra
from rtbci.events import EegReceived, Event, Seen, Values
from rtbci.lsl import now
from rtbci.messages import Note
from rtbci.process import wire
from rtbci.process.child import Process
from rtbci.scenes import Failed, Levels, Status

SECONDS_BETWEEN_BATCHES = 0.11  # no multiple of a usual tick, so the two do not keep meeting
MOST_BATCHES_UNREAD = 50
MOST_UPDATES_KEPT = 20_000


class Console(Process):
    """Serves the operator's page at `url`. Port 0 is any free one."""

    def __init__(self, port: int) -> None:
        for module in ("fastapi", "uvicorn", "websockets"):
            require_extra(module, "console", "The console")
        if not 0 <= port <= 65535:
            raise InputError(f"--console: {port} is no port. Give one up to 65535, or none.")
        self._outbox: deque[Event] = deque(maxlen=MOST_UPDATES_KEPT)
        self._inbox: deque[Command | Note] = deque()
        self._closing = threading.Event()
        self._courier = threading.Thread(target=self._carry, name="console", daemon=True)
        token = secrets.token_urlsafe(24)
        super().__init__(PROGRAM, Setup(port, token))
        self.url = self._ready.address
        self._unread = 0
        self._courier.start()

    def send(self, update: Event) -> None:
        """Queue an update. Any thread may call this, and it neither waits nor fails."""
        if not self._over:
            self._outbox.append(update)

    def poll(self) -> list[Command | Note]:
        """Return the operator's new commands, and one note if the server has died."""
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    def close(self) -> None:
        """Let open pages receive the final state, and end the server."""
        self._closing.set()
        if self._courier.is_alive():
            self._courier.join()
        super().close()

    def _carry(self) -> None:
        """Own the socket, so that no thread of the session has to wait for it."""
        held: list[Event] = []
        is_last = False
        while not is_last:
            is_last = self._closing.wait(SECONDS_BETWEEN_BATCHES)
            held += [self._outbox.popleft() for _ in range(len(self._outbox))]
            try:
                fault = self._cause_of_death()
                fault = self._take_answers() or fault
                held = [] if self._deliver(held) else _worth_keeping(held)
            except Exception as error:  # whatever it is, the session must go on
                fault = PROGRAM.fault(f"failed: {type(error).__name__}: {error}")
            if fault:
                self._over = True
                self._inbox.append(Note(now(), fault))
                return

    def _take_answers(self) -> str | None:
        """Collect commands and receipts. Return the server's fault, if it reports one."""
        for message in wire.drain(self._socket):
            if not message:
                self._unread -= 1
            elif isinstance(answer := ANSWERS.decode(message), Failed):
                return answer.reason
            else:
                self._inbox.append(answer)
        return None

    def _deliver(self, updates: list[Event]) -> bool:
        if self._unread >= MOST_BATCHES_UNREAD and not self._closing.is_set():
            return False
        try:
            self._socket.send(wire.encode(Batch(now(), updates)), zmq.NOBLOCK)
        except zmq.Again:
            return False
        self._unread += 1
        return True


def _worth_keeping(updates: list[Event]) -> list[Event]:
    """Leave out what the next tick replaces anyway."""

    def is_fleeting(update: Event) -> bool:
        if isinstance(update, Seen):
            return isinstance(update.order, Levels | Status)
        return isinstance(update, EegReceived | Values)

    return [update for update in updates if not is_fleeting(update)][-MOST_UPDATES_KEPT:]
