"""Keeps lead fields on disk, as they are slow to compute. The folder can be deleted at any time."""

import hashlib
import os
import sqlite3
import uuid
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from rtbci.replacing import move_into_place

FORMAT = 1
LONGEST_WAIT_S = 200

Arrays = dict[str, Any]


def cache_folder() -> Path:
    return Path(os.environ.get("RTBCI_CACHE") or platformdirs.user_cache_dir("rtbci"))


def cached(name: str, recipe: object, compute: Callable[[], Arrays]) -> Arrays:
    """Return `compute()`, from disk if it was computed before.

    The file is named by a hash of `repr(recipe)`, so `recipe` must hold all that the result depends
    on. If two processes want the same result, the second waits for the first.
    """
    digest = hashlib.sha256(repr(recipe).encode()).hexdigest()[:24]
    path = cache_folder() / f"{name}-v{FORMAT}-{digest}.npz"
    if (arrays := _load(path)) is not None:
        return arrays
    with _one_at_a_time(path.with_suffix(".lock")):
        if (arrays := _load(path)) is None:
            arrays = compute()
            with suppress(OSError):  # a full or read-only disk only costs time
                _save(path, arrays)
    return arrays


def _load(path: Path) -> Arrays | None:
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            return dict(arrays)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None


def _save(path: Path, arrays: Arrays) -> None:
    # No temporary folder: on Windows its files stay their owner's alone, and a lab shares these.
    partial = path.with_name(f".{uuid.uuid4().hex}.partial.npz")
    try:
        np.savez(partial, **arrays)
        move_into_place(partial, path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def _one_at_a_time(path: Path) -> Iterator[None]:
    """Hold a lock between processes.

    SQLite's lock works on every system, and ends with a process that is killed.
    """
    with ExitStack() as stack:
        with suppress(OSError, sqlite3.Error):  # without it, work is at worst done twice
            path.parent.mkdir(parents=True, exist_ok=True)
            lock = stack.enter_context(closing(sqlite3.connect(path, timeout=LONGEST_WAIT_S)))
            lock.execute("BEGIN EXCLUSIVE")
        yield
