"""Phase synchrony between every two of some analytic signals, live and offline alike."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats

Analytic = NDArray[np.complexfloating[Any, Any]]  # (channels, samples)

_ROUNDING = 1e-12  # of the cross-spectrum's size: a smaller imaginary part is no lag


def plv(signals: Analytic) -> Floats:
    """Return the phase locking value of each pair, as (channels, channels), from 0 to 1.

    PLV = |mean of e^(iΔφ)| over the samples, where Δφ is the pair's difference in phase (Lachaux
    et al. 1999, as given by Delavari and Santaniello 2024). It is NaN for a signal without a phase.
    """
    with np.errstate(invalid="ignore"):
        phasors = signals / np.abs(signals)
    return np.asarray(np.minimum(np.abs(phasors @ phasors.conj().T) / signals.shape[1], 1.0))


def wpli(signals: Analytic) -> Floats:
    """Return the weighted phase lag index of each pair, as (channels, channels), from 0 to 1.

    wPLI = |mean of Im X| / mean of |Im X| over the samples, where X = a · conj(b) for the signals a
    and b. This is the form of Vinck et al. (2011). Delavari and Santaniello (2024) cite it, but
    write Δφ in place of Im X.

    It is 0 for signals that never lag each other, and NaN for a signal without a phase.
    """
    sizes = np.linalg.norm(signals, axis=1)
    upper = np.zeros((len(signals), len(signals)))
    for row, signal in enumerate(signals[:-1]):  # all pairs at once would not fit the cache
        later = slice(row + 1, None)
        lagged = (signal * signals[later].conj()).imag
        total = np.abs(lagged).sum(axis=1)
        has_lag = total > _ROUNDING * sizes[row] * sizes[later]
        np.divide(np.abs(lagged.sum(axis=1)), total, out=upper[row, later], where=has_lag)
    return np.where(np.outer(sizes, sizes) > 0, upper + upper.T, np.nan)
