"""Causal filters that keep their state."""

from functools import lru_cache

import numpy as np
import scipy

from rtbci.arrays import Floats

_MOST_IN, _MOST_OUT = 320, 64  # samples of one piece, whose matrix grows with both


def band_pass(band: tuple[float, float], rate: float, order: int = 5) -> Floats:
    """Design a Butterworth band-pass, as second-order sections of shape (order, 6).

    The default order is that of Lotte and Jeunet (2017).
    """
    return np.asarray(scipy.signal.butter(order, band, "bandpass", fs=rate, output="sos"))


def high_pass(edge: float, rate: float, order: int = 5) -> Floats:
    """Design a Butterworth high-pass, for a band that reaches half the rate."""
    return np.asarray(scipy.signal.butter(order, edge, "highpass", fs=rate, output="sos"))


def notch(frequency: float, rate: float) -> Floats:
    """Design a notch 3 Hz wide: mains wanders, and a narrower one would ring for seconds."""
    return np.asarray(
        scipy.signal.tf2sos(*scipy.signal.iirnotch(frequency, frequency / 3, fs=rate))
    )


@lru_cache(maxsize=256)
def _one_step(coefficients: bytes, factor: int, length: int, skip: int) -> Floats:
    """Return the matrix from [state; samples] to [next state; the filtered samples to keep].

    The filter is linear, so its answer to each unit vector is a column of that matrix.
    """
    sections = np.frombuffer(coefficients).reshape(-1, 6).copy()
    size = 2 * len(sections)
    units = np.eye(size + length)
    filtered, state = scipy.signal.sosfilt(
        sections, units[size:], axis=0, zi=units[:size].reshape(size // 2, 2, -1)
    )
    return np.vstack([state.reshape(size, -1), filtered[skip::factor]])


class Filter:
    """Filters finite samples as `sosfilt` does, and keeps the last of every `factor`.

    It takes and returns (samples, channels). The overhead of calling `sosfilt` would be a large
    part of a tick's latency, so each piece is filtered by one small matrix product instead.
    """

    def __init__(self, sections: Floats, factor: int = 1) -> None:
        self._coefficients, self._factor = sections.tobytes(), factor
        self._longest = min(_MOST_IN, _MOST_OUT * factor)
        self._steady = scipy.signal.sosfilt_zi(sections).reshape(-1, 1)
        self._state: Floats | None = None

    def restart(self) -> None:
        self._state = None

    def __call__(self, samples: Floats, first: int = 0) -> Floats:
        """`first` is the number of the first sample in the run. It decides which are kept."""
        if len(samples) > self._longest:
            starts = range(0, len(samples), self._longest)
            return np.concatenate([self(samples[s : s + self._longest], first + s) for s in starts])
        if len(samples) == 0:
            return samples
        # As if the first sample had always been there: offsets of millivolts would ring.
        state = self._steady * samples[0] if self._state is None else self._state
        skip = (-1 - first) % self._factor
        step = _one_step(self._coefficients, self._factor, len(samples), skip)
        result: Floats = step @ np.concatenate((state, samples))
        self._state = result[: len(state)]
        return result[len(state) :]
