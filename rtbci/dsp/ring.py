"""A ring buffer whose windows are always one contiguous piece of memory."""

import numpy as np

from rtbci.arrays import Floats


class Ring:
    """Holds the newest `capacity` rows, addressed by their number since the first."""

    def __init__(self, capacity: int, channels: int) -> None:
        self.capacity = capacity
        # Twice the room, so that old rows move to the front only once in a while.
        self._rows = np.zeros((2 * capacity, channels))
        self._used = 0
        self.count = 0

    def append(self, rows: Floats) -> None:
        self.count += len(rows)
        rows = rows[-self.capacity :]
        if self._used + len(rows) > len(self._rows):
            kept = self.capacity - len(rows)
            self._rows[:kept] = self._rows[self._used - kept : self._used]
            self._used = kept
        self._rows[self._used : self._used + len(rows)] = rows
        self._used += len(rows)

    def between(self, start: int, stop: int) -> Floats | None:
        """Return a view of rows start to stop - 1, or None unless all of them are held."""
        if start < max(0, self.count - self.capacity) or stop > self.count:
            return None
        shift = self._used - self.count
        return self._rows[start + shift : stop + shift]
