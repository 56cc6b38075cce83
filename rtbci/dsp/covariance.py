"""Covariance matrices of EEG windows."""

import numpy as np

from rtbci.arrays import Floats

FLAT_VARIANCE = 1e-12  # µV²: no amplifier is this quiet, so it is only rounding
_LEAST_SHRINKAGE = 1e-9  # keeps even a pure sine's matrix invertible


def shrunk_covariance(window: Floats) -> Floats | None:
    """Return the Ledoit-Wolf (2004) covariance of (samples, channels), or None if all are flat.

    For the centred window X of n samples, S = Xᵀ X / n, and the result is (1 − s) S + s m I, of
    shape (channels, channels). m = trace(S) / channels. The shrinkage s is the sampling noise of S
    over its distance from m I: Σ ‖x xᵀ − S‖² / (n² ‖S − m I‖²) over the rows x, and 1 at most.

    It equals scikit-learn's `ledoit_wolf`, with a sum over samples in place of its second product.
    """
    samples, channels = window.shape
    centred = window - np.full(samples, 1 / samples) @ window  # the mean, by BLAS
    covariance: Floats = centred.T @ centred / samples
    variance = covariance.trace() / channels
    if not variance > FLAT_VARIANCE:
        return None
    energies = np.vecdot(centred, centred)
    squared_norm = np.vdot(covariance, covariance)
    noise = (energies @ energies / samples - squared_norm) / samples
    spread = squared_norm - channels * variance**2
    shrinkage = max(min(noise / spread, 1.0), _LEAST_SHRINKAGE) if spread > 0 else 0.0
    covariance *= 1 - shrinkage
    covariance.flat[:: channels + 1] += shrinkage * variance
    return covariance


def delay_embedded(window: Floats, copies: int, lag: int) -> Floats:
    """Put delayed copies of the channels side by side, so that a covariance sees spectra too.

    Row t is [x(t), x(t + lag), …], with `lag` in samples. So (samples, channels) becomes
    (samples − (copies − 1) · lag, copies · channels).
    """
    length = len(window) - (copies - 1) * lag
    return np.hstack([window[copy * lag : copy * lag + length] for copy in range(copies)])
