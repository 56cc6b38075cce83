"""Fréchet means of covariance matrices, kept up to date with a bounded amount of work.

The mean of C₁ … Cₙ is the M that minimises Σ δ²(Cᵢ, M), and their spread is σ = Σ δ(Cᵢ, M) / n
(Lotte and Jeunet 2017, equations 2 and 3). Every matrix is (channels, channels).
"""

import math
from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rtbci.arrays import Floats
from rtbci.dsp.riemann import Point

EXACT = 1e-8  # as a tolerance: how far a mean may still be off, relative to σ
_MOST_PASSES = 200
_GROWTH_BETWEEN_PASSES = 1.05  # a few steps among many trials cannot drift far


@dataclass(frozen=True, eq=False)
class Cluster:
    """A mean, and the distance of each matrix to it."""

    mean: Point
    distances: Floats  # (matrices,)

    def __len__(self) -> int:
        return len(self.distances)

    @cached_property
    def spread(self) -> float:
        """σ: the mean distance, not the root of the mean square."""
        return float(self.distances.mean())

    def including(self, matrix: Floats) -> tuple["Cluster", float]:
        """Move the mean 1 / (n + 1) of the way to `matrix`, as a running average does.

        The new distances are estimates. Also return the distance of `matrix` to the old mean.
        """
        fraction = 1 / (len(self) + 1)
        mean, distance = self.mean.towards(matrix, fraction)
        # The old matrices surround the old mean, so on average the step is at right angles.
        old = np.hypot(self.distances, fraction * distance)
        return Cluster(mean, np.append(old, (1 - fraction) * distance)), distance


@dataclass(frozen=True)
class _Pass:
    """One round of gradient descent, spread over as many calls as it needs."""

    base: Point
    total: Floats
    distances: tuple[float, ...] = ()


class RunningMean:
    """A mean that takes matrices one at a time, for use within a tick.

    `add` makes one geodesic step, which is quick but only approximate. `refine` removes the error
    by gradient descent, M ← exp_M(step · mean of log_M(Cᵢ)), a few matrices at each call. It is
    done when that mean's norm is under `tolerance` × σ.
    """

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self.matrices: list[Floats] = []
        self.cluster: Cluster | None = None
        self._refined_count = 0
        self._pass: _Pass | None = None
        self._step, self._last_error, self._passes = 1.0, math.inf, 0

    def add(self, matrix: Floats) -> None:
        self.matrices.append(matrix)
        self._step, self._last_error, self._passes = 1.0, math.inf, 0  # the goal has moved
        if self.cluster is None:
            self.cluster = Cluster(Point.at(matrix), np.zeros(1))
        else:
            self.cluster, _ = self.cluster.including(matrix)

    @property
    def is_settled(self) -> bool:
        count = len(self.matrices)
        return count <= 2 or count < self._refined_count * _GROWTH_BETWEEN_PASSES

    def refine(self, budget: int) -> int:
        """Map at most `budget` matrices to the tangent space, and return what is left of it."""
        while budget > 0 and self.cluster is not None and not self.is_settled:
            mean = self.cluster.mean
            current = self._pass or _Pass(mean, np.zeros_like(mean.root))
            done = len(current.distances)
            tangents = current.base.log(np.array(self.matrices[done : done + budget]))
            distances = (*current.distances, *np.linalg.norm(tangents, axis=(1, 2)).tolist())
            self._pass = _Pass(current.base, current.total + tangents.sum(axis=0), distances)
            budget -= len(tangents)
            if len(distances) == len(self.matrices):
                self._finish(self._pass)
        return budget

    def _finish(self, finished: _Pass) -> None:
        gradient = finished.total / len(self.matrices)
        error = float(np.linalg.norm(gradient))
        if error > 0.8 * self._last_error:  # full steps overshoot when matrices lie far apart
            self._step /= 2
        distances = np.sqrt(np.maximum(np.square(finished.distances) - error**2, 0))
        self.cluster = Cluster(finished.base.exp(self._step * gradient), distances)
        self._pass, self._last_error, self._passes = None, error, self._passes + 1
        if error <= self._tolerance * self.cluster.spread or self._passes == _MOST_PASSES:
            self._refined_count = len(self.matrices)


def refined(means: Mapping[str, RunningMean], budget: int) -> dict[str, RunningMean]:
    """Spend one budget on copies of the unsettled means. They share the lists of matrices."""
    copies = {name: mean if mean.is_settled else copy(mean) for name, mean in means.items()}
    for mean in copies.values():
        budget = mean.refine(budget)
    return copies


def cluster_of(matrices: Iterable[Floats], tolerance: float = EXACT) -> Cluster:
    """Return the Fréchet mean of one matrix or more, with their distances to it."""
    running = RunningMean(tolerance)
    for matrix in matrices:
        running.add(matrix)
    while not running.is_settled:
        running.refine(budget=64)
    if running.cluster is None:
        raise ValueError("A mean needs at least one matrix.")
    return running.cluster
