"""Band power from a periodogram."""

import numpy as np
from scipy.signal import get_window

from rtbci.messages import Floats

_EDGE_SLACK_HZ = 1e-9  # a bin on the band's edge counts, however it was rounded


class Periodogram:
    """The power of a window inside a band: mean removed, Hamming taper, bins summed.

    Only a few bins matter, so the mean, the taper and the transform fold into one small matrix.
    """

    def __init__(self, band: tuple[float, float], rate: float, length: int) -> None:
        frequencies = np.fft.rfftfreq(length, 1 / rate)
        low, high = band[0] - _EDGE_SLACK_HZ, band[1] + _EDGE_SLACK_HZ
        bins = np.flatnonzero((frequencies >= low) & (frequencies <= high))
        taper = get_window("hamming", length)
        angles = 2 * np.pi * np.outer(bins, np.arange(length)) / length
        waves = np.concatenate([np.cos(angles), np.sin(angles)]) * taper
        waves -= waves.mean(axis=1, keepdims=True)
        # A one-sided density is 2 / (rate · Σw²) of the squares, and a bin is rate / length wide.
        self._waves: Floats = waves * np.sqrt(2 / (length * (taper @ taper)))
        self.bins = len(bins)

    def __call__(self, window: Floats) -> float:
        parts = self._waves @ window
        return float(parts @ parts)
