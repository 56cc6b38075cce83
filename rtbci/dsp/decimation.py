"""Low-pass filtering and decimation, on the way to every feedback."""

from functools import lru_cache

import numpy as np
import scipy

from rtbci.arrays import Floats
from rtbci.dsp.filters import Filter

LOWEST_DECIMATED_RATE = 200.0
ANTI_ALIAS_EDGE = 0.4  # of the decimated rate


def decimation_factor(rate: float) -> int:
    """Return the largest whole factor that leaves at least 200 Hz."""
    return max(1, int(rate // LOWEST_DECIMATED_RATE))


@lru_cache
def anti_alias(factor: int) -> Floats:
    return np.asarray(scipy.signal.butter(8, ANTI_ALIAS_EDGE, fs=factor, output="sos"))


class Decimator(Filter):
    """Keeps one sample in `factor`, after a Butterworth low-pass of order 8 at 0.4 × the new rate.

    It takes (samples, channels), and returns about samples / factor rows.
    """

    def __init__(self, factor: int) -> None:
        super().__init__(anti_alias(factor), factor)
