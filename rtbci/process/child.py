"""The parent's handle on a child process. `parent.py` is the other end."""

import math
import os
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import Generic

import msgspec

from rtbci.errors import InputError, RtbciError
from rtbci.process.channel import Channel, Goodbye, encode
from rtbci.process.program import Program, Setup, ToChild, ToParent
from rtbci.windows import is_terminal

LOG_BYTES_READ = 2000
# Frames can still be under way when the child has gone. After an orderly end they are sure to come,
# and the wait stops at the last. After a crash, the news of it matters more.
SECONDS_AFTER_EXIT = 5.0
SECONDS_AFTER_CRASH = 0.05
# On Windows, closing a console ends every process in it, before it could stop a device.
_OWN_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)
# On Windows, Python writes to a file in the system's code page unless it is told otherwise.
UTF8_OUTPUT = {"PYTHONIOENCODING": "utf-8"}


class Launch(msgspec.Struct, frozen=True):
    """The first line on the child's standard input. Unlike arguments, other users cannot see it."""

    ports: tuple[int, int]
    setup: bytes
    terminal: str | None  # the device to read keys from


class Child(Generic[ToChild, ToParent]):
    """Starts a program, waits until it is ready, talks to it and ends it.

    Any thread may create it and call it. Whatever goes wrong in the child cannot stall `send` or
    `receive`: it shows as `has_ended` and `error`. If the parent dies, the child ends by itself.

    With `shares_terminal`, the child prints where the parent does and reads the parent's terminal,
    if there is one. Otherwise it has no input, and its output only serves to explain a crash.

    Raises `RtbciError` if the child fails before it is ready.
    """

    def __init__(
        self,
        program: Program[Setup, ToChild, ToParent],
        setup: Setup,
        *,
        shares_terminal: bool = False,
    ) -> None:
        encoded_setup = encode(setup)
        self._program = program
        self._error: RtbciError | None = None
        self._lock = threading.Lock()  # for the log, and the error that is read from it
        self._log = tempfile.TemporaryFile()  # noqa: SIM115  (it lives until close)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", program.module],
            bufsize=0,
            stdin=subprocess.PIPE,  # the system closes it if we die, and so tells the child
            stdout=None if shares_terminal else self._log,
            stderr=None if shares_terminal else self._log,
            env={**os.environ, **({} if shares_terminal else UTF8_OUTPUT), **program.environment},
            start_new_session=not shares_terminal,  # out of reach of the terminal's signals
            creationflags=0 if shares_terminal else _OWN_CONSOLE,
        )
        self._channel: Channel[ToParent] = Channel(program.to_parent, self._seconds_left)
        try:
            terminal = _terminal_device() if shares_terminal else None
            start = Launch(self._channel.listen(), encoded_setup, terminal)
            self._write(msgspec.json.encode(start) + b"\n")
            self._wait_until_ready()
        except BaseException:
            self.close()
            raise

    @property
    def pid(self) -> int:
        return self._process.pid

    def send(self, message: ToChild) -> None:
        """Queue a message, without waiting. It is lost only if the child has ended."""
        self._channel.send(message)

    def receive(self, timeout: float = 0.0) -> list[ToParent]:
        """Return the child's new messages, after waiting up to `timeout` s for the first.

        The wait also stops when the child ends. After `close`, this returns what was left.
        """
        return self._channel.receive(timeout)

    @property
    def beats(self) -> int:
        """How many signs of life `receive` has met, if the program `has_pulse`."""
        return self._channel.beats

    @property
    def has_ended(self) -> bool:
        """Whether `receive` has reached the end of the child's messages."""
        return self._channel.is_exhausted

    @property
    def error(self) -> RtbciError | None:
        """Why the child ended, in one line. None while it runs, and if it ended in good order."""
        with self._lock:
            if self._error is None and self._channel.is_over and not self._log.closed:
                self._error = self._cause_of_death()
            return self._error

    def close(self) -> None:
        """Tell the child to end, and wait until it has. Closing again is harmless.

        It is killed after its program's `seconds_to_close`, or at once if it never got ready.
        """
        self._channel.send_end(Goodbye())
        self._write(b"\n")  # closing would not do: a fork of this process may hold the pipe too
        seconds = self._program.seconds_to_close if self._channel.is_peer_ready else 0
        try:
            self._process.wait(seconds)
        except subprocess.TimeoutExpired:
            self.kill(f"did not end in {seconds:g} s")
        self._channel.wait_until(lambda: False, math.inf)  # its last messages may be under way
        self._channel.close()
        error = self.error
        with self._lock:
            self._error = error
            self._log.close()
        assert self._process.stdin
        self._process.stdin.close()

    def _seconds_left(self) -> float:
        if (status := self._process.poll()) is None:
            return math.inf
        return SECONDS_AFTER_CRASH if status else SECONDS_AFTER_EXIT

    def _write(self, data: bytes) -> None:
        assert self._process.stdin
        with suppress(OSError, ValueError):  # the child is dead, or we have closed already
            while data:
                data = data[self._process.stdin.write(data) :]

    def _wait_until_ready(self) -> None:
        channel, seconds = self._channel, self._program.seconds_to_open
        channel.wait_until(lambda: channel.is_peer_ready and channel.is_connected(), seconds)
        if channel.is_peer_ready:
            return
        if not channel.is_over:
            raise self._program.error(f"did not open in {seconds:g} s")
        with suppress(subprocess.TimeoutExpired):  # it may still be cleaning up
            self._process.wait(self._program.seconds_to_close)
        raise self.error or self._program.error("ended before it was ready")

    def kill(self, reason: str) -> None:
        """End the child at once. `reason` says what it did, such as "has frozen"."""
        with self._lock:
            if self._error is None and self._channel.end is None:
                self._error = self._program.error(reason)
        self._process.kill()
        self._process.wait()

    def _cause_of_death(self) -> RtbciError | None:
        if (end := self._channel.end) is not None:
            error_class = InputError if end.is_input_error else RtbciError
            return error_class(end.error) if end.error else None
        status = self._process.wait()
        if status < 0:
            return self._program.error(f"was ended by signal {-status}")
        self._log.seek(max(0, self._log.seek(0, os.SEEK_END) - LOG_BYTES_READ))
        lines = self._log.read().decode(errors="replace").strip().splitlines()
        # Python puts the cause last. Xlib indents the details below it.
        causes = [line for line in lines if not line[:1].isspace()] or [f"exit status {status}"]
        return self._program.error(f"stopped: {causes[-1]}")


def _terminal_device() -> str | None:
    if not is_terminal(0):
        return None
    if sys.platform == "win32":
        return "CONIN$"
    return os.ttyname(0)
