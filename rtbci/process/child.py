"""The session's end of a process that presents something: the window, sound or console."""

import os
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass

import msgspec
import zmq

from rtbci.errors import InputError
from rtbci.lsl import now
from rtbci.process import wire
from rtbci.scenes import Failed, Order, Report, Status

SECONDS_TO_OPEN = 120  # PsychoPy's first start on a computer is slow
SECONDS_TO_CLOSE = 3


@dataclass(frozen=True)
class Program:
    """What a child runs, and how messages speak of it."""

    module: str
    name: str
    way_out: str

    def fault(self, what: str) -> str:
        return f"{self.name} {what.rstrip('.')}. {self.way_out}"


class Process:
    """Starts a program with a socket to it, and ends it."""

    def __init__(self, program: Program, setup: msgspec.Struct) -> None:
        self._program = program
        self._lock = threading.Lock()  # ZeroMQ's sockets are not thread-safe
        self._over = False
        self._fault: str | None = None
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.PAIR)
        port = self._socket.bind_to_random_port("tcp://127.0.0.1")
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  (it lives until close)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", program.module, f"tcp://127.0.0.1:{port}"],
            stdin=subprocess.PIPE,  # the child ends when this closes, also if we are killed
            stdout=self._log,
            stderr=self._log,
            start_new_session=True,  # out of reach of the terminal's Ctrl-C
        )
        try:
            self._hand_over(setup)
            self._ready = self._wait_until_ready()
        except BaseException:
            self._process.kill()
            self.close()
            raise

    @property
    def pid(self) -> int:
        return self._process.pid

    def close(self) -> None:
        with self._lock:
            self._over = True
        if self._process.stdin:
            with suppress(OSError):  # it died before it had read its setup
                self._process.stdin.close()
        try:
            self._process.wait(SECONDS_TO_CLOSE)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._context.destroy(linger=0)
        self._log.close()

    def _hand_over(self, setup: msgspec.Struct) -> None:
        assert self._process.stdin
        with suppress(OSError):  # if it is dead already, its log says why
            self._process.stdin.write(msgspec.json.encode(setup) + b"\n")
            self._process.stdin.flush()

    def _wait_until_ready(self) -> wire.Ready:
        deadline = now() + SECONDS_TO_OPEN
        while now() < deadline:
            death = self._cause_of_death()
            if self._socket.poll(100):
                answer = wire.REPORTS.decode(self._socket.recv())
                if isinstance(answer, Failed):
                    raise InputError(answer.reason)
                assert isinstance(answer, wire.Ready)
                return answer
            if death:
                raise InputError(death)
        raise InputError(self._program.fault(f"did not open in {SECONDS_TO_OPEN} s"))

    def _cause_of_death(self) -> str | None:
        status = self._process.poll()
        if status is None:
            return None
        if status < 0:
            return self._program.fault(f"was ended by signal {-status}")
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - 2000))
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        # Python puts the cause last. Xlib indents the details below it.
        causes = [line for line in lines if not line[:1].isspace()] or [f"exit status {status}"]
        return self._program.fault(f"stopped: {causes[-1]}")


class Child(Process):
    """Talks to the window or the sound. A fault over there cannot stall the caller."""

    def send(self, order: Order) -> None:
        if isinstance(order, Status):
            return
        message = wire.encode(order)
        with self._lock:
            if self._over:
                return
            try:
                self._socket.send(message, zmq.NOBLOCK)
            except zmq.ZMQError:  # a lost scene must not go unnoticed
                self._fault = self._program.fault("stopped responding")

    def poll(self) -> list[Report]:
        with self._lock:
            if self._over:
                return []
            fault = self._cause_of_death() or self._fault
            messages = map(wire.REPORTS.decode, wire.drain(self._socket))
            reports = [message for message in messages if not isinstance(message, wire.Ready)]
            self._over = any(isinstance(report, Failed) for report in reports)
            if fault and not self._over:
                self._over = True
                reports.append(Failed(fault))
            return reports
