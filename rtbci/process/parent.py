"""The session, as the window's or the sound's process sees it. `child` is the other end."""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable
from typing import TypeVar

import msgspec
import zmq

from rtbci.errors import InputError
from rtbci.process import wire
from rtbci.process.child import SECONDS_TO_CLOSE, Program
from rtbci.process.parent_pipe import take_parent_pipe
from rtbci.scenes import Failed, Order, Report

Setup = TypeVar("Setup", bound=msgspec.Struct)


class Parent:
    def __init__(self, socket: zmq.Socket[bytes]) -> None:
        self._socket = socket
        self._gone = threading.Event()

    def ready(self) -> None:
        """Say that everything is loaded, and that orders may come."""
        gc.freeze()  # a collection through all that is loaded would drop frames
        self._socket.send(wire.encode(wire.Ready()))
        threading.Thread(target=self._watch, daemon=True).start()

    def is_there(self) -> bool:
        return not self._gone.is_set()

    def orders(self, wait: float = 0.0) -> list[Order]:
        if wait:
            self._socket.poll(round(wait * 1000))
        return [wire.ORDERS.decode(message) for message in wire.drain(self._socket)]

    def report(self, reports: Iterable[Report]) -> None:
        for report in reports:
            self._socket.send(wire.encode(report))

    def _watch(self) -> None:
        os.read(take_parent_pipe(), 1)  # returns when the parent closes our input, or dies
        self._gone.set()
        time.sleep(SECONDS_TO_CLOSE)
        os._exit(1)  # the driver hangs, and a full screen must not outlive its session


def serve(program: Program, kind: type[Setup], main: Callable[[Setup, Parent], None]) -> None:
    """Run a child's `main`, and report whatever ends it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows, Ctrl-C comes here too
    setup = msgspec.json.decode(sys.stdin.buffer.readline(), type=kind)
    with zmq.Context() as context, context.socket(zmq.PAIR) as socket:
        socket.linger = 1000
        socket.sndhwm = 0  # reports are few, and the frame loop must not wait to send one
        socket.connect(sys.argv[1])
        parent = Parent(socket)
        try:
            main(setup, parent)
        except InputError as error:
            parent.report([Failed(str(error))])
        except Exception as error:
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            parent.report([Failed(program.fault(f"failed: {cause}"))])
