"""Band power at a short delay, from a complex-valued FIR filter (cFIR, Smetanin et al. 2020)."""

import numpy as np
import scipy

from rtbci.arrays import Floats

KNEE_HZ = 1.0  # below it, the assumed spectrum stops rising
MAINS_HZ = (50.0, 60.0)
MAINS_WIDTH_HZ = 1.0
MAINS_WEIGHT = 1e4  # times the background
GRID_POINTS_PER_TAP = 16


class Cfir:
    """The squared envelope of a band as it was `delay` seconds before a window's last sample.

    The taps are the weighted least-squares fit to the ideal response, which is e^(−2πi f delay)
    inside the band and 0 elsewhere, negative frequencies included. The weights are the power
    that EEG is expected to have at each frequency.

    Called with a window x of shape (length,) in µV, it returns |Σ b[k] x[−1 − k]|² in µV², for the
    complex taps b. They are scaled so that a sine of amplitude A reads A² / 2, averaged over the
    band, which makes it comparable with `Periodogram`.
    """

    def __init__(self, band: tuple[float, float], rate: float, length: int, delay: float) -> None:
        points = GRID_POINTS_PER_TAP * length
        hertz = np.fft.fftfreq(points, 1 / rate)
        inside = (hertz >= band[0]) & (hertz <= band[1])
        ideal = inside * np.exp(-2j * np.pi * hertz * delay)
        weights = _expected_power(np.abs(hertz))

        gram = np.fft.ifft(weights).real[:length]  # the normal equations are Toeplitz
        buffers = scipy.linalg.solve_toeplitz(gram, np.fft.ifft(weights * ideal)[:length])
        # By Lagrange multipliers, the best taps that pass nothing of an offset or a steady drift.
        trends = np.vander(np.linspace(-1, 1, length), 2)
        corrections = scipy.linalg.solve_toeplitz(gram, trends)
        buffers -= corrections @ np.linalg.solve(trends.T @ corrections, trends.T @ buffers)

        # A fit shrinks what it cannot predict. Undo that: a sine in the band is to read A² / 2.
        gain = np.mean(np.abs(np.fft.fft(buffers, points)[inside]) ** 2)
        buffers = np.sqrt(2 / gain) * buffers[::-1]
        self._waves: Floats = np.array([buffers.real, buffers.imag])

    def __call__(self, window: Floats) -> float:
        parts = self._waves @ window
        return float(parts @ parts)


def _expected_power(hertz: Floats) -> Floats:
    """Weigh errors by the power that EEG has there, so that drift and hum do not leak in."""
    is_mains = np.abs(hertz[:, None] - MAINS_HZ).min(axis=1) <= MAINS_WIDTH_HZ
    power: Floats = np.where(is_mains, MAINS_WEIGHT, 1.0) / (KNEE_HZ + hertz)
    return power
