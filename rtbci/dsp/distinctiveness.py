"""How distinct and how stable classes of covariance matrices are (Lotte and Jeunet 2017)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from rtbci.dsp.means import Cluster, cluster_of
from rtbci.dsp.riemann import Point
from rtbci.messages import Floats

PERMUTATIONS = 999
SIGNIFICANCE = 0.05
_NO_SPREAD = 1e-9  # copies of one matrix differ by rounding alone


def distinctiveness(*clusters: Cluster) -> float:
    """Return δ(A, B) / (½ (σA + σB)): classDis, or restDis where B is rest.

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
    """Return classStab = 1 / (1 + σ)."""
    return 1 / (1 + cluster.spread)


def stability_floor(cluster: Cluster, rest: Cluster) -> float:
    """Return the classStab that a class as steady as rest stays above 99 % of the time."""
    n, m = len(cluster), len(rest)
    # Matrices lie closer to their own mean than to the true one, the more so the fewer they are.
    distances = rest.distances * math.sqrt((1 - 1 / n) / (1 - 1 / m))
    margin = stdtrit(m - 1, 0.99) * distances.std(ddof=1) * math.sqrt(1 / n + 1 / m)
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

    Fréchet means for each shuffle would take minutes. The shuffles are therefore judged in one
    tangent space, which does not depend on the labels, so the p-value is still that of a true
    permutation test. The level is then scaled from that space to the observed value.

    Matrices of a group that share a number in `blocks` are not independent, and move together.
    """
    matrices = np.concatenate([np.asarray(group) for group in groups])
    centre = Point.at(matrices.mean(axis=0))
    centre = centre.exp(centre.log(matrices).mean(axis=0))
    vectors = centre.log(matrices).reshape(len(matrices), -1)

    numbers = blocks or [range(len(group)) for group in groups]
    owners = [(label, number) for label, each in enumerate(numbers) for number in each]
    units, unit_of = np.unique(owners, axis=0, return_inverse=True)
    shuffles = np.random.default_rng(0).permuted(np.tile(units[:, 0], (PERMUTATIONS, 1)), axis=1)
    labellings = np.vstack([units[:, 0], shuffles])[:, unit_of.ravel()]
    values = _flat_distinctiveness(vectors @ vectors.T, labellings)
    if not (values[0] > 0 and math.isfinite(observed)):
        return Chance(math.nan, math.nan)
    level = np.quantile(values, 1 - SIGNIFICANCE, method="higher")
    # With few trials a shuffle can give the true split again, equal but for rounding.
    p_value = np.mean(values >= values[0] * (1 - 1e-9))
    return Chance(float(level / values[0] * observed), float(p_value))


def _flat_distinctiveness(products: Floats, labellings: Floats) -> Floats:
    """Return Σ |class mean − centre| / Σ σ for each row of labels, from the dot products."""
    members = [labellings == label for label in np.unique(labellings[0])]
    weights = [member / member.sum(axis=1, keepdims=True) for member in members]
    centre = np.mean(weights, axis=0)
    separation, spread = np.zeros((2, len(labellings)))
    for weight in weights:
        with_mean = weight @ products
        squares = products.diagonal() - 2 * with_mean + (with_mean * weight).sum(1, keepdims=True)
        spread += (weight * np.sqrt(np.maximum(squares, 0))).sum(axis=1)
        offset = weight - centre
        separation += np.sqrt(np.maximum((offset @ products * offset).sum(axis=1), 0))
    ratios: Floats = separation / np.maximum(spread, _NO_SPREAD)
    return ratios
