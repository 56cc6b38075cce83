"""Reads how many samples were lost from the column in which an amplifier counts them.

Makers count differently. A Cyton adds 1 for each sample and a Daisy adds 2. A Ganglion gives one
number to 2 samples and a Muse to 12. So the way of counting is learnt from the first samples.
"""

import math
from statistics import mode

import numpy as np

from rtbci.arrays import Floats, Mask

FEWEST_STEPS = 8
REGULAR_SHARE = 0.8  # of the steps; the rest are losses and new starts


class SampleCounter:
    """Follows a counter that rises by `step` after each packet of `packet_size` samples.

    It starts again after `period`. If that is not known, the values seen so far stand in for it.
    """

    def __init__(self, step: float, packet_size: int, period: int | None, ahead: int = 0) -> None:
        """`ahead` samples of the first packet came before the first one that is read."""
        self._step, self._packet_size, self._period = step, packet_size, period
        self._lowest, self._highest = math.inf, -math.inf
        self._value = math.nan
        self._repeats = ahead  # samples that have had the present value

    def read(self, values: Floats) -> tuple[Floats, Mask]:
        """Return how many samples were lost before each, and whether it is its packet's last."""
        lost, is_last = [], []
        for value in values.tolist():
            missing = 0
            if math.isfinite(value) and value != self._value:
                self._lowest, self._highest = min(self._lowest, value), max(self._highest, value)
                if not math.isnan(self._value):
                    period = self._period or self._highest - self._lowest + self._step
                    packets = round((value - self._value) % period / self._step)
                    missing = max(0, packets * self._packet_size - self._repeats)
                    self._repeats = 0
                self._value = value
            self._repeats += 1
            lost.append(missing)
            is_last.append(self._repeats % self._packet_size == 0)
        return np.array(lost, dtype=np.float64), np.array(is_last, dtype=np.bool_)


def learn_counter(values: Floats, period: int | None) -> SampleCounter | None:
    """Return a counter that is to read `values` and all that follow, or None if they do not count.

    A column can have a counter's name and hold zeros, or count another sensor's samples.
    """
    changes = np.flatnonzero(np.diff(values)) + 1
    if len(changes) <= FEWEST_STEPS:
        return None
    steps, sizes = np.diff(values[changes]), np.diff(changes)
    step, size = mode(zip(steps.tolist(), sizes.tolist(), strict=True))
    if not step >= 1 or np.mean((steps == step) & (sizes == size)) < REGULAR_SHARE:
        return None
    return SampleCounter(step, size, period, ahead=-int(changes[0]) % size)
