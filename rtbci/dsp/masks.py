"""Where a condition holds without a break."""

import numpy as np

from rtbci.arrays import Mask


def true_stretches(mask: Mask) -> list[tuple[int, int]]:
    """Return the first index of each stretch of True, and the one after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
