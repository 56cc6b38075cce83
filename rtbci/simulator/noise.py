"""Endless Gaussian noise with a chosen spectrum, for the simulated rhythms, drifts and motion."""

from collections.abc import Callable

import numpy as np

from rtbci.arrays import Floats

Spectrum = Callable[[Floats], Floats]  # relative power at each frequency in Hz


def peak(centre_hz: float, width_hz: float) -> Spectrum:
    """Return a Gaussian bump of power, whose standard deviation is `width_hz`."""
    return lambda hertz: np.exp(-0.5 * ((hertz - centre_hz) / width_hz) ** 2)


def one_over_f(hertz: Floats) -> Floats:
    """Power that falls as 1 / f^1.3 from a knee at 1 Hz, as that of resting EEG does."""
    return 1 / (1 + hertz**1.3)


class Noise:
    """Independent components of variance 1, mixed by `mixing` (components, outputs).

    White noise is shaped in the frequency domain, in overlapping segments of fixed length. So the
    result does not depend on how many samples are taken at a time.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        rate: float,
        spectrum: Spectrum,
        mixing: Floats,
        segment_seconds: float = 4.0,
    ) -> None:
        self._rng, self._mixing = rng, mixing
        length = 2 ** int(np.ceil(np.log2(segment_seconds * rate)))
        power = spectrum(np.abs(np.fft.fftfreq(length, 1 / rate)))
        self._gains = np.sqrt(power / power.mean())[: length // 2 + 1, None]
        # The squares of two overlapping sine windows add up to 1, which keeps the variance.
        self._window = np.sin(np.pi * (np.arange(length) + 0.5) / length)[:, None]
        self._ready = np.empty((0, mixing.shape[1]))
        self._fading = self._make_segment()[1]

    def take(self, count: int) -> Floats:
        """Return the next (count, outputs)."""
        parts, missing = [self._ready], count - len(self._ready)
        while missing > 0:
            rising, fading = self._make_segment()
            parts.append(self._fading + rising)
            self._fading, missing = fading, missing - len(rising)
        ready = np.concatenate(parts) if len(parts) > 1 else self._ready
        self._ready = ready[count:]
        return ready[:count]

    def _make_segment(self) -> list[Floats]:
        """Return the rising half and the fading half of a new segment."""
        white = self._rng.standard_normal((len(self._window), len(self._mixing)))
        components = np.fft.irfft(np.fft.rfft(white, axis=0) * self._gains, axis=0)
        return np.split((components * self._window) @ self._mixing, 2)
