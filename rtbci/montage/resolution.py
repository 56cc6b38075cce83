"""Which sources a montage cannot tell apart (Ranta et al. 2019, sections III and IV)."""

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster, linkage

from rtbci.messages import Floats

CUT = 0.316  # the distance of two scalp maps that correlate at 0.95
_PAIRS_AT_ONCE = 40_000  # their arrays stay in the processor's cache


def distances(gain: Floats) -> Floats:
    """Return √(2(1 − cosine of the largest principal angle)) for all pairs, as `pdist` orders them.

    `gain` is (electrodes, positions, 3): each position's three columns span its subspace.
    """
    bases = np.linalg.qr(gain.transpose(1, 0, 2)).Q.transpose(2, 0, 1).copy()
    count = gain.shape[1]
    condensed = np.empty(count * (count - 1) // 2)
    step, done = max(1, _PAIRS_AT_ONCE // max(count, 1)), 0
    for first in range(0, count, step):
        rows = bases[:, first : first + step]
        products = rows.reshape(-1, len(gain)) @ bases[:, first:].swapaxes(1, 2)
        cosines = _smallest_singular_value(products.reshape(3, 3, -1, count - first))
        for row, values in enumerate(cosines):
            later = values[row + 1 :]
            condensed[done : done + len(later)] = np.sqrt(2 * (1 - later))
            done += len(later)
    return condensed


def clusters(gain: Floats, cut: float = CUT) -> NDArray[np.int64]:
    """Return each position's cluster, from 0. No two positions in one are further than `cut`."""
    if gain.shape[1] < 2:
        return np.zeros(gain.shape[1], np.int64)
    tree = linkage(distances(gain), "complete")
    return np.asarray(fcluster(tree, cut, "distance") - 1, np.int64)


def _smallest_singular_value(m: Floats) -> Floats:
    """For matrices (3, 3, ...), in closed form (Smith 1961): millions of SVDs would be slow."""
    pairs = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
    a, b, c, d, e, f = (np.einsum("k...,k...->...", m[i], m[j]) for i, j in pairs)
    mean = (a + b + c) / 3
    a, b, c = a - mean, b - mean, c - mean
    spread = np.sqrt((a * a + b * b + c * c + 2 * (d * d + e * e + f * f)) / 6)
    determinant = a * (b * c - f * f) - d * (d * c - e * f) + e * (d * f - b * e)
    ratio = determinant / np.maximum(2 * spread * spread * spread, 1e-300)
    angle = (np.arccos(np.clip(ratio, -1, 1)) + 2 * np.pi) / 3
    smallest: Floats = np.sqrt(np.clip(mean + 2 * spread * np.cos(angle), 0, 1))
    return smallest
