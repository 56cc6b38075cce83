"""Causal filters that keep their state."""

import numpy as np
from scipy.signal import butter, iirnotch, sosfilt, sosfilt_zi, tf2sos

from rtbci.messages import Floats


def band_pass(band: tuple[float, float], rate: float, order: int = 5) -> Floats:
    """Design a Butterworth band-pass, as second-order sections."""
    return np.asarray(butter(order, band, "bandpass", fs=rate, output="sos"))


def notch(frequency: float, rate: float) -> Floats:
    """Design a notch 3 Hz wide: mains wanders, and a narrower one would ring for seconds."""
    return np.asarray(tf2sos(*iirnotch(frequency, frequency / 3, fs=rate)))


class Filter:
    """Filters finite samples. The output does not depend on how the input is cut."""

    def __init__(self, sections: Floats) -> None:
        self._sections = sections
        self._steady = sosfilt_zi(sections)[:, :, None]
        self._state: Floats | None = None

    def restart(self) -> None:
        self._state = None

    def __call__(self, samples: Floats) -> Floats:
        if len(samples) == 0:
            return samples
        if self._state is None:
            # As if the first sample had always been there: offsets of millivolts would ring.
            self._state = self._steady * samples[0]
        filtered: Floats
        filtered, self._state = sosfilt(self._sections, samples, axis=0, zi=self._state)
        return filtered
