"""Single key presses from the terminal, under the names that PsychoPy gives them."""

import codecs
import math
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from rtbci.display.view.answering import BACKSPACE, Keystroke

# A terminal does not say when a key comes up. Keyboards begin to repeat within this time.
REPEAT_SECONDS = 0.7

_ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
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


if sys.platform == "win32":
    import msvcrt

    _WINDOWS_ARROWS = {"H": "\x1b[A", "P": "\x1b[B", "M": "\x1b[C", "K": "\x1b[D"}

    @contextmanager
    def open_keyboard() -> Iterator[Callable[[], str]]:
        """Yield a function that returns what has been typed, without waiting."""

        def read() -> str:
            typed = ""
            while msvcrt.kbhit():
                character = msvcrt.getwch()
                if character in "\x00\xe0":  # the first half of an arrow or function key
                    typed += _WINDOWS_ARROWS.get(msvcrt.getwch(), "")
                else:
                    typed += character
            return typed

        yield read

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
