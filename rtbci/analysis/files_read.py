"""Notes every file that an analysis opens, so that its cached result can be checked against them.

A recording may name other files, as a .vhdr names its .vmrk, and libraries open those for us.
Python's audit event `open` reports them all, whatever the format.
"""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

Stamp = tuple[int, int, int] | None  # None for a file that is not there
Stamps = dict[str, Stamp]

_NOT_DATA = ("/proc/", "/sys/", "/dev/")
_noted: ContextVar[Stamps | None] = ContextVar("files_read", default=None)


def stamp(path: str | Path) -> Stamp:
    """Return a file's size and times. A copy can keep the first time, but not the second."""
    try:
        status = Path(path).stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def are_unchanged(stamps: Mapping[str, Stamp]) -> bool:
    return all(stamp(path) == before for path, before in stamps.items())


@contextmanager
def noting_files() -> Iterator[Stamps]:
    """Lend a table that gets each file read meanwhile, as it was when first opened."""
    _listen()
    stamps: Stamps = {}
    token = _noted.set(stamps)
    try:
        yield stamps
    finally:
        _noted.reset(token)


@cache
def _listen() -> None:
    sys.addaudithook(_on_event)  # once, since a hook cannot be removed


def _on_event(event: str, arguments: tuple[Any, ...]) -> None:
    if event != "open" or (stamps := _noted.get()) is None:
        return
    path, _, flags = arguments
    if isinstance(path, int) or flags & (os.O_WRONLY | os.O_RDWR):
        return
    with suppress(OSError, ValueError):  # the caller reports a path that cannot be opened
        name = os.path.realpath(os.fsdecode(path))
        is_code = name.endswith((".py", ".pyc")) or "site-packages" in name
        if not (is_code or name.startswith(_NOT_DATA) or Path(name).is_dir()):
            stamps.setdefault(name, stamp(name))
