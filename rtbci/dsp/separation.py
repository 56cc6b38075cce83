"""classDis and restDis without their dependence on the number of trials.

The means of two samples differ even if their classes do not, by a squared distance of
σA² / nA + σB² / nB on average. Here that is subtracted. It is done in one tangent space, where
means are plain averages and the subtraction is exact. The result stays a square and may be
negative, since a root or a clip would make its average depend on the number of trials again.

The epochs of one block, which is one occurrence of a phase, need not be independent. So only
products of epochs from different blocks enter an estimate.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from rtbci.arrays import Floats
from rtbci.dsp.means import cluster_of
from rtbci.dsp.riemann import Point

LEAST_BLOCKS = 2
_BATCH = 50  # of matrices, so that a long run needs little memory beyond its vectors
_NO_VARIANCE = 1e-12  # copies of one matrix differ by rounding alone
_CENTRE_TOLERANCE = 1e-3  # any point near the centre serves as the base


class Moments(NamedTuple):
    """What a class contributes to its separation from others."""

    mean: Floats  # (features,)
    error: float  # the expected squared distance of `mean` from the true one
    variance: float  # σ²: the expected squared distance of an epoch from the true mean
    variance_error: float  # the sampling variance of `variance`


@dataclass(frozen=True, eq=False)
class Blocks:
    """The tangent vectors of one class, summed within each block."""

    sums: Floats  # (blocks, features)
    squares: Floats  # (blocks,): the sum of the vectors' squared lengths
    counts: Floats  # (blocks,)

    @classmethod
    def of(cls, vectors: Floats, numbers: Sequence[int]) -> Self:
        """Sum the rows of `vectors`, (epochs, features), that share a number."""
        block = np.unique(numbers, return_inverse=True)[1]
        sums = np.zeros((block.max() + 1, vectors.shape[1]))
        np.add.at(sums, block, vectors)
        squares = np.bincount(block, np.vecdot(vectors, vectors)).astype(float)
        return cls(sums, squares, np.bincount(block).astype(float))

    def __len__(self) -> int:
        return len(self.counts)

    def including(self, vector: Floats, is_new_block: bool) -> "Blocks":
        """Add an epoch, to the last block or as a new one."""
        own = np.zeros(len(self) + is_new_block)
        own[-1] = 1
        sums = np.vstack([self.sums, vector]) if is_new_block else self.sums.copy()
        if not is_new_block:
            sums[-1] += vector
        squares, counts = own * (vector @ vector), own
        squares[: len(self)] += self.squares
        counts[: len(self)] += self.counts
        return Blocks(sums, squares, counts)

    def without(self, index: int) -> "Blocks":
        return Blocks(
            *(np.delete(each, index, 0) for each in (self.sums, self.squares, self.counts))
        )

    @cached_property
    def moments(self) -> Moments:
        """Estimates without bias, from two blocks or more."""
        partners = self.counts.sum() - self.counts  # of an epoch: those in other blocks
        pairs = self.counts @ partners
        total = self.sums.sum(axis=0)
        true_square = (total @ total - np.vdot(self.sums, self.sums)) / pairs
        mean = partners @ self.sums / pairs
        variance = partners @ self.squares / pairs - true_square
        scatter = (self.squares - 2 * self.sums @ mean) / self.counts + mean @ mean
        scatter -= scatter.mean()
        blocks = len(self)
        # Blocks lie closer to their own mean than to the true one, which narrows their scatter.
        variance_error = scatter @ scatter * blocks / (blocks - 1) ** 3
        return Moments(mean, mean @ mean - true_square, variance, variance_error)


class Separation(NamedTuple):
    value: float
    bias: float  # what sampling alone added, and has been subtracted

    def at(self, factor: float) -> float:
        """Return the value if the means lay `factor` times as far apart."""
        return (self.value + self.bias) * factor**2 - self.bias


UNKNOWN = Separation(math.nan, math.nan)


def separation(*classes: Blocks) -> Separation:
    """Estimate δ² / σ², the square of the distinctiveness that endless trials would give.

    δ² is the squared distance of two classes' true means, averaged over all pairs of classes, and
    σ² is the classes' mean variance. It is NaN if a class has under two blocks, or none varies.
    """
    if min(map(len, classes)) < LEAST_BLOCKS:
        return UNKNOWN
    count, moments = len(classes), [each.moments for each in classes]
    variance = sum(each.variance for each in moments) / count
    if not variance > _NO_VARIANCE:
        return UNKNOWN
    means = np.array([each.mean for each in moments])
    means -= means.sum(axis=0) / count
    observed = 2 * np.vdot(means, means) / (count - 1)
    bias = 2 * sum(each.error for each in moments) / count
    # The reciprocal of a noisy variance is too large on average (Beale's ratio estimator).
    divisor = variance + sum(each.variance_error for each in moments) / count**2 / variance
    return Separation(float((observed - bias) / divisor), float(bias / divisor))


def separation_interval(*classes: Blocks) -> tuple[float, float]:
    """Return the 95 % interval of `separation`, by leaving out one block at a time (jackknife).

    It is NaN if a class has under three blocks.
    """
    if min(map(len, classes)) <= LEAST_BLOCKS:
        return math.nan, math.nan
    variance = 0.0
    for place, own in enumerate(classes):
        others = [*classes[:place], *classes[place + 1 :]]
        values = [separation(own.without(index), *others).value for index in range(len(own))]
        variance += (len(own) - 1) * float(np.var(values))
    value = separation(*classes).value
    margin = float(stdtrit(sum(len(each) - 1 for each in classes), 0.975)) * math.sqrt(variance)
    return value - margin, value + margin


def tangent_vectors(base: Point, matrices: Floats) -> Floats:
    """Return a row for each matrix, whose length is the matrix's distance from `base`."""
    places, weights = _upper_triangle(len(base.root))
    vectors: Floats = base.log(matrices).reshape(len(matrices), -1)[:, places] * weights
    return vectors


def tangent_blocks(
    groups: Sequence[Sequence[Floats]], blocks: Sequence[Sequence[int]] | None = None
) -> list[Blocks]:
    """Map groups of matrices to the tangent space at the mean of them all.

    Matrices of a group that share a number in `blocks` are one block. By default each is its own.
    """
    matrices = [matrix for group in groups for matrix in group]
    base = cluster_of(matrices, _CENTRE_TOLERANCE).mean
    batches = (matrices[start : start + _BATCH] for start in range(0, len(matrices), _BATCH))
    vectors = np.vstack([tangent_vectors(base, np.array(batch)) for batch in batches])
    if len(vectors) < vectors.shape[1]:  # fewer columns keep the same dot products
        vectors = np.asarray(np.linalg.qr(vectors.T, "r")).T
    by_group = np.split(vectors, np.cumsum([len(group) for group in groups])[:-1])
    numbers = blocks or [range(len(group)) for group in groups]
    return [Blocks.of(*each) for each in zip(by_group, numbers, strict=True)]


@cache
def _upper_triangle(channels: int) -> tuple[NDArray[np.intp], Floats]:
    rows, columns = np.triu_indices(channels)
    return rows * channels + columns, np.where(rows == columns, 1, math.sqrt(2))
