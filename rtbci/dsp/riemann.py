"""The affine-invariant geometry of covariance matrices.

The distance is δ(A, B) = √Σ log² λ, over the eigenvalues λ of A⁻¹ B (Lotte and Jeunet 2017,
equation 1). Mixing the channels by any invertible matrix leaves it unchanged. Every matrix here is
symmetric, positive definite and (channels, channels); `matrices` may have more axes in front.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy

from rtbci.arrays import Floats

_SMALLEST_EIGENVALUE = 1e-30  # rounding can push one to zero when scales differ enormously


def _log(eigenvalues: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(eigenvalues, _SMALLEST_EIGENVALUE)))


def _apply(function: Callable[[Floats], Floats], matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    result: Floats = (vectors * function(values)[..., None, :]) @ vectors.swapaxes(-1, -2)
    return result


def _eigenvalues(matrix: Floats) -> Floats:
    """As NumPy's `eigvalsh`, but faster: this workspace makes LAPACK take 16 columns at a time."""
    dsyev = scipy.linalg.lapack.dsyev
    values, _, failure = dsyev(matrix, compute_v=False, lower=True, lwork=18 * len(matrix))
    if failure:
        raise np.linalg.LinAlgError("Eigenvalues did not converge")
    return np.asarray(values)


def logarithm(matrices: Floats) -> Floats:
    """Return the matrix logarithm V log(Λ) Vᵀ of each V Λ Vᵀ."""
    return _apply(_log, matrices)


def inverse_root(matrices: Floats) -> Floats:
    """Return V Λ^(−½) Vᵀ of each V Λ Vᵀ. Of all whiteners, it changes the channels least."""
    return _apply(lambda values: np.exp(-_log(values) / 2), matrices)


@dataclass(frozen=True, eq=False)
class Point:
    """A covariance matrix M = root · rootᵀ, kept with the inverse of its root.

    A mean is compared with many matrices. Keeping its whitening makes each comparison, and each
    move, cost one eigendecomposition.
    """

    root: Floats
    whitener: Floats

    @classmethod
    def at(cls, matrix: Floats) -> Self:
        root = np.linalg.cholesky(matrix)
        return cls(root, np.linalg.inv(root))

    @cached_property
    def matrix(self) -> Floats:
        return self.root @ self.root.T

    @cached_property
    def triangular_whitener(self) -> Floats:
        """The whitener, rotated so that it takes half the work. No distance sees a rotation."""
        return np.asfortranarray(np.linalg.qr(self.whitener, "r"))

    def whiten(self, matrices: Floats) -> Floats:
        """Return W C Wᵀ for each C, with the `whitener` W that turns M into the identity."""
        return self.whitener @ matrices @ self.whitener.T

    def distance(self, matrix: Floats) -> float:
        """Return δ = √Σ log² λ, over the eigenvalues λ of M⁻¹ · matrix."""
        upper, dtrmm = self.triangular_whitener, scipy.linalg.blas.dtrmm
        half = dtrmm(1.0, upper, matrix.T)  # the same matrix, in the order that BLAS reads
        logs = _log(_eigenvalues(dtrmm(1.0, upper, half, side=1, trans_a=True, overwrite_b=True)))
        return float(np.sqrt(logs @ logs))

    def log(self, matrices: Floats) -> Floats:
        """Map each C to log(W C Wᵀ) in the tangent space, where its Frobenius norm is δ(M, C)."""
        return logarithm(self.whiten(matrices))

    def exp(self, tangent: Floats) -> "Point":
        """Return the point that `log` maps to `tangent`."""
        return self._moved(*np.linalg.eigh(tangent))

    def towards(self, matrix: Floats, fraction: float) -> tuple["Point", float]:
        """Return root · (W C Wᵀ)^fraction · rootᵀ, on the geodesic to C, and δ(M, C)."""
        values, vectors = np.linalg.eigh(self.whiten(matrix))
        logs = _log(values)
        return self._moved(fraction * logs, vectors), float(np.sqrt(logs @ logs))

    def _moved(self, logs: Floats, vectors: Floats) -> "Point":
        stretch = np.exp(logs / 2)
        return Point(self.root @ (vectors * stretch), (vectors / stretch).T @ self.whitener)
