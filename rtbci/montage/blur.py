"""How much of the brain a montage confuses with a target: the score that `design` minimises.

A look-alike of a target position is any position whose dipoles can give nearly the same potentials
on the montage's electrodes.

Ranta et al. 2019 tell two positions apart by the largest angle between the subspaces of their lead
fields. Its sine is the most that a dipole at one leaves unexplained when fitted at the other, as a
share of its whole field. Here the fit uses the montage's electrodes and a free reference, but the
share is of the field on the whole cap. For the whole cap that is the paper's distance. For a part
it can only be smaller, so no montage gains by leaving out electrodes that see the dipole.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.montage.eigenvalues import TRIANGLE, largest_eigenvalue
from rtbci.montage.resolution import CUT

# A look-alike fades out between these distances, so that the grid makes no steps in the score.
_NEAR, _FAR = 0.75 * CUT, 1.25 * CUT
_FAR_SINE_SQUARED = 1 - (1 - _FAR**2 / 2) ** 2
_TARGETS_AT_ONCE = 8  # keeps the products in the processor's cache
_MOST_PAIRS = 6000  # of those targets, in a search; few electrodes leave nearly all pairs close


@dataclass(frozen=True)
class _Pairs:
    """Pairs of a target position and any position. The last axis is the pair."""

    targets: NDArray[Any]
    others: NDArray[Any]
    overlap: Floats  # (3, 3, pairs): the target's fields in the other's orthonormal basis
    residual: Floats  # (3, 3, pairs): the Gram matrix of what the fit leaves
    stride: int  # how many pairs each one stands for


class Blur:
    """Counts the look-alikes of target positions. Montages are lists of rows of `gain`.

    `gain` is (electrodes, positions, 3). `targets` are indices of its positions, and `cap` of its
    electrodes.
    """

    def __init__(self, gain: Floats, targets: NDArray[Any], cap: Sequence[int]) -> None:
        self._gain = np.ascontiguousarray(gain.transpose(2, 0, 1))  # (3, electrodes, positions)
        fields = self._gain[:, :, targets]
        fields = fields - fields[:, list(cap)].mean(axis=1, keepdims=True)
        self.fields = _orthonormal_on(fields, cap)  # (3, electrodes, targets)

    def look_alikes(self, montage: Sequence[int]) -> float:
        """Return how many positions, itself included, pass for the average target position."""
        batches = self._close_pairs(*self._referenced(montage), montage)
        return sum(_likeness(pairs.residual) for pairs in batches) / int(self.fields.shape[2])

    def with_each(self, montage: Sequence[int], additions: Sequence[int]) -> Floats:
        """Return `look_alikes` of the montage with each one of the additions.

        One more electrode adds a term of rank one to a least-squares residual. Pairs that are
        told apart already stay so, and need no second look. Of very many, a sample is taken.
        """
        fields, bases = self._referenced(montage)
        spread = 1 + 1 / len(montage) + (bases**2).sum(axis=0)
        totals = np.zeros(len(additions))
        for pairs in self._close_pairs(fields, bases, montage, _MOST_PAIRS):
            for index, row in enumerate(additions):
                fitted = np.einsum("abp,bp->ap", pairs.overlap, bases[:, row].take(pairs.others, 1))
                miss = fields[:, row].take(pairs.targets, 1) - fitted
                miss /= np.sqrt(spread[row].take(pairs.others))
                totals[index] += pairs.stride * _likeness(pairs.residual + miss[:, None] * miss)
        return totals / int(self.fields.shape[2])

    def _referenced(self, montage: Sequence[int]) -> tuple[Floats, Floats]:
        """Return the targets' fields and all positions' bases, on the montage's mean reference."""
        rows = list(montage)
        fields = self.fields - self.fields[:, rows].mean(axis=1, keepdims=True)
        gain = self._gain - self._gain[:, rows].mean(axis=1, keepdims=True)
        return fields, _orthonormal_on(gain, rows)

    def _close_pairs(
        self, fields: Floats, bases: Floats, montage: Sequence[int], most: float = np.inf
    ) -> Iterator[_Pairs]:
        """Yield, for a few targets at a time, the pairs that may be look-alikes."""
        fields, bases = fields[:, list(montage)], bases[:, list(montage)]
        grams = np.einsum("aet,bet->abt", fields, fields)
        for start in range(0, fields.shape[2], _TARGETS_AT_ONCE):
            batch = slice(start, start + _TARGETS_AT_ONCE)
            overlap = fields[:, None, :, batch].swapaxes(2, 3) @ bases
            # No diagonal entry exceeds the largest eigenvalue, so this drops no look-alike.
            diagonal = np.einsum("aat->at", grams[:, :, batch])[:, :, None]
            diagonal = diagonal - np.einsum("abtp,abtp->atp", overlap, overlap)
            targets, others = np.nonzero(diagonal.max(axis=0) < _FAR_SINE_SQUARED)
            stride = 1 + int(len(targets) / most)
            targets, others = targets[::stride], others[::stride]
            overlap = np.ascontiguousarray(overlap[:, :, targets, others])
            targets = targets + start
            residual = grams.take(targets, 2) - np.einsum("acp,bcp->abp", overlap, overlap)
            yield _Pairs(targets, others, overlap, residual, stride)


def _orthonormal_on(fields: Floats, rows: Sequence[int]) -> Floats:
    """Mix each position's three fields so that they are orthonormal over these electrodes."""
    rows, result = list(rows), fields.copy()
    for index, field in enumerate(result):
        for earlier in result[:index]:
            field -= (field[rows] * earlier[rows]).sum(axis=0) * earlier
        field /= np.maximum(np.linalg.norm(field[rows], axis=0), 1e-12)
    return result


def _likeness(residuals: Floats) -> float:
    """Count the look-alikes among residuals (3, 3, pairs). One near the cut counts in part."""
    sine_squared = largest_eigenvalue([residuals[entry] for entry in TRIANGLE])
    cosine = np.sqrt(np.clip(1 - sine_squared, 0, 1))
    distance = np.sqrt(2 * (1 - cosine))
    return float(np.clip((_FAR - distance) / (_FAR - _NEAR), 0, 1).sum())
