"""Printing for the person at the keyboard."""

import sys
from contextlib import suppress


def tell(text: str) -> None:
    """Print a line. Control characters, which a stream's name could hold, stay harmless."""
    line = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    with suppress(OSError):  # a terminal or pipe that has gone must not end a recording
        print(line.encode(encoding, errors="replace").decode(encoding), flush=True)
