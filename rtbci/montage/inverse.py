"""Spatial filters that estimate the brain's dipoles from the electrodes.

`eloreta` and `lcmv` give a filter for every position, and `region_weights` reduces those of a
region to three weighted sums of electrodes. Signals from a region use both steps (see
`rtbci.preflight.region_filters`), and the connectivity analysis uses eLORETA.

A gain L is (electrodes, positions, 3) in µV per nAm. A filter is (positions, 3, electrodes) in nAm
per µV. Its weights sum to zero, so the recording's reference makes no difference.
"""

import numpy as np
from scipy.linalg import helmert

from rtbci.arrays import Floats

ELORETA_REGULARISATION = 1 / 9  # the usual signal-to-noise ratio of 3
LCMV_REGULARISATION = 0.05
_MOST_ITERATIONS = 50
_CONVERGED = 1e-6

COMPONENTS = 3  # a dipole's directions: with fewer, some dipoles would go unseen


def eloreta(gain: Floats, regularisation: float = ELORETA_REGULARISATION) -> Floats:
    """Return the minimum-norm filter that locates any one dipole exactly (Pascual-Marqui 2007).

    With prior covariances R = (Lᵀ M L)^-½ at each position, and M = (Σ L R Lᵀ + λ I)⁻¹, it is
    R Lᵀ M. The regularisation λ is a share of the mean eigenvalue of Σ L R Lᵀ.
    """
    basis, leads = _without_reference(gain)
    rank = len(basis)
    priors: Floats = np.tile(np.eye(3), (len(leads), 1, 1))
    previous = np.zeros_like(priors)
    for _ in range(_MOST_ITERATIONS):
        weighted = priors @ leads
        modelled = leads.reshape(-1, rank).T @ weighted.reshape(-1, rank)
        scale = rank / np.trace(modelled)
        inverse = np.linalg.inv(scale * modelled + regularisation * np.eye(rank))
        if np.linalg.norm(scale * priors - previous) < _CONVERGED * np.linalg.norm(previous):
            break
        previous, priors = scale * priors, _power(leads @ inverse @ leads.swapaxes(1, 2), -0.5)
    return np.asarray(scale * weighted @ (inverse @ basis))


def lcmv(gain: Floats, covariance: Floats, regularisation: float = LCMV_REGULARISATION) -> Floats:
    """Return the filter of least output that passes each position unchanged (Van Veen 1997).

    It is (Lᵀ C⁻¹ L)⁻¹ Lᵀ C⁻¹, where C is the electrodes' covariance with a share of its mean
    eigenvalue added to the diagonal.
    """
    basis, leads = _without_reference(gain)
    spread = basis @ covariance @ basis.T
    loading = regularisation * np.trace(spread) / len(spread)
    whitened = leads @ np.linalg.inv(spread + loading * np.eye(len(spread)))
    return np.asarray(_power(whitened @ leads.swapaxes(1, 2), -1) @ whitened @ basis)


def _without_reference(gain: Floats) -> tuple[Floats, Floats]:
    """Return orthonormal rows that sum to zero, and the gain in them as (positions, 3, rows)."""
    basis = helmert(len(gain))
    return basis, np.ascontiguousarray(np.tensordot(gain, basis, (0, 1)))


def _power(matrices: Floats, exponent: float) -> Floats:
    """Raise symmetric matrices to a negative power, leaving out directions that nothing sees."""
    values, vectors = np.linalg.eigh(matrices)
    is_seen = values > 1e-12 * values[:, -1:]
    powers = np.where(is_seen, values, np.inf) ** exponent
    return np.asarray((vectors * powers[:, None]) @ vectors.swapaxes(1, 2))


def region_weights(filters: Floats, gain: Floats) -> Floats:
    """Return (electrodes, components) from the filters and the gain of a region's positions.

    These are the principal components of what the filters put out when the region's dipoles are
    independent and equally strong. Together they give such a dipole its own power, on average.
    """
    electrodes = len(gain)
    # The same outputs, rotated.
    rows = np.asarray(np.linalg.qr(filters.reshape(-1, electrodes), mode="r"))
    components = np.linalg.svd(rows @ gain.reshape(electrodes, -1), full_matrices=False).U
    weights = rows.T @ components[:, :COMPONENTS]
    return np.asarray(weights / np.sqrt(passed_power(weights, gain)))


def passed_power(weights: Floats, gain: Floats) -> float:
    """Return the power that a unit dipole gives, averaged over these positions and directions."""
    outputs = weights.T @ gain.reshape(len(gain), -1)
    return float(np.mean(np.sum(outputs**2, axis=0)))
