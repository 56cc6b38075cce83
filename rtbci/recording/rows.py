"""Tables of samples that are too long for memory, and are read a stretch at a time."""

import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import RtbciError
from rtbci.files.recording import VALUES_PER_READ


class Rows(Protocol):
    """Gives (samples, columns), as an array does."""

    def __getitem__(self, span: slice, /) -> Floats: ...


def spans(size: int, width: int) -> Iterator[slice]:
    """Cut `size` rows into stretches that take a few MB each."""
    step = max(1, VALUES_PER_READ // max(1, width))
    return (slice(start, min(start + step, size)) for start in range(0, size, step))


def in_memory(shape: tuple[int, int], origin: Path) -> Floats:
    """Return an empty array for a whole run's EEG, or refuse."""
    try:
        return np.empty(shape)
    except MemoryError as error:
        gigabytes = shape[0] * shape[1] * 8 / 1e9
        raise RtbciError(
            f"{origin}: its EEG takes {gigabytes:.1f} GB, which does not fit in this computer's "
            "memory. `rtbci export` writes it as a file that MNE can read in parts."
        ) from error


class ScratchRows:
    """Rows in a file that the system deletes when it is closed, or when the process dies."""

    def __init__(self, width: int, folder: Path | None = None) -> None:
        self._width, self._folder = width, folder or Path(tempfile.gettempdir())
        self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        self._size = 0
        self.close = weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> Floats:
        start, stop, _ = span.indices(self._size)
        self._file.seek(8 * start * self._width)
        content = self._file.read(8 * (stop - start) * self._width)
        return np.frombuffer(content).reshape(stop - start, self._width)

    def __setitem__(self, span: slice, rows: Floats) -> None:
        try:
            self._file.seek(8 * span.start * self._width)
            self._file.write(rows.astype(float, copy=False).tobytes())
            self._file.flush()
        except OSError as error:
            raise RtbciError(
                f"{self._folder}: a temporary file cannot be written there: {error.strerror}. "
                "Make room on that disk, and try again."
            ) from error
        self._size = max(self._size, span.stop)

    def append(self, rows: Floats) -> None:
        self[self._size : self._size + len(rows)] = rows
