"""Eigenvalues of symmetric 3 × 3 matrices in closed form (Smith 1961).

`resolution` and `blur` need one for each of millions of pairs of positions, and this is many times
faster than LAPACK.
"""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats

Triangle = Sequence[Floats]  # the entries xx, yy, zz, xy, xz and yz, each for all matrices
TRIANGLE = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


def largest_eigenvalue(entries: Triangle) -> Floats:
    return _eigenvalue(entries, turn=0)


def smallest_eigenvalue(entries: Triangle) -> Floats:
    return _eigenvalue(entries, turn=2 * np.pi)


def _eigenvalue(entries: Triangle, turn: float) -> Floats:
    """Return m + 2 s cos((arccos(det B / 2s³) + turn) / 3) for each matrix A.

    Here m = trace(A) / 3, B = A − m I, and s² = trace(B²) / 6.
    """
    xx, yy, zz, xy, xz, yz = entries
    mean = (xx + yy + zz) / 3
    xx, yy, zz = xx - mean, yy - mean, zz - mean
    spread = np.sqrt((xx**2 + yy**2 + zz**2 + 2 * (xy**2 + xz**2 + yz**2)) / 6)
    determinant = xx * (yy * zz - yz**2) - xy * (xy * zz - xz * yz) + xz * (xy * yz - yy * xz)
    ratio = determinant / np.maximum(2 * spread * spread * spread, 1e-300)
    angle = (np.arccos(np.clip(ratio, -1, 1)) + turn) / 3
    return np.asarray(mean + 2 * spread * np.cos(angle))
