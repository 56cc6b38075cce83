"""Low-pass filtering and decimation, on the way to every feedback."""

from functools import lru_cache

import numpy as np
from scipy.signal import butter, sosfilt, sosfilt_zi

from rtbci.messages import Floats

LOWEST_DECIMATED_RATE = 200.0
ANTI_ALIAS_EDGE = 0.4  # of the decimated rate
_LONGEST_PIECE = 320  # samples: a piece's matrix takes the square of this to make


def decimation_factor(rate: float) -> int:
    """Return the largest whole factor that leaves at least 200 Hz."""
    return max(1, int(rate // LOWEST_DECIMATED_RATE))


@lru_cache
def anti_alias(factor: int) -> Floats:
    return np.asarray(butter(8, ANTI_ALIAS_EDGE, fs=factor, output="sos"))


@lru_cache(maxsize=256)
def _one_step(factor: int, length: int, skip: int) -> Floats:
    """Return the matrix from [state; samples] to [next state; the filtered samples to keep].

    The filter is linear, so its answer to each unit vector is a column of that matrix.
    """
    sections = anti_alias(factor)
    size = 2 * len(sections)
    units = np.eye(size + length)
    filtered, state = sosfilt(
        sections, units[size:], axis=0, zi=units[:size].reshape(size // 2, 2, -1)
    )
    return np.vstack([state.reshape(size, -1), filtered[skip::factor]])


class Decimator:
    """Keeps the last of every `factor` samples, after `sosfilt` with `anti_alias`.

    It does so by one small product, since a call of `sosfilt` was a third of a tick's latency.
    """

    def __init__(self, factor: int) -> None:
        self._factor = factor
        self._steady = sosfilt_zi(anti_alias(factor)).reshape(-1, 1)
        self._state: Floats | None = None

    def restart(self) -> None:
        self._state = None

    def __call__(self, samples: Floats, first: int) -> Floats:
        """`first` is the number of the first sample in the run."""
        kept = [samples[:0]]
        for start in range(0, len(samples), _LONGEST_PIECE):
            piece = samples[start : start + _LONGEST_PIECE]
            state = self._steady * piece[0] if self._state is None else self._state
            step = _one_step(self._factor, len(piece), (-1 - first - start) % self._factor)
            result = step @ np.concatenate([state, piece])
            self._state = result[: len(state)]
            kept.append(result[len(state) :])
        return np.concatenate(kept)
