"""Printing for the person at the keyboard."""

import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TextIO

from rtbci.windows import is_terminal


def are_terminals(*streams: TextIO | None) -> bool:
    """Whether a person is at each of these streams."""
    return all(
        stream is not None and stream.isatty() and _is_no_other_device(stream) for stream in streams
    )


def _is_no_other_device(stream: TextIO) -> bool:
    try:
        return not os.isatty(stream.fileno()) or is_terminal(stream.fileno())
    except (OSError, ValueError):  # an editor's shell has no descriptor
        return True


def tell(text: str) -> None:
    """Print a line. Control characters, which a stream's name could hold, stay harmless."""
    line = "".join(c if c.isprintable() or c == "\n" else "?" for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    with suppress(OSError):  # a terminal or pipe that has gone must not end a recording
        print(line.encode(encoding, errors="replace").decode(encoding), flush=True)


@contextmanager
def telling_without_waiting() -> Iterator[Callable[[str], object]]:
    """Yield a `tell` that prints from another thread: a terminal can block for any time."""
    with ThreadPoolExecutor(1, "printing") as printer:
        yield lambda text: printer.submit(tell, text)
