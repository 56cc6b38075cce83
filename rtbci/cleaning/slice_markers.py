"""Finds the volumes where the scanner marks every slice.

A slice seldom lasts a whole number of samples, and a volume may end with a pause. So the artefact
repeats exactly only from volume to volume, and a template of one slice leaves much of it. Evenly
spaced markers do not show where a volume ends, but the EEG does.
"""

import numpy as np
import scipy

from rtbci.arrays import Floats
from rtbci.dsp.ring import Ring

LONGEST_SLICE_SECONDS = 0.25  # markers that come closer than this are those of slices
LISTEN_SECONDS = 10.0  # holds two volumes of the longest TR that can be found
SHORTEST_REPEAT_SECONDS = 0.5  # a shorter template would subtract the brain's rhythms
AS_GOOD = 1.1  # a multiple of the TR fits as well as the TR, but for noise
_ELECTRODES = 4


class SliceMarkers:
    """Tells `VolumeMarkers` which markers begin a volume, and the TR if markers cannot."""

    def __init__(self, rate: float, electrodes: list[int]) -> None:
        self._rate = rate
        self._columns = electrodes[:: max(1, len(electrodes) // _ELECTRODES)]
        self._eeg = Ring(round(LISTEN_SECONDS * rate), len(self._columns))
        self._series: list[int] = []  # the markers since the last pause, of `LISTEN_SECONDS`
        self.are_seen = False

    def listen(self, samples: Floats) -> None:
        self._eeg.append(samples[:, self._columns])

    def begins_volume(self, marker: int, volume: int | None, period: int) -> bool:
        """Take a marker's sample. `volume` is where the last began, and `period` the TR or 0."""
        interval = marker - self._series[-1] if self._series else np.inf
        if volume is None or interval >= LONGEST_SLICE_SECONDS * self._rate:
            self._series = [marker]
            return True
        if interval <= 0:
            return False
        self._series.append(marker)
        self.are_seen |= len(self._series) > 3
        while marker - self._series[1] >= self._eeg.capacity:
            del self._series[0]
        if not period or len(self._series) <= 3:
            return False
        volumes = max(1, round((marker - volume) / period))
        spacing = float(np.median(np.diff(self._series[-6:])))
        return abs(marker - volume - volumes * period) < spacing / 2

    def find_period(self) -> int:
        """Return the shortest time between markers after which the EEG repeats. 0 if not yet."""
        count, length = self._eeg.count, self._eeg.capacity
        eeg = self._eeg.between(count - length, count)
        if eeg is None or not self._series or self._series[-1] - self._series[0] < length:
            return 0
        markers = np.array(self._series)
        lags = np.unique(markers[:, None] - markers[:3])  # from three, as one may be misplaced
        lags = lags[(lags >= SHORTEST_REPEAT_SECONDS * self._rate) & (lags <= length // 2)]
        mismatch = _mismatch(np.nan_to_num(np.diff(eeg, axis=0)), lags)
        return int(lags[np.argmax(mismatch <= AS_GOOD * mismatch.min())])


def _mismatch(signal: Floats, lags: np.ndarray) -> Floats:
    """Return the mean of (x(t) - x(t - lag))² for each lag, summed over the channels."""
    count = len(signal)
    products = sum(
        scipy.signal.correlate(each, each, method="fft")[count - 1 + lags] for each in signal.T
    )
    energy = np.concatenate([[0], np.cumsum(np.square(signal).sum(axis=1))])
    squares = energy[count - lags] + energy[count] - energy[lags] - 2 * products
    return np.asarray(np.maximum(squares, 1e-9 * energy[count]) / (count - lags))
