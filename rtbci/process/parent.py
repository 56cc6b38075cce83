"""The child's side: `serve` runs its `main`, which talks to a `Parent`. See also `child.py`."""

import gc
import math
import os
import signal
import threading
import time
from collections.abc import Callable
from typing import BinaryIO, Generic

import msgspec

from rtbci.errors import InputError, RtbciError
from rtbci.process.channel import Channel, Goodbye, decoder
from rtbci.process.child import Launch
from rtbci.process.program import Program, Setup, ToChild, ToParent
from rtbci.process.pulse import Pulse
from rtbci.windows import use_fine_timers

SECONDS_IN_TRANSIT = 0.3  # the last messages travel apart from the sign that the parent has gone
SECONDS_TO_DELIVER = 10.0  # the longest that an ending child waits for its messages to leave


class Parent(Generic[ToChild, ToParent]):
    """The parent, as a child process sees it. `serve` makes it, and any thread may call it."""

    def __init__(self, channel: Channel[ToChild], gone: threading.Event, has_pulse: bool) -> None:
        self._channel = channel
        self._pulse = Pulse() if has_pulse else None
        self.gone = gone
        """Set when the parent has closed or died. `main` should then return."""

    def ready(self) -> None:
        """Let the parent go on. It waits for this, and can receive what was sent before."""
        gc.freeze()  # or a collection would walk through all that is loaded, and make us late
        if self._pulse:
            beat = (self.gone, self._channel.send_beat)
            threading.Thread(target=self._pulse.beat_until, args=beat, daemon=True).start()
        self._channel.send_ready()

    def is_there(self) -> bool:
        return not (self.gone.is_set() or self._channel.is_over)

    def send(self, message: ToParent) -> None:
        """Queue a message, without waiting. A parent that is waiting in `close` still gets it."""
        self._channel.send(message)

    def receive(self, timeout: float = 0.0) -> list[ToChild]:
        """Return the parent's new messages, after waiting up to `timeout` s for the first.

        The wait also stops when the parent closes or dies. Once it has, the next call returns
        everything that it had sent.
        """
        if self._pulse:
            self._pulse.turn()
        if self.gone.is_set():
            self._channel.wait_until(lambda: False, math.inf)
        return self._channel.receive(timeout)


def serve(
    program: Program[Setup, ToChild, ToParent],
    main: Callable[[Setup, Parent[ToChild, ToParent]], None],
) -> None:
    """Run a child's `main` on the main thread, and tell the parent how it ended.

    An `RtbciError` reaches the parent with its text. Any other exception is put in one line.
    """
    for name in ("SIGINT", "SIGHUP"):  # a terminal's signals are for the parent, who then tells us
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    use_fine_timers()
    pipe = os.fdopen(os.dup(0), "rb")
    start = msgspec.json.decode(pipe.readline(), type=Launch)
    # On Windows, importing NumPy or SciPy hangs while a thread waits on the standard input. So we
    # wait on a copy of the pipe, and put something else in its place.
    _replace_standard_input(start.terminal or os.devnull)
    gone = threading.Event()
    watch = (pipe, gone, program.seconds_to_close)
    threading.Thread(target=_watch_parent, args=watch, name="parent", daemon=True).start()

    channel: Channel[ToChild] = Channel(
        program.to_child, lambda: SECONDS_IN_TRANSIT if gone.is_set() else math.inf
    )
    channel.connect(*start.ports)
    try:
        main(decoder(program.setup).decode(start.setup), Parent(channel, gone, program.has_pulse))
    except Exception as error:
        channel.send_end(_end_with(error, program.error))
    else:
        channel.send_end(Goodbye())
    finally:
        channel.close(SECONDS_TO_DELIVER)


def _replace_standard_input(device: str) -> None:
    opened = os.open(device, os.O_RDWR)
    os.dup2(opened, 0)
    os.close(opened)


def _watch_parent(pipe: BinaryIO, gone: threading.Event, seconds_to_close: float) -> None:
    os.read(pipe.fileno(), 1)  # returns when the parent closes or dies
    gone.set()
    time.sleep(seconds_to_close)
    os._exit(1)  # `main` hangs, say in a driver, and no parent may be left to kill us


def _end_with(error: Exception, describe: Callable[[str], RtbciError]) -> Goodbye:
    if not isinstance(error, RtbciError):
        error = describe(" ".join(f"failed: {type(error).__name__}: {error}".split()))
    text = str(error).encode(errors="replace").decode()  # a file's name may be no valid Unicode
    return Goodbye(text, isinstance(error, InputError))
