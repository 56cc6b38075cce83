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
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.dsp.means import cluster_of
from rtbci.dsp.riemann import Point

_LEAST_FOR_INTERVAL = 3  # blocks
_BATCH = 50  # of matrices, so that a long run needs little memory beyond its vectors
_NO_VARIANCE = 1e-12  # copies of one matrix differ by rounding alone
_CENTRE_TOLERANCE = 1e-3  # any point near the centre serves as the base


@dataclass(frozen=True, eq=False)
class Moments:
    """What a class contributes to its separation from others. Each is an estimate without bias."""

    mean: Floats  # (features,)
    error: float  # the expected squared distance of `mean` from the true one
    variance: float  # σ²: the expected squared distance of an epoch from the true mean
    variance_error: float  # the sampling variance of `variance`


class _Totals(NamedTuple):
    """Sums over blocks, of which each has n epochs with the sum S and the summed squares Q."""

    sums: Floats  # Σ S
    weighted_sums: Floats  # Σ n S
    own_products: float  # Σ S · S
    squares: float  # Σ Q
    weighted_squares: float  # Σ n Q
    epochs: float  # Σ n
    own_pairs: float  # Σ n²

    def changed(self, sign: int, total: Floats, square: float, count: float) -> "_Totals":
        """Add one block, or with a `sign` of -1 take it out."""
        return _Totals(
            self.sums + sign * total,
            self.weighted_sums + sign * count * total,
            self.own_products + sign * float(total @ total),
            self.squares + sign * square,
            self.weighted_squares + sign * count * square,
            self.epochs + sign * count,
            self.own_pairs + sign * count**2,
        )

    def moments(self, variance_error: float) -> Moments | None:
        """Each epoch is weighted by its partners, which are the epochs of the other blocks."""
        if not (pairs := self.epochs**2 - self.own_pairs):
            return None
        true_square = (float(self.sums @ self.sums) - self.own_products) / pairs
        mean = (self.epochs * self.sums - self.weighted_sums) / pairs
        variance = (self.epochs * self.squares - self.weighted_squares) / pairs - true_square
        return Moments(mean, float(mean @ mean) - true_square, variance, variance_error)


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
    def _totals(self) -> _Totals:
        sums, squares, counts = self.sums, self.squares, self.counts
        numbers = (
            np.vdot(sums, sums),
            squares.sum(),
            counts @ squares,
            counts.sum(),
            counts @ counts,
        )
        return _Totals(sums.sum(axis=0), counts @ sums, *map(float, numbers))

    @cached_property
    def moments(self) -> Moments | None:
        """None for a single block."""
        if (found := self._totals.moments(0.0)) is None:
            return None
        scatter = (self.squares - 2 * self.sums @ found.mean) / self.counts
        # Blocks lie closer to their own mean than to the true one, which narrows their scatter.
        return replace(found, variance_error=scatter.var() * len(self) ** 2 / (len(self) - 1) ** 3)

    def moments_with(
        self, vector: Floats, is_in_last_block: bool, replaces: bool
    ) -> Moments | None:
        """Return the moments with one more epoch, in a time that does not grow with the blocks.

        In the last block it stands beside that block's epochs, or `replaces` them.
        """
        totals, own = self._totals, (vector, float(vector @ vector), 1.0)
        if is_in_last_block:
            last = (self.sums[-1], float(self.squares[-1]), float(self.counts[-1]))
            totals = totals.changed(-1, *last)
            own = own if replaces else (own[0] + last[0], own[1] + last[1], own[2] + last[2])
        return totals.changed(1, *own).moments(self.moments.variance_error if self.moments else 0)


class Separation(NamedTuple):
    value: float
    bias: float  # what sampling alone added, and has been subtracted

    def at(self, factor: float) -> float:
        """Return the value if the means lay `factor` times as far apart."""
        return (self.value + self.bias) * factor**2 - self.bias


UNKNOWN = Separation(math.nan, math.nan)


def separation(*classes: Blocks) -> Separation:
    """Return `separation_of` these classes."""
    return separation_of(*(each.moments for each in classes))


def separation_of(*classes: Moments | None) -> Separation:
    """Estimate δ² / σ², the square of the distinctiveness that endless trials would give.

    δ² is the squared distance of two classes' true means, averaged over all pairs of classes, and
    σ² is the classes' mean variance. It is NaN if a class has under two blocks, or none varies.
    """
    count, moments = len(classes), [each for each in classes if each]
    if len(moments) < count:
        return UNKNOWN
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
    if min(map(len, classes)) < _LEAST_FOR_INTERVAL:
        return math.nan, math.nan
    variance = 0.0
    for place, own in enumerate(classes):
        others = [*classes[:place], *classes[place + 1 :]]
        values = [separation(own.without(index), *others).value for index in range(len(own))]
        variance += (len(own) - 1) * float(np.var(values))
    value = separation(*classes).value
    margin = float(
        scipy.special.stdtrit(sum(len(each) - 1 for each in classes), 0.975)
    ) * math.sqrt(variance)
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
