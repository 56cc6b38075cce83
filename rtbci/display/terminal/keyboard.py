"""Single key presses from the terminal, under the names that PsychoPy gives them."""

import codecs
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from rtbci import windows
from rtbci.display.view.answering import BACKSPACE, Keystroke

# A terminal does not say when a key comes up. Keyboards begin to repeat within this time.
REPEAT_SECONDS = 0.7

_ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
_WINDOWS_ARROWS = {0x26: "A", 0x28: "B", 0x27: "C", 0x25: "D"}  # by virtual key
_WINDOWS_ALT = 0x12
_SPECIAL = {
    " ": Keystroke("space", " "),
    "\r": Keystroke("return"),
    "\n": Keystroke("return"),
    "\x1b": Keystroke("escape"),
    "\x7f": Keystroke(text=BACKSPACE),
    **{f"\x1b{mode}{code}": Keystroke(name) for code, name in _ARROWS.items() for mode in "[O"},
}
# Arrow, function and Alt keys begin with the byte of Escape, and must not end a run.
_KEY = re.compile(r"\x1b(?:\[\[?[0-?]*[ -/]*[@-~]|O.|[^\x1b\r\n ])|.", re.DOTALL)


class TerminalKeys:
    """Turns the characters and escape sequences that a terminal sends into keystrokes."""

    def __init__(self) -> None:
        self._last, self._time = "", -math.inf

    def strokes(self, typed: str, time: float) -> list[Keystroke]:
        strokes = []
        for sent in _KEY.findall(typed):
            held = sent == self._last and time - self._time < REPEAT_SECONDS
            self._last, self._time = sent, time
            if sent in _SPECIAL:
                strokes.append(replace(_SPECIAL[sent], held=held))
            elif len(sent) == 1:
                strokes.append(Keystroke(sent.lower() if sent.isalnum() else "", sent, held))
        return strokes


def typed_in_console(events: Iterable[windows.ConsoleKey]) -> bytes:
    """Return what a terminal would send for a Windows console's key events, in UTF-16.

    `msvcrt.getwch` would not do: it gives the same for à as for the first half of an arrow key.
    """
    typed = b""
    for event in events:
        # What is typed as Alt and a number comes when Alt goes up.
        if event.character and (event.is_down or event.key == _WINDOWS_ALT):
            typed += event.character.to_bytes(2, "little") * max(event.repeats, 1)
        elif event.is_down and event.key in _WINDOWS_ARROWS:
            typed += f"\x1b[{_WINDOWS_ARROWS[event.key]}".encode("utf-16-le")
    return typed


if sys.platform == "win32":

    @contextmanager
    def open_keyboard() -> Iterator[Callable[[], str]]:
        """Yield a function that returns what has been typed, without waiting."""
        decoder = codecs.getincrementaldecoder("utf-16-le")(errors="ignore")
        yield lambda: decoder.decode(typed_in_console(windows.console_keys()))

else:
    import select
    import termios
    import tty

    @contextmanager
    def open_keyboard() -> Iterator[Callable[[], str]]:
        """Yield a function that returns what has been typed, without waiting."""
        if not _owns_terminal():
            yield lambda: ""
            return

        # A read can end in the middle of a character.
        decoder = codecs.getincrementaldecoder("utf-8")(errors="ignore")

        def read() -> str:
            readable, _, _ = select.select([0], [], [], 0)
            return decoder.decode(os.read(0, 1024)) if readable else ""

        before = termios.tcgetattr(0)
        tty.setcbreak(0)  # unlike raw mode, this leaves Ctrl-C working
        try:
            yield read
        finally:
            if os.isatty(0):  # it may have been closed
                termios.tcsetattr(0, termios.TCSAFLUSH, before)

    def _owns_terminal() -> bool:
        """A background job is suspended if it touches the terminal."""
        try:
            return os.tcgetpgrp(0) == os.getpgrp()
        except OSError:
            return os.isatty(0)
