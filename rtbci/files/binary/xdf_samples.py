"""The samples of an XDF stream of numbers, which stay in the file until they are asked for.

Each sample is one byte, then a timestamp unless that byte is 0, and then its values. A sample
without a stamp lies one period after the sample before it.
"""

import struct
from array import array
from bisect import bisect_left, bisect_right
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.files.series import LazyArray, Spool

_STAMPED = 9  # bytes before the values of a sample that has a stamp
_PIECE_BYTES = 2**20  # a converter may write a whole recording as one chunk


class StoredSamples:
    """Notes where each piece of the stream lies in the file, and keeps only the stamps."""

    def __init__(self, path: Path, dtype: str, channels: int, rate: float) -> None:
        self._path, self._channels = path.absolute(), channels
        self._dtype = np.dtype(dtype)
        self._width = channels * self._dtype.itemsize
        self._period = 1 / rate if rate > 0 else 0.0
        self._stamps, self._last_stamp = Spool(), 0.0
        self._positions, self._sizes = array("q"), array("i")  # of each piece, in bytes
        self._firsts = array("q", [0])  # the number of each piece's first sample, and the total

    def add_chunk(self, file: BinaryIO, count: int, end: int) -> bool:
        """Take the `count` samples from here to the byte `end`. Say whether they filled it."""
        while count and (size := end - (position := file.tell())) > 0:
            content = file.read(min(size, _PIECE_BYTES))
            starts = self._value_starts(content)
            used = starts[-1] + self._width if starts else 0
            is_last = len(content) == size
            if (
                not starts
                or len(starts) > count
                or (is_last and (used, len(starts)) != (size, count))
            ):
                return False
            self._stamps.append(stamps := self._read_stamps(content, starts))
            self._last_stamp = float(stamps[-1])
            self._positions.append(position)
            self._sizes.append(used)
            self._firsts.append(self._firsts[-1] + len(starts))
            count -= len(starts)
            file.seek(position + used)
        return count == 0 and file.tell() == end

    def finish(self) -> tuple[LazyArray, LazyArray]:
        """Return the stamps (samples,) and the values (samples, channels)."""
        return self._stamps.finish(), LazyArray(self._firsts[-1], self._read_values)

    def _value_starts(self, content: bytes) -> range | list[int]:
        """Return where the values of each whole sample begin."""
        stride, last = _STAMPED + self._width, len(content) - self._width
        if 0 not in content[::stride]:
            return range(_STAMPED, last + 1, stride)
        starts, at = [], 0
        while at < last and (at := at + (_STAMPED if content[at] else 1)) <= last:
            starts.append(at)
            at += self._width
        return starts

    def _read_stamps(self, content: bytes, starts: range | list[int]) -> Floats:
        if isinstance(starts, range):
            return np.ndarray(len(starts), "<f8", content, 1, starts.step)
        stamps, stamp, end = [], self._last_stamp, 0
        for start in starts:
            has_own = start - end == _STAMPED
            stamp = (
                struct.unpack_from("<d", content, end + 1)[0] if has_own else stamp + self._period
            )
            stamps.append(stamp)
            end = start + self._width
        return np.array(stamps)

    def _read_values(self, start: int, stop: int) -> NDArray[Any]:
        if start == stop:
            return np.empty((0, self._channels), self._dtype)
        pieces = range(bisect_right(self._firsts, start) - 1, bisect_left(self._firsts, stop))
        content = self._read_pieces(pieces)
        starts, first = self._value_starts(content), self._firsts[pieces.start]
        if len(starts) != self._firsts[pieces.stop] - first:
            raise InputError(f"{self._path}: the file changed while it was read. Try again.")
        wanted = starts[start - first : stop - first]
        at = (
            np.arange(wanted.start, wanted.stop, wanted.step)
            if isinstance(wanted, range)
            else wanted
        )
        rows = sliding_window_view(np.frombuffer(content, np.uint8), self._width)[at]
        return np.asarray(rows.view(self._dtype.newbyteorder("<")), self._dtype)

    def _read_pieces(self, pieces: range) -> bytes:
        parts = []
        with self._path.open("rb") as file:
            for piece in pieces:
                file.seek(self._positions[piece])
                parts.append(file.read(self._sizes[piece]))
        return b"".join(parts)
