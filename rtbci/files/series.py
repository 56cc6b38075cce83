"""Arrays that stay on the disk, such as all stamps of a recording, or its trigger column.

An hour at 5 kHz has 18 million of each. So code that needs them all takes a `Series`, and goes
through it with `blocks`.
"""

import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import DTypeLike, NDArray

from rtbci.arrays import Mask
from rtbci.errors import RtbciError
from rtbci.files.reading_bar import reading_bar

BLOCK_LENGTH = 2**19
_MOST_BYTES_IN_MEMORY = 2**22


class LazyArray:
    """Gives a row or a slice of rows as an array does, by calling `read(start, stop)`."""

    def __init__(self, length: int, read: Callable[[int, int], NDArray[Any]]) -> None:
        self._length, self._read = length, read

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, rows: int) -> Any: ...
    @overload
    def __getitem__(self, rows: slice) -> NDArray[Any]: ...
    def __getitem__(self, rows: int | slice) -> Any:
        if isinstance(rows, slice):
            start, stop, _ = rows.indices(self._length)
            return self._read(start, max(start, stop))
        row = range(self._length)[rows]
        return self._read(row, row + 1)[0]


Series = NDArray[Any] | LazyArray


class Spool:
    """Collects numbers or rows of one shape, and moves to a temporary file once they are many."""

    def __init__(self, dtype: DTypeLike = float, row_shape: tuple[int, ...] = ()) -> None:
        self._dtype, self._shape = np.dtype(dtype), row_shape
        self._row_bytes = np.empty(row_shape, dtype).nbytes
        self._length = 0
        self._file = tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, rows: NDArray[Any]) -> None:
        try:
            self._file.write(rows.astype(self._dtype, copy=False).tobytes())
        except OSError as error:
            raise RtbciError(
                f"{tempfile.gettempdir()}: a temporary file cannot be written there: "
                f"{error.strerror}. Make room on that disk, and try again."
            ) from error
        self._length += len(rows)

    def finish(self) -> LazyArray:
        """Return all that was appended. Nothing may be appended afterwards."""
        return LazyArray(self._length, self._read)

    def _read(self, start: int, stop: int) -> NDArray[Any]:
        self._file.seek(start * self._row_bytes)
        stored = self._file.read((stop - start) * self._row_bytes)
        return np.frombuffer(stored, self._dtype).reshape(stop - start, *self._shape)


def spooled(parts: Iterable[NDArray[Any]], dtype: DTypeLike = float) -> LazyArray:
    """Join one-dimensional arrays, without holding them all in memory."""
    spool = Spool(dtype)
    for part in parts:
        spool.append(part)
    return spool.finish()


def read_columns(data: Series, columns: Sequence[int]) -> list[LazyArray]:
    """Take columns out of `data` (samples, channels) in one pass, so that each is quick to read."""
    if not columns:
        return []
    (row,) = data[:1]
    spools, done = [Spool(row.dtype) for _ in columns], 0
    with reading_bar(len(data), len(data) * row.nbytes) as move_to:
        for block in blocks(data, max(1, BLOCK_LENGTH // len(row))):
            for spool, column in zip(spools, columns, strict=True):
                spool.append(block[:, column])
            move_to(done := done + len(block))
    return [spool.finish() for spool in spools]


def blocks(series: Series, length: int | None = None) -> Iterator[NDArray[Any]]:
    """Yield the series in order. Only the last block may be shorter than `length`."""
    length = length or BLOCK_LENGTH
    return (series[start : start + length] for start in range(0, len(series), length))


def even_blocks(series: Series, shortest: int = 0) -> Iterator[NDArray[Any]]:
    """Yield the series in blocks of like length, so that a statistic of each counts the same."""
    count = max(1, len(series) // max(BLOCK_LENGTH, shortest))
    edges = [len(series) * number // count for number in range(count + 1)]
    return (series[edges[number] : edges[number + 1]] for number in range(count))


def part_of(series: Series, first: int, stop: int) -> LazyArray:
    """Return `series[first:stop]` without reading it."""
    return LazyArray(stop - first, lambda start, end: series[first + start : first + end])


def steps_of(series: Series) -> LazyArray:
    """Return the differences from each number to the next."""
    return LazyArray(max(0, len(series) - 1), lambda start, stop: np.diff(series[start : stop + 1]))


def places(series: Series, test: Callable[[NDArray[Any]], Mask]) -> Iterator[int]:
    """Yield the index of each number that passes the test."""
    first = 0
    for block in blocks(series):
        yield from (first + np.flatnonzero(test(block))).tolist()
        first += len(block)
