"""Typed messages both ways between two processes, as MessagePack over ZeroMQ on 127.0.0.1."""

import math
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, TypeVar

import msgspec
import zmq

HOST = "127.0.0.1"
SECONDS_BETWEEN_CHECKS = 0.05  # a wait is cut this short, to notice a dead peer or Ctrl-C

# The first byte of a frame says what follows.
_MESSAGE, _READY, _BEAT, _END = b"m", b"r", b"b", b"e"

Received = TypeVar("Received")


class Goodbye(msgspec.Struct, frozen=True):
    """The last thing that either end sends."""

    error: str = ""
    is_input_error: bool = False


def encode(message: object) -> bytes:
    """Return a message's bytes. NumPy's numbers become plain ones."""
    return msgspec.msgpack.encode(message, enc_hook=_make_plain)


def decoder(message_type: Any) -> msgspec.msgpack.Decoder[Any]:
    """Return a decoder that builds nothing but `message_type`. Unlike a pickle, it runs no code."""
    return msgspec.msgpack.Decoder(message_type, dec_hook=_restore_path)


def _make_plain(value: Any) -> Any:
    return os.fsencode(value) if isinstance(value, Path) else value.item()


def _restore_path(wanted: type, value: Any) -> Path:
    if wanted is not Path:
        raise NotImplementedError(f"A message cannot hold a {wanted}.")
    return Path(os.fsdecode(value))


class Channel(Generic[Received]):
    """One end of the connection. `Child` and `Parent` each own one, and any thread may call it.

    A ZeroMQ socket serves one thread at a time. So each direction has its own socket and lock, and
    a thread that waits for a message holds up no sender. The queues have no limit, and ZeroMQ
    fills them without Python, so a busy interpreter at one end never stalls the other.
    """

    def __init__(self, received_type: Any, seconds_left: Callable[[], float]) -> None:
        """`seconds_left` says how long frames may still arrive: for ever, while the peer lives."""
        self.is_peer_ready = False
        self.beats = 0  # of the peer's pulse
        self.end: Goodbye | None = None  # what the peer sent last; None if it lives or has crashed
        self.is_over = False  # nothing more will arrive
        self._seconds_left = seconds_left
        self._last_arrival = math.inf
        self._decoder = decoder(received_type)
        self._arrived: list[bytes] = []
        self._send_lock, self._receive_lock = threading.Lock(), threading.Lock()
        self._context = zmq.Context()
        self._out, self._in = self._context.socket(zmq.PAIR), self._context.socket(zmq.PAIR)
        for socket in (self._out, self._in):
            socket.hwm = 0
            socket.linger = 0
            socket.reconnect_ivl = -1  # once the peer is gone, its port may be someone else's

    def listen(self) -> tuple[int, int]:
        """Open the parent's end, and return the ports that the child passes to `connect`."""
        for socket in (self._out, self._in):
            socket.bind(f"tcp://{HOST}:*")
        out_port, in_port = (
            int(socket.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
            for socket in (self._out, self._in)
        )
        return out_port, in_port

    def connect(self, in_port: int, out_port: int) -> None:
        self._in.connect(f"tcp://{HOST}:{in_port}")
        self._out.connect(f"tcp://{HOST}:{out_port}")

    def is_connected(self) -> bool:
        """Whether a message sent now has somewhere to go."""
        with self._send_lock:
            return bool(self._out.poll(0, zmq.POLLOUT))

    def send(self, message: object) -> None:
        self._send(_MESSAGE + encode(message))

    def send_ready(self) -> None:
        self._send(_READY)

    def send_beat(self) -> None:
        self._send(_BEAT)

    def send_end(self, end: Goodbye) -> None:
        self._send(_END + encode(end))

    def receive(self, timeout: float) -> list[Received]:
        """Return the messages that have arrived, after waiting up to `timeout` s for the first."""
        self.wait_until(lambda: bool(self._arrived), timeout)
        with self._receive_lock:
            frames, self._arrived = self._arrived, []
        return [self._decoder.decode(frame) for frame in frames]

    @property
    def is_exhausted(self) -> bool:
        """Whether nothing more will arrive, and `receive` has returned all that did."""
        return self.is_over and not self._arrived

    def wait_until(self, condition: Callable[[], bool], timeout: float) -> None:
        """Collect frames until `condition` holds, `timeout` s have passed or no more can come."""
        deadline = time.monotonic() + timeout
        self._collect(0)
        while not (condition() or self.is_over) and (left := deadline - time.monotonic()) > 0:
            self._collect(min(left, SECONDS_BETWEEN_CHECKS))

    def close(self, seconds_to_deliver: float = 0.0) -> None:
        """Free the sockets. What has arrived can still be received."""
        self.is_over = True
        with self._send_lock, self._receive_lock:
            self._context.destroy(linger=round(seconds_to_deliver * 1000))

    def _send(self, frame: bytes) -> None:
        with self._send_lock, suppress(zmq.Again):  # which only happens when the peer has gone
            if not self._out.closed:
                self._out.send(frame, zmq.NOBLOCK)

    def _collect(self, seconds: float) -> None:
        with self._receive_lock:
            if self.is_over:
                return
            self._last_arrival = min(self._last_arrival, time.monotonic() + self._seconds_left())
            is_late = time.monotonic() > self._last_arrival
            if seconds:
                self._in.poll(math.ceil(seconds * 1000))
            with suppress(zmq.Again):
                while True:
                    self._take(self._in.recv(zmq.NOBLOCK))
            if self.end is not None or is_late:
                self.is_over = True

    def _take(self, frame: bytes) -> None:
        kind, body = frame[:1], frame[1:]
        if kind == _MESSAGE:
            self._arrived.append(body)
        elif kind == _READY:
            self.is_peer_ready = True
        elif kind == _BEAT:
            self.beats += 1
        elif kind == _END:
            self.end = msgspec.msgpack.decode(body, type=Goodbye)
