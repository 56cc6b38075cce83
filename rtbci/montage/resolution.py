"""Which positions in the brain a montage cannot tell apart (Ranta et al. 2019, sections III, IV).

A dipole at one position can point any way, so its scalp maps fill a subspace of three dimensions.
If two positions have nearly the same subspace, no method can say from these electrodes which of
them was active. Such positions are joined into clusters, by complete linkage.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster, linkage

from rtbci.arrays import Floats
from rtbci.montage.eigenvalues import TRIANGLE, smallest_eigenvalue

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
    return cut_tree(join_positions(gain), cut) if gain.shape[1] else np.zeros(0, np.int64)


def join_positions(gain: Floats) -> Floats:
    """Return the complete-linkage tree, as SciPy's (positions − 1, 4): a row for each join."""
    if gain.shape[1] < 2:
        return np.empty((0, 4))
    return np.asarray(linkage(distances(gain), "complete"))


def cut_tree(tree: Floats, cut: float = CUT) -> NDArray[np.int64]:
    if not len(tree):
        return np.zeros(1, np.int64)
    return np.asarray(fcluster(tree, cut, "distance") - 1, np.int64)


def _smallest_singular_value(matrices: Floats) -> Floats:
    """Return it for matrices (3, 3, ...), from their Gram matrices: SVDs would be slow."""
    gram = [np.einsum("k...,k...->...", matrices[i], matrices[j]) for i, j in TRIANGLE]
    return np.asarray(np.sqrt(np.clip(smallest_eigenvalue(gram), 0, 1)))
