"""What the person at the keyboard is told, and how their signals reach the session."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue

from rtbci.controls import Command, parse_command
from rtbci.errors import InputError
from rtbci.live.events import Event, Stop
from rtbci.lsl import now
from rtbci.printing import tell


@contextmanager
def stop_on_signals(events: SimpleQueue[Event]) -> Iterator[None]:
    """Turn Ctrl-C, a kill and a closed terminal into an orderly stop."""
    names = [name for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]

    def stop(number: int, _frame: object) -> None:
        events.put(Stop(f"stopped by {signal.Signals(number).name}"))

    before = {name: signal.signal(getattr(signal, name), stop) for name in names}
    try:
        yield
    finally:
        for name, handler in before.items():
            signal.signal(getattr(signal, name), handler)


def pass_on_line(line: str, obey: Callable[[Command], None]) -> None:
    try:
        obey(parse_command(line, now()))
    except InputError as error:
        tell(str(error))


def listen_to_terminal(obey: Callable[[Command], None]) -> None:
    """Take controls as typed lines, since the participant's screen may be out of reach."""

    def listen() -> None:
        # Unbuffered: a thread that holds the lock of sys.stdin would upset the interpreter's exit.
        with suppress(OSError):
            while typed := os.read(sys.stdin.fileno(), 8192):
                for line in typed.decode(sys.stdin.encoding, errors="replace").splitlines():
                    pass_on_line(line, obey)

    if sys.platform != "win32":  # reading would suspend a background job in mid-run
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    tell("Controls, with Enter: start, pause, stop, repeat, skip, bad C3, good C3, note TEXT.")
    threading.Thread(target=listen, name="terminal", daemon=True).start()
