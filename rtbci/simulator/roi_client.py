"""Sends the simulated ROI values to a session over TCP, as a lab's fMRI program would."""

import select
import socket
from collections import deque
from contextlib import suppress

from rtbci.lsl import now

RETRY_SECONDS = 0.1
TIMEOUT_SECONDS = 1.0


class RoiClient:
    """Sends lines over TCP, and keeps them in `waiting` while nobody listens.

    `participant.send_volumes` owns it, and calls `flush` again and again on one thread.
    """

    def __init__(self, address: tuple[str, int]) -> None:
        self.waiting: deque[str] = deque()
        self._address = address
        self._socket: socket.socket | None = None
        self._next_try = 0.0

    def flush(self) -> None:
        """Connect if need be, and send what is waiting."""
        try:
            if self._socket and _has_hung_up(self._socket):
                self.close()
            if not self._socket and now() >= self._next_try:
                self._next_try = now() + RETRY_SECONDS
                self._socket = socket.create_connection(self._address, TIMEOUT_SECONDS)
                self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while self._socket and self.waiting:
                self._socket.sendall(f"{self.waiting[0]}\n".encode())
                self.waiting.popleft()
        except OSError:
            self.close()

    def close(self) -> None:
        if self._socket:
            with suppress(OSError):
                self._socket.close()
        self._socket = None


def _has_hung_up(connection: socket.socket) -> bool:
    """Look before sending, since the first line sent to a closed peer vanishes without an error."""
    readable, _, _ = select.select([connection], [], [], 0)
    return bool(readable) and not connection.recv(4096)
