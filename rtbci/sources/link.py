"""What the binary TCP protocols share: reading by length, and not believing what is read."""

import math
import socket
import threading
from collections.abc import Sequence

from msgspec.structs import replace

from rtbci.files.description import describe_eeg
from rtbci.lsl import now
from rtbci.messages import EegInfo
from rtbci.sources.base import HostPort
from rtbci.sources.threaded import LinkError

MOST_MESSAGE_BYTES = 16_000_000
MOST_CHANNELS = 1024
RATES = (1.0, 100_000.0)
MOST_NAME_BYTES = 200
PATIENCE_SECONDS = 10.0  # a pulled cable closes nothing: only time shows it
_CONNECT_SECONDS = 2.0


class Link:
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


def names_in(content: bytes, count: int) -> list[str]:
    """Return `count` strings that each end with NUL, and empty ones for those that are missing."""
    names = [text_of(name) for name in content.split(b"\0", count)[:count]]
    return names + [""] * (count - len(names))


def marker_name(kind: str, value: str) -> str:
    """As MNE names a BrainVision marker, such as `Stimulus/S  2`."""
    return "/".join(part for part in (kind, value) if part)


def check_shape(channels: int, rate: float) -> None:
    if not 1 <= channels <= MOST_CHANNELS:
        raise garbled(f"a header with {channels:,} channels, where 1 to {MOST_CHANNELS:,} can be")
    if not RATES[0] <= rate <= RATES[1]:
        raise garbled(f"a header with {rate:g} Hz, where {RATES[0]:g} to {RATES[1]:,.0f} can be")


def describe_layout(
    name: str, labels: Sequence[str], resolutions: Sequence[float], rate: float, dtype: str
) -> EegInfo:
    if not all(math.isfinite(step) and step != 0 for step in resolutions):
        raise garbled("a channel resolution that is zero or no number")
    blank = [""] * len(labels)
    return replace(describe_eeg(name, labels, blank, blank, rate, dtype), scales=tuple(resolutions))
