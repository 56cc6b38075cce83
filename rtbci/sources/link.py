"""A TCP connection for the binary protocols. It reads by length, and trusts no length."""

import socket
import threading

from rtbci.lsl import now
from rtbci.sources.address import HostPort
from rtbci.sources.reconnecting import LinkError

MOST_MESSAGE_BYTES = 16_000_000
MOST_NAME_BYTES = 200
PATIENCE_SECONDS = 10.0  # a pulled cable closes nothing: only time shows it
_CONNECT_SECONDS = 2.0
QUICK_ACK: int | None = getattr(socket, "TCP_QUICKACK", None)  # not every system has it


class Link:
    """Used by a source's reading thread alone. It gives up waiting once `closing` is set."""

    def __init__(self, address: HostPort, closing: threading.Event) -> None:
        try:
            self._socket = socket.create_connection(address, _CONNECT_SECONDS)
        except UnicodeError as error:
            raise LinkError("has no valid host name") from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(0.2)
        self._closing = closing

    def send(self, content: bytes) -> None:
        self._socket.sendall(content)

    def acknowledge(self) -> None:
        """Confirm at once what has come. A sender with Nagle's algorithm waits for that."""
        if QUICK_ACK is not None:
            self._socket.setsockopt(socket.IPPROTO_TCP, QUICK_ACK, 1)

    def receive(self, size: int) -> bytes:
        if not 0 <= size <= MOST_MESSAGE_BYTES:
            raise garbled("a message of impossible size")
        content, deadline = bytearray(), now() + PATIENCE_SECONDS
        while len(content) < size:
            if self._closing.is_set() or now() > deadline:
                raise LinkError("has gone quiet")
            try:
                piece = self._socket.recv(min(size - len(content), 1 << 20))
            except TimeoutError:
                continue
            if not piece:
                raise LinkError("has closed the connection")
            content += piece
        return bytes(content)

    def close(self) -> None:
        self._socket.close()


def garbled(what: str) -> LinkError:
    return LinkError(f"sent {what}")


def text_of(content: bytes) -> str:
    content = content[:MOST_NAME_BYTES]
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
