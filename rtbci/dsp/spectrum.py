"""Band power from a periodogram."""

import numpy as np
from scipy.signal import get_window

from rtbci.messages import Floats

_EDGE_SLACK_HZ = 1e-9  # a bin on the band's edge counts, however it was rounded


class Periodogram:
    """The power of a window inside a band: mean removed, Hamming taper, bins summed."""

    def __init__(self, band: tuple[float, float], rate: float, length: int) -> None:
        frequencies = np.fft.rfftfreq(length, 1 / rate)
        first = int(np.searchsorted(frequencies, band[0] - _EDGE_SLACK_HZ))
        self.bins = int(np.searchsorted(frequencies, band[1] + _EDGE_SLACK_HZ)) - first
        self._band = slice(first, first + self.bins)
        taper = get_window("hamming", length)
        # A one-sided density is 2 / (rate · Σw²) of the squares, and a bin is rate / length wide.
        self._taper: Floats = taper * np.sqrt(2 / (length * (taper @ taper)))

    def __call__(self, window: Floats) -> float:
        bins = np.fft.rfft((window - window.sum() / len(window)) * self._taper)[self._band]
        return float(np.vdot(bins, bins).real)
