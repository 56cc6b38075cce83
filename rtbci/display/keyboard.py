"""Single key presses from the terminal, under the names that PsychoPy gives them."""

import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_NAMES = {" ": "space", "\r": "return", "\n": "return", "\x1b": "escape"}
# Arrow, function and Alt keys begin with the byte of Escape, and must not end a run.
_SEQUENCE = re.compile(r"\x1b(\[\[?[0-?]*[ -/]*[@-~]|O.|[^\x1b\r\n ])")


def key_names(typed: str) -> list[str]:
    characters = _SEQUENCE.sub("", typed)
    return [_NAMES.get(c, c.lower()) for c in characters if c in _NAMES or c.isalnum()]


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def open_keyboard() -> Iterator[Callable[[], str]]:
        """Yield a function that returns what has been typed, without waiting."""

        def read() -> str:
            typed = ""
            while msvcrt.kbhit():
                character = msvcrt.getwch()
                if character in "\x00\xe0":  # the first half of an arrow or function key
                    msvcrt.getwch()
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

        def read() -> str:
            readable, _, _ = select.select([0], [], [], 0)
            return os.read(0, 1024).decode(errors="ignore") if readable else ""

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
