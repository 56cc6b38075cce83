"""Davies-Bouldin ranking, and Fisher's discriminant for every number of features at once.

`x` is (trials, features), and `is_second` says which trials belong to the second class.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular

from rtbci.arrays import Floats, Mask

Indices = NDArray[np.intp]
_BLOCK = 48  # features at a time; only the speed depends on it


def davies_bouldin(x: Floats, is_second: Mask) -> Floats:
    """Return each feature's Davies-Bouldin index, as (features,). A low one separates the classes.

        index = (s₁ + s₂) / |v₁ − v₂|

    v is a class's mean, and s its mean absolute deviation (Alonso-Valerdi et al. 2015, equations 1
    to 3).
    """
    first, second = x[~is_second], x[is_second]
    scatter = sum(np.abs(each - each.mean(0)).mean(0) for each in (first, second))
    distance = np.abs(second.mean(0) - first.mean(0))
    return np.asarray(
        np.divide(scatter, distance, out=np.full(len(distance), np.inf), where=distance > 1e-9)
    )


def rank(x: Floats, is_second: Mask) -> Indices:
    """Return the features' columns, the most separable first."""
    return np.argsort(davies_bouldin(x, is_second), kind="stable")


def growing_scores(x: Floats, is_second: Mask, test: Floats, shrinkages: Sequence[float]) -> Floats:
    """Return (shrinkages, sizes, test trials): Fisher's score from the first 1, 2, … features.

    The score is (t − m)ᵀ ((1 − γ) S + γ I)⁻¹ d, and is positive for the second class. Features are
    scaled so that the within-class covariance S has a unit diagonal; d is the difference of the
    class means, and m their midpoint.
    """
    means = np.array([x[~is_second].mean(0), x[is_second].mean(0)])
    within = x - means[is_second.astype(int)]
    scale = np.maximum(within.std(0), 1e-6)
    vectors = np.vstack([means[1] - means[0], test - means.mean(0)]) / scale
    scores = []
    for shrinkage in shrinkages:
        root = within / scale * np.sqrt((1 - shrinkage) / len(x))
        white = np.vstack(list(_whiten(root, shrinkage, vectors)))
        scores.append(np.cumsum(white[:, :1] * white[:, 1:], axis=0))
    return np.array(scores)


def _whiten(root: Floats, ridge: float, vectors: Floats) -> Iterator[Floats]:
    """Yield L⁻¹ vectorsᵀ in blocks of rows, where L Lᵀ = rootᵀ root + ridge I (Cholesky).

    L is triangular, so the first k rows are what the first k features alone give. What earlier
    blocks explain is carried in a matrix as small as the trials are few, and L is never formed.
    """
    trials, rows = len(root), np.vstack([root, vectors])
    explained = np.zeros((trials, len(rows)))
    for first in range(0, rows.shape[1], _BLOCK):
        block = rows[:, first : first + _BLOCK]
        residual = block.T - block[:trials].T @ explained
        schur = residual[:, :trials] @ block[:trials] + ridge * np.eye(block.shape[1])
        white = solve_triangular(
            np.linalg.cholesky(schur), residual, lower=True, check_finite=False
        )
        explained += white[:, :trials].T @ white
        yield white[:, trials:]
