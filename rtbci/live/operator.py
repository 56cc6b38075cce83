"""What the person at the keyboard is told, and how their signals reach the session."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import SimpleQueue

from rtbci.live.events import Event, Stop
from rtbci.lsl import now
from rtbci.scenes import Key


def tell(text: str) -> None:
    """Print a line. Control characters, which a stream's name could hold, stay harmless."""
    line = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    with suppress(OSError):  # a terminal or pipe that has gone must not end a recording
        print(line.encode(encoding, errors="replace").decode(encoding), flush=True)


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


def listen_for_enter(events: SimpleQueue[Event]) -> None:
    """Let Enter in this terminal start a run, as the participant's screen may be out of reach."""

    def listen() -> None:
        # Unbuffered: a thread that holds the lock of sys.stdin would upset the interpreter's exit.
        while typed := os.read(sys.stdin.fileno(), 1024):
            if b"\n" in typed:
                events.put(Key(now(), "return"))

    threading.Thread(target=listen, name="enter-key", daemon=True).start()
