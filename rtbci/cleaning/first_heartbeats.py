"""The heartbeat detector of the first computation, kept so that its runs verify.

Its shape follows each match, and on a real ECG can drift to another wave. See `heartbeats` instead.

The pulse artefact's template is laid on from each beat. In a scanner the T wave is inflated, so a
threshold on height would not do. The shape of the QRS complex is learnt from the first seconds.
After that, a beat is a stretch that correlates with this shape, has about its size, and does not
come too soon.
"""

from collections import deque
from statistics import median

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from rtbci.arrays import Floats
from rtbci.cleaning.template import Arrays
from rtbci.dsp.decimation import Decimator, decimation_factor
from rtbci.dsp.filters import Filter, band_pass
from rtbci.dsp.ring import Ring

LEARN_SECONDS = 15.0
LOST_SECONDS = 5.0  # without a beat, after which the shape is learnt again
BEFORE_SECONDS, AFTER_SECONDS = 0.15, 0.04  # the shape, around its peak
SHORTEST_PERIOD_SECONDS = 0.33
QRS_BAND = (5.0, 30.0)  # above the T wave, which the magnet inflates
LEAST_CORRELATION = 0.7
AMPLITUDE_RATIO = (0.6, 1.2)
DUE_AMPLITUDE_RATIO = (0.5, 1.6)  # for a beat that comes on time: breathing changes their size
LEAST_PROMINENCE = 5.0  # a beat's peak over the median magnitude; noise reaches about 4
_SHAPE_FOLLOWS = 0.05


def find_shape(ecg: Floats, rate: float, before: int, after: int) -> tuple[Floats, float] | None:
    """Return a beat's shape and the period in samples, or None if there is no steady beat.

    `ecg` is (samples,) and band-passed. The shape is the median over its peaks, from `before`
    samples before each to `after` samples after it.
    """
    stretches = np.array_split(ecg, max(1, int(len(ecg) / rate / 2)))  # each holds a beat
    up, down = (median(float((sign * part).max()) for part in stretches) for sign in (1, -1))
    height = max(up, down)
    if not height > LEAST_PROMINENCE * np.median(np.abs(ecg)):
        return None
    upright = ecg if up >= down else -ecg
    peaks, _ = scipy.signal.find_peaks(
        upright, 0.6 * height, distance=SHORTEST_PERIOD_SECONDS * rate
    )
    peaks = peaks[(peaks >= before) & (peaks < len(ecg) - after)]
    if len(peaks) < 7:
        return None
    period = float(np.median(intervals := np.diff(peaks)))
    if np.mean(np.abs(intervals - period) < 0.3 * period) < 0.7:
        return None
    shape = np.median([ecg[peak - before : peak + after + 1] for peak in peaks], axis=0)
    return shape - shape.mean(), period


class FirstHeartbeatDetector:
    """Finds the beats in one ECG channel, block by block, for `PulseRemover`.

    It works on a decimated, band-passed copy. Sample numbers that go in and out are the EEG's own.
    The shape adapts slowly to each beat, and is learnt again when no beat is found.
    """

    is_from_eeg = False
    new_shapes = tr = 0

    def __init__(self, rate: float, column: int) -> None:
        self._column = column
        self._factor = decimation_factor(rate)
        self._rate = rate / self._factor
        self._decimator = Decimator(self._factor) if self._factor > 1 else None
        self._filter = Filter(band_pass(QRS_BAND, self._rate, order=2))
        self._before, self._after, self._span = (
            round(seconds * self._rate)
            for seconds in (BEFORE_SECONDS, AFTER_SECONDS, LEARN_SECONDS)
        )
        self._ring = Ring(self._span, 1)
        self._shape: Floats | None = None
        self._intervals: deque[float] = deque(maxlen=9)
        self._last = -np.inf
        self._until_learning = self._span  # usable samples
        self.failures = 0  # attempts in a row to find the shape

    @property
    def period(self) -> float:
        """The usual time between beats, in samples of the EEG. 0 until it is known."""
        return median(self._intervals) * self._factor if self._intervals else 0.0

    def arrays(self) -> Arrays:
        assert self._shape is not None
        return {"shape": self._shape, "period": np.array([median(self._intervals)])}

    def resume(self, arrays: Arrays) -> None:
        self._shape = arrays["shape"]
        self._intervals.append(float(arrays["period"][0]))

    def skip_to(self, sample: int) -> None:
        """Pass over ECG that cannot be used, up to this sample."""
        self._ring.append(np.zeros((sample // self._factor - self._ring.count, 1)))
        self._filter.restart()
        if self._decimator:
            self._decimator.restart()

    def find(self, samples: Floats, first: int) -> list[int] | None:
        """Take a block of all channels. Return its new beats, or None if it cannot be searched."""
        ecg = samples[:, [self._column]]
        if not np.isfinite(ecg).all():
            return None
        new = self._filter(self._decimator(ecg, first) if self._decimator else ecg)
        self._ring.append(new)
        self._until_learning -= len(new)
        if self._until_learning <= 0:
            self._learn()
        return [] if self._shape is None else self._match(self._shape, len(new))

    def _latest(self, count: int) -> Floats:
        end = self._ring.count
        window = self._ring.between(end - min(count, self._span, end), end)
        assert window is not None
        return window[:, 0]

    def _learn(self) -> None:
        self._until_learning = round(LOST_SECONDS * self._rate)
        found = find_shape(self._latest(self._span), self._rate, self._before, self._after)
        self.failures = 0 if found else self.failures + 1
        if found:
            self._shape = found[0]
            self._intervals.clear()
            self._intervals.append(found[1])

    def _match(self, shape: Floats, new: int) -> list[int]:
        """Return the beats that the `new` latest samples complete."""
        recent = self._latest(new + len(shape) + 1)
        if len(recent) < len(shape):
            return []
        windows = sliding_window_view(recent, len(shape))
        windows = windows - windows.mean(axis=1, keepdims=True)
        fit, size = windows @ shape, np.linalg.norm(shape)
        beats = []
        for at in np.flatnonzero((fit[1:-1] > fit[:-2]) & (fit[1:-1] >= fit[2:])) + 1:
            own = np.linalg.norm(windows[at])
            if fit[at] < LEAST_CORRELATION * own * size:
                continue
            # Place the beat between samples, at the top of a parabola through three of them:
            # 5 ms of jitter would leave a tenth of the artefact.
            early, top, late = fit[at - 1 : at + 2]
            between = (early - late) / (2 * (early - 2 * top + late))
            peak = float(self._ring.count - len(recent) + at + self._before + between)
            if self._accept(peak, float(own / size)):
                self._shape = shape + _SHAPE_FOLLOWS * (windows[at] - shape)
                beats.append(round(peak * self._factor))
        return beats

    def _accept(self, peak: float, ratio: float) -> bool:
        """Judge a match, and note it if it is a beat. `ratio` is its size over the shape's."""
        interval, period = peak - self._last, median(self._intervals)
        low, high = DUE_AMPLITUDE_RATIO if abs(interval / period - 1) < 0.25 else AMPLITUDE_RATIO
        is_too_soon = interval < max(0.45 * period, SHORTEST_PERIOD_SECONDS * self._rate)
        if is_too_soon or not low <= ratio <= high:
            return False
        if interval < 2 * self._rate:
            self._intervals.append(interval)
        self._last, self.failures = peak, 0
        self._until_learning = round(LOST_SECONDS * self._rate)
        return True
