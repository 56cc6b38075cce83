"""Band power from a periodogram."""

import numpy as np
import scipy

from rtbci.arrays import Floats

_EDGE_SLACK_HZ = 1e-9  # a bin on the band's edge counts, however it was rounded
_LARGEST_PRODUCT = 16_000  # bins times samples: up to here, a matrix is quicker than the FFT


class Periodogram:
    """The power of a window inside a band: mean removed, Hamming taper, bins summed.

    Called with x of shape (length,) in µV, it returns 2 Σ |X(f)|² / (length · Σ w²) in µV². X is
    the discrete Fourier transform of w · (x − mean), w the taper, and f runs over the band's bins,
    edges included. A sine of amplitude A well inside the band reads A² / 2. It is the band power
    behind the laterality of Perronnet et al. (2017).
    """

    def __init__(self, band: tuple[float, float], rate: float, length: int) -> None:
        frequencies = np.fft.rfftfreq(length, 1 / rate)
        first = int(np.searchsorted(frequencies, band[0] - _EDGE_SLACK_HZ))
        self.bins = int(np.searchsorted(frequencies, band[1] + _EDGE_SLACK_HZ)) - first
        self._band = slice(first, first + self.bins)
        taper = scipy.signal.get_window("hamming", length)
        # A one-sided density is 2 / (rate · Σw²) of the squares, and a bin is rate / length wide.
        self._taper: Floats = taper * np.sqrt(2 / (length * (taper @ taper)))
        self._waves: Floats | None = None
        if self.bins * length <= _LARGEST_PRODUCT:
            turns = np.outer(np.arange(first, first + self.bins), np.arange(length)) / length
            waves = np.vstack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)]) * self._taper
            self._waves = waves - waves.mean(axis=1, keepdims=True)  # blind to the window's mean

    def __call__(self, window: Floats) -> float:
        if self._waves is None:
            bins = np.fft.rfft((window - window.mean()) * self._taper)[self._band]
        else:
            bins = self._waves @ (window - window[0])  # so that a flat line gives exactly 0
        return float(np.vdot(bins, bins).real)
