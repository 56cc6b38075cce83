"""A moving average of a repeating artefact (Allen et al. 1998, 2000).

The artefact is the same in each repeat and the EEG is not, so the mean of many repeats is nearly
all artefact. The gradient and the pulse each have such a template.
"""

import mmap

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats

Positions = NDArray[np.intp]  # for each sample, how far into the artefact it is
Arrays = dict[str, Floats]  # what a step hands to the next run


class Template:
    """The mean of the last `depth` repeats of an artefact, as (length, channels).

    A position is a number of samples since the repeat began. Each position averages its own last
    `depth` values, and is updated as its sample comes. So the work is spread over all ticks, and
    none has to add a whole repeat.
    """

    def __init__(self, length: int, channels: int, depth: int) -> None:
        self.length, self._depth = length, depth
        # NumPy would ask for huge pages, and the first touch of one can stall a tick.
        memory = mmap.mmap(-1, 4 * depth * length * channels)
        self._past = np.frombuffer(memory, np.float32).reshape(depth, length, channels)
        self._sums = np.zeros((length, channels))
        self.counts = np.zeros(length, np.intp)
        self.level = np.zeros(channels)  # how far the electrodes' offsets have since moved

    def restart(self) -> None:
        self._sums[:] = 0
        self.counts[:] = 0
        self.level[:] = 0

    def shorten(self, repeats: int) -> None:
        """Let the mean count as no more than this many repeats, so that it adapts sooner."""
        mean = (self.at(np.arange(self.length)) - self.level).astype(np.float32)
        self.counts[:] = np.minimum(self.counts, repeats)
        self._past[:repeats] = mean
        self._sums[:] = mean * self.counts[:, None]

    def arrays(self) -> Arrays:
        """Return the mean and the counts. The repeats themselves are too large to keep."""
        learnt = np.arange(self.length - int(np.argmax(self.counts[::-1] > 0)))
        counts = np.minimum(self.counts[learnt], self._depth)
        return {"mean": self.at(learnt), "counts": counts.astype(float)}

    def resume(self, arrays: Arrays) -> None:
        """Go on as if each of the past repeats had been their mean."""
        mean = arrays["mean"].astype(np.float32)
        self._past[:, : len(mean)] = mean
        self._sums[: len(mean)] = mean * arrays["counts"][:, None]
        self.counts[: len(mean)] = arrays["counts"]

    def at(self, positions: Positions, fewest: int = 1) -> Floats:
        """Return the mean at these positions, as (samples, channels).

        A mean of few values still holds much EEG. With under `fewest`, it is shrunk towards zero.
        """
        counts = np.clip(self.counts[positions], fewest, self._depth)
        return np.asarray(self._sums[positions] / counts[:, None] + self.level)

    def learn(self, positions: Positions, samples: Floats) -> None:
        """Add samples (samples, channels), each in place of its position's oldest value."""
        if not (is_number := np.isfinite(samples)).all():
            samples = np.where(is_number, samples, self.at(positions))
        counts = self.counts[positions]
        slots, kept = counts % self._depth, (samples - self.level).astype(np.float32)
        oldest = self._past[slots, positions] * (counts >= self._depth)[:, None]
        self._sums[positions] += np.subtract(kept, oldest, dtype=np.float64)
        self._past[slots, positions] = kept
        self.counts[positions] = counts + 1
