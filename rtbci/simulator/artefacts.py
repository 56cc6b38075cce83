"""The gradient and pulse artefacts that a scanner adds to the EEG, in µV.

`magnet` adds them to the simulated EEG, so that `rtbci.cleaning` has something to remove. The
waveforms are made up, and are no physical model.
"""

import numpy as np

from rtbci.arrays import Floats

BEAT_VARIATION = 0.05  # of a beat's size, and of the time to the next
ECG_NOISE_UV = 10.0


def gradient_artefact(channels: int, rate: float, tr: float, rng: np.random.Generator) -> Floats:
    """Return one volume's artefact, as (samples, channels).

    It is millivolts large, repeats slice after slice, and pauses before the next volume.
    """
    times = np.arange(round(tr * rate)) / rate
    in_slice = times % (tr / 32.5)
    readout = np.sin(2 * np.pi * 0.14 * rate * times) * (in_slice > tr / 130)
    blips = np.sin(2 * np.pi * 70 * in_slice) * np.exp(-in_slice / 0.01)
    waves = np.column_stack([3000 * readout, 1000 * blips]) * (times < 0.98 * tr)[:, None]
    artefact: Floats = waves @ rng.normal(size=(2, channels))
    return artefact


class SimulatedHeart:
    """Heartbeats that vary a little in size and in timing."""

    def __init__(
        self, channels: int, rate: float, per_minute: float, rng: np.random.Generator
    ) -> None:
        self._rate, self._period, self._rng = rate, 60 / per_minute, rng
        self._beat = _one_beat(channels, rate, rng)
        self._next_beat, self._taken = 0.2, 0
        self._unfinished = np.zeros_like(self._beat)

    def take(self, count: int) -> Floats:
        """Return the next (count, channels + 1): the pulse artefacts, and last the ECG."""
        samples = np.vstack([self._unfinished, np.zeros((count, self._beat.shape[1]))])
        while (start := round(self._next_beat * self._rate) - self._taken) < count:
            size, interval = self._rng.normal(1, BEAT_VARIATION, 2)
            samples[start : start + len(self._beat)] += size * self._beat
            self._next_beat += interval * self._period
        self._taken += count
        self._unfinished = samples[count:]
        return samples[:count]


def _one_beat(channels: int, rate: float, rng: np.random.Generator) -> Floats:
    """Return (samples, channels + 1): a burst at 4 and 9 Hz, and an ECG of R, S and T waves."""
    times = np.arange(round(0.9 * rate))[:, None] / rate - 0.1  # from the R peak

    def bump(at: float, width: float) -> Floats:
        return np.asarray(np.exp(-0.5 * ((times - at) / width) ** 2))

    phases, sizes = rng.uniform(0, 2 * np.pi, (2, channels)), rng.uniform(40, 100, channels)
    slow, fast = (np.sin(2 * np.pi * hz * times + p) for hz, p in zip((4, 9), phases, strict=True))
    ecg = 1000 * bump(0, 0.01) - 250 * bump(0.03, 0.01) + 600 * bump(0.25, 0.05)
    return np.hstack([sizes * bump(0.3, 0.11) * (slow + 0.5 * fast), ecg])
