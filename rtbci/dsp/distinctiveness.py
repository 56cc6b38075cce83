"""How distinct and how stable classes of covariance matrices are (Lotte and Jeunet 2017)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from rtbci.arrays import Floats
from rtbci.dsp.means import Cluster, cluster_of
from rtbci.dsp.riemann import Point

PERMUTATIONS = 999
SIGNIFICANCE = 0.05
_BATCH = 50  # of matrices or shuffles, so that a long run needs no more memory for its test
_NO_SPREAD = 1e-9  # copies of one matrix differ by rounding alone


def distinctiveness(*clusters: Cluster) -> float:
    """Return δ(A, B) / (½ (σA + σB)): classDis, or restDis where B is rest.

    δ is the distance of the two means, and σ a cluster's `spread` (equations 4 and 5). It is NaN
    if no cluster has any spread.

    For more classes it is Σ δ(class, mean of the class means) / Σ σ, as in pyRiemann.
    """
    spread = sum(cluster.spread for cluster in clusters)
    if spread < _NO_SPREAD:
        return math.nan
    if len(clusters) == 2:
        return 2 * clusters[0].mean.distance(clusters[1].mean.matrix) / spread
    centre = cluster_of([cluster.mean.matrix for cluster in clusters], tolerance=1e-4)
    return float(centre.distances.sum()) / spread


def stability(cluster: Cluster) -> float:
    """Return classStab = 1 / (1 + σ), where σ is the cluster's `spread` (equation 6)."""
    return 1 / (1 + cluster.spread)


def stability_floor(cluster: Cluster, rest: Cluster) -> float:
    """Return the classStab that a class as steady as rest stays above 99 % of the time.

    It is 1 / (1 + mean(d) + t · SD(d) · √(1/n + 1/m)), for n trials of the class and m of rest.
    d are rest's distances to its mean, and t is Student's 99 % quantile with m − 1 degrees of
    freedom: a prediction limit for a mean of n distances. The article has no such limit.
    """
    n, m = len(cluster), len(rest)
    # Matrices lie closer to their own mean than to the true one, the more so the fewer they are.
    distances = rest.distances * math.sqrt((1 - 1 / n) / (1 - 1 / m))
    margin = scipy.special.stdtrit(m - 1, 0.99) * distances.std(ddof=1) * math.sqrt(1 / n + 1 / m)
    return float(1 / (1 + distances.mean() + margin))


class Chance(NamedTuple):
    level: float  # shuffled labels stay below this 95 % of the time
    p_value: float


def chance(
    groups: Sequence[Sequence[Floats]],
    observed: float,
    blocks: Sequence[Sequence[int]] | None = None,
) -> Chance:
    """Test the `observed` distinctiveness of groups of matrices against shuffled labels.

    Each group is (trials, channels, channels). The p-value is the share of 1,000 labellings, the
    true one among them, that are at least as distinct as the true one. The article has no test.

    Fréchet means for each shuffle would take minutes. The shuffles are therefore judged in one
    tangent space, which does not depend on the labels, so the p-value is still that of a true
    permutation test. The level is then scaled from that space to the observed value.

    Matrices of a group that share a number in `blocks` are not independent, and move together.
    """
    vectors = _tangent_vectors([matrix for group in groups for matrix in group])
    numbers = blocks or [range(len(group)) for group in groups]
    owners = [(label, number) for label, each in enumerate(numbers) for number in each]
    units, unit_of = np.unique(owners, axis=0, return_inverse=True)
    shuffles = np.random.default_rng(0).permuted(np.tile(units[:, 0], (PERMUTATIONS, 1)), axis=1)
    labellings = np.vstack([units[:, 0], shuffles])
    values = np.concatenate(
        [
            _flat_distinctiveness(vectors, labellings[start : start + _BATCH, unit_of.ravel()])
            for start in range(0, len(labellings), _BATCH)
        ]
    )
    if not (values[0] > 0 and math.isfinite(observed)):
        return Chance(math.nan, math.nan)
    level = np.quantile(values, 1 - SIGNIFICANCE, method="higher")
    # With few trials a shuffle can give the true split again, equal but for rounding.
    p_value = np.mean(values >= values[0] * (1 - 1e-9))
    return Chance(float(level / values[0] * observed), float(p_value))


def _tangent_vectors(matrices: list[Floats]) -> Floats:
    """Return a row for each matrix, with no more columns than keep their dot products."""
    batches = [matrices[start : start + _BATCH] for start in range(0, len(matrices), _BATCH)]
    centre = Point.at(np.sum([np.sum(batch, axis=0) for batch in batches], axis=0) / len(matrices))
    drift = np.sum([centre.log(np.array(batch)).sum(axis=0) for batch in batches], axis=0)
    centre = centre.exp(drift / len(matrices))
    rows, columns = np.triu_indices(len(drift))
    weights = np.where(rows == columns, 1, math.sqrt(2))
    vectors = np.vstack([centre.log(np.array(b))[:, rows, columns] * weights for b in batches])
    return vectors if len(vectors) >= len(rows) else np.asarray(np.linalg.qr(vectors.T, "r")).T


def _flat_distinctiveness(vectors: Floats, labellings: Floats) -> Floats:
    """Return Σ |class mean − centre| / Σ σ for each row of `labellings`, (shuffles, trials)."""
    members = [labellings == label for label in np.unique(labellings[0])]
    weights = [member / member.sum(axis=1, keepdims=True) for member in members]
    means = [weight @ vectors for weight in weights]
    centre, lengths = np.mean(means, axis=0), np.einsum("nd,nd->n", vectors, vectors)
    separation, spread = np.zeros((2, len(labellings)))
    for weight, mean in zip(weights, means, strict=True):
        squares = lengths - 2 * mean @ vectors.T + np.square(mean).sum(axis=1, keepdims=True)
        spread += (weight * np.sqrt(np.maximum(squares, 0))).sum(axis=1)
        separation += np.linalg.norm(mean - centre, axis=1)
    ratios: Floats = separation / np.maximum(spread, _NO_SPREAD)
    return ratios
