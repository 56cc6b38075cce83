"""ROI values over TCP, a line for each volume. rtbci listens, and the scanner side connects."""

import json
import math
import re
import selectors
import socket
import threading
from collections import deque
from collections.abc import Sequence

from rtbci.lsl import now
from rtbci.messages import Note
from rtbci.sources.address import Address, HostPort, cannot_listen
from rtbci.sources.base import RoiReading, RoiRequest, RoiSource, RoiSourceSettings, SourceContext

MOST_VOLUMES = 1_000_000
LONGEST_LINE = 65_536
MOST_CLIENTS = 16
MOST_LINES_A_SECOND = 1000
_COMPLAIN_EVERY_SECONDS = 5.0
_NO_VALUE = ("n/a", "na", "nan", "null", "none")


def parse_roi_line(line: str, channels: Sequence[str]) -> tuple[int | None, tuple[float, ...]]:
    """Return the volume's number, if given, and its values. Raise ValueError with the cause."""
    if line.startswith("{"):
        return _parse_json(line, channels)
    fields = re.split(r"\s*[,;]\s*|\s+", line.strip("[],; \t"))
    if len(fields) != len(channels):
        raise ValueError(f"it has {len(fields)} values, for {len(channels)} channels")
    return None, tuple(map(_number, fields))


def _parse_json(line: str, channels: Sequence[str]) -> tuple[int | None, tuple[float, ...]]:
    try:
        given = {key.casefold(): value for key, value in json.loads(line).items()}
    except (ValueError, RecursionError) as error:
        raise ValueError("it is not valid JSON") from error
    if missing := [name for name in channels if name.casefold() not in given]:
        raise ValueError(f"it has no {missing[0]}")
    values = tuple(_number(given[name.casefold()]) for name in channels)
    if given.get("volume") is None:
        return None, values
    number = _number(given["volume"])
    if not (0 <= number < MOST_VOLUMES and number.is_integer()):
        raise ValueError("its volume is not a whole number from 0")
    return int(number), values


def _number(given: object) -> float:
    text = str(given) if given is None or isinstance(given, str | int | float) else "a list"
    try:
        number = math.nan if text.casefold() in _NO_VALUE else float(text)
    except ValueError:
        raise ValueError(f"{text[:20]!r} is not a number") from None
    return number if math.isfinite(number) else math.nan


class TcpSettings(RoiSourceSettings):
    """One line for each volume, sent to a port that rtbci listens on."""

    listen: Address = HostPort("127.0.0.1", 5555)
    """Where rtbci listens, as `host:port`."""

    def open_roi(self, context: SourceContext, roi: RoiRequest) -> "TcpRoi":
        try:
            source = TcpRoi(socket.create_server(self.listen), roi.channels)
        except (OSError, UnicodeError) as error:
            raise cannot_listen(context.where, self.listen, error) from error
        context.cleanup.callback(source.close)
        return source


class TcpRoi(RoiSource):
    """Reads on a thread of its own, so that no client can hold up a tick."""

    def __init__(self, server: socket.socket, channels: Sequence[str]) -> None:
        self.address = HostPort(*server.getsockname()[:2])
        self._server = server
        self._channels = channels
        self._arrived: deque[RoiReading | Note] = deque()
        self._clients: dict[socket.socket, bytes] = {}  # with the unfinished line of each
        self._selector = selectors.DefaultSelector()
        self._selector.register(server, selectors.EVENT_READ)
        self._next_complaint = 0.0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="tcp-roi", daemon=True)
        self._thread.start()

    def poll(self) -> list[RoiReading | Note]:
        return [self._arrived.popleft() for _ in range(len(self._arrived))]

    def check(self) -> tuple[bool, str]:
        return True, f"listens on {self.address}"

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        for connection in (*self._clients, self._server):
            connection.close()
        self._selector.close()

    def _serve(self) -> None:
        while not self._closing.is_set():
            for key, _ in self._selector.select(0.2):
                if key.fileobj is self._server:
                    self._accept()
                elif isinstance(key.fileobj, socket.socket) and key.fileobj in self._clients:
                    self._read(key.fileobj)

    def _accept(self) -> None:
        try:
            client, _ = self._server.accept()
        except OSError:
            return
        if len(self._clients) == MOST_CLIENTS:
            self._drop(next(iter(self._clients)))  # the one that has been quiet for longest
        self._clients[client] = b""
        self._selector.register(client, selectors.EVENT_READ)

    def _drop(self, client: socket.socket) -> None:
        self._selector.unregister(client)
        del self._clients[client]
        client.close()

    def _read(self, client: socket.socket) -> None:
        try:
            received = client.recv(4096)
        except OSError:
            self._drop(client)  # its unfinished line may have lost digits
            return
        # A sender that connects for each volume often closes in place of ending the line.
        text = self._clients.pop(client) + (received or b"\n")
        *lines, self._clients[client] = text.replace(b"\r", b"\n").split(b"\n")
        is_sane = len(self._clients[client]) <= LONGEST_LINE
        if not is_sane:
            self._complain(f"a line is longer than {LONGEST_LINE:,} bytes")
        taken = sum(self._take(line) for line in lines)
        if not (received and is_sane):
            self._drop(client)
        # Pausing makes TCP slow a flood down, and leaves the interpreter to the ticks.
        self._closing.wait(max(taken, 1) / MOST_LINES_A_SECOND)

    def _take(self, raw: bytes) -> bool:
        line = raw.decode("utf-8-sig", errors="replace").strip(" \t\0")
        try:
            if line:
                self._arrived.append(RoiReading(now(), *parse_roi_line(line, self._channels)))
        except ValueError as error:
            self._arrived.append(RoiReading(now(), None, ()))
            self._complain(f"the line {line[:60]!r} is left out: {error}")
        return bool(line)

    def _complain(self, cause: str) -> None:
        if now() >= self._next_complaint:
            self._next_complaint = now() + _COMPLAIN_EVERY_SECONDS
            way_out = f"Send {', '.join(self._channels)} as numbers, one line a volume."
            self._arrived.append(Note(now(), f"ROI port {self.address}: {cause}. {way_out}"))
