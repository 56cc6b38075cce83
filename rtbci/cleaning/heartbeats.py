"""Finds heartbeats as they come: in the ECG, or failing that in the EEG's own pulse artefact.

A beat is a stretch that resembles the shape from `beat_shape`. That shape stays as it was learnt,
since one that followed its own matches could drift to another wave without anyone knowing. When
beats stop or lose their rhythm, they count as lost until a shape has been learnt again.
"""

from collections import deque
from statistics import median

import numpy as np

from rtbci.arrays import Floats
from rtbci.cleaning.beat_shape import (
    IN_ECG,
    IN_EEG,
    ON_TIME,
    PERIOD_SECONDS,
    BeatShape,
    Search,
    compare,
    learn_shape,
)
from rtbci.cleaning.template import Arrays
from rtbci.dsp.decimation import Decimator, decimation_factor
from rtbci.dsp.filters import Filter, band_pass
from rtbci.dsp.ring import Ring

LEARN_SECONDS = 15.0
LOST_SECONDS = 5.0  # without a beat on time, after which the shape is learnt again
# The least likeness and the range of sizes. Out of rhythm, a match is more likely to be noise.
WHEN_DUE, WHEN_NOT_DUE = (0.7, 0.5, 2.0), (0.8, 0.6, 1.6)
SAME_SHAPE = 0.9  # the likeness from which a shape that is learnt again keeps the pulse template
_RHYTHM_BEATS = 9


class _Leads:
    """The last seconds of some channels, decimated and band-passed for a search."""

    def __init__(self, columns: list[int], search: Search, rate: float) -> None:
        self.columns, self.search = columns, search
        factor = decimation_factor(rate)
        low, high = search.band
        self._decimator = Decimator(factor) if factor > 1 else None
        self._filter = Filter(band_pass((low, min(high, 0.45 * rate)), rate / factor, order=2))
        self.ring = Ring(round(LEARN_SECONDS * rate / factor), len(columns))

    def add(self, samples: Floats, first: int) -> None:
        own = np.nan_to_num(samples[:, self.columns])
        self.ring.append(self._filter(self._decimator(own, first) if self._decimator else own))

    def skip_to(self, row: int) -> None:
        self.ring.append(np.zeros((row - self.ring.count, len(self.columns))))
        self._filter.restart()
        if self._decimator:
            self._decimator.restart()

    def latest(self, count: int) -> Floats:
        end = self.ring.count
        rows = self.ring.between(end - min(count, self.ring.capacity, end), end)
        assert rows is not None
        return rows


class HeartbeatDetector:
    """Finds the beats block by block, for `PulseRemover`.

    It keeps to the ECG or to the EEG for as long as that gives beats, and tries the ECG first.
    Sample numbers that go in and out are the EEG's own.
    """

    def __init__(self, rate: float, ecg: int | None, electrodes: list[int]) -> None:
        self._factor = decimation_factor(rate)
        self._rate = rate / self._factor
        self._choices = [_Leads([ecg], IN_ECG, rate)] if ecg is not None else []
        if electrodes:
            self._choices.append(_Leads(electrodes, IN_EEG, rate))
        self._leads = self._choices[0]
        self._shape: BeatShape | None = None
        self._intervals: deque[float] = deque(maxlen=_RHYTHM_BEATS)
        self._were_on_time: deque[bool] = deque(maxlen=_RHYTHM_BEATS)
        self._last = -np.inf
        self._until_learning = round(LEARN_SECONDS * self._rate)  # usable samples
        self.failures = 0  # attempts in a row to learn a shape
        self.new_shapes = 0  # each marks another moment of the beat, so an old template is void
        self.tr = 0  # in samples of the EEG, while gradients are subtracted

    @property
    def period(self) -> float:
        """The usual time between beats, in samples of the EEG. 0 until it is known."""
        return median(self._intervals) * self._factor if self._intervals else 0.0

    @property
    def is_from_eeg(self) -> bool:
        return self._leads.search is IN_EEG

    def arrays(self) -> Arrays:
        assert self._shape is not None
        return {
            "shape": self._shape.wave,
            "weights": self._shape.weights,
            "period": np.array([median(self._intervals)]),
            "leads": np.array([float(self._choices.index(self._leads))]),
        }

    def resume(self, arrays: Arrays) -> None:
        shape = BeatShape(arrays["weights"], arrays["shape"], float(arrays["period"][0]))
        self._adopt(self._choices[int(arrays["leads"][0])], shape)

    def skip_to(self, sample: int) -> None:
        """Pass over samples that cannot be used, up to this one."""
        for leads in self._choices:
            leads.skip_to(sample // self._factor)

    def find(self, samples: Floats, first: int) -> list[int] | None:
        """Take a block of all channels. Return its new beats, or None if it cannot be searched."""
        if not np.isfinite(samples).any(axis=1).all():
            return None
        before = self._leads.ring.count
        for leads in self._choices:
            leads.add(samples, first)
        new = self._leads.ring.count - before
        self._until_learning -= new
        if self._until_learning <= 0:
            self._learn()
        return [] if self._shape is None or self.failures else self._match(self._shape, new)

    def _learn(self) -> None:
        self._until_learning = round(LOST_SECONDS * self._rate)
        for leads in self._choices:
            signal = leads.latest(leads.ring.capacity)
            if shape := learn_shape(signal, self._rate, leads.search, self.tr / self._factor):
                self.new_shapes += not (leads is self._leads and self._is_as_before(shape))
                self._adopt(leads, shape)
                return
        self.failures += 1

    def _is_as_before(self, shape: BeatShape) -> bool:
        if self._shape is None:
            return False
        new, old = (each.wave @ np.linalg.pinv(each.weights) for each in (shape, self._shape))
        return bool(compare(new, old)[1][0] > SAME_SHAPE)

    def _adopt(self, leads: _Leads, shape: BeatShape) -> None:
        self._leads, self._shape, self.failures = leads, shape, 0
        self._intervals.clear()
        self._intervals.extend([shape.period] * 3)  # so that one odd interval does not replace it
        self._were_on_time.extend([True] * _RHYTHM_BEATS)

    def _match(self, shape: BeatShape, new: int) -> list[int]:
        """Return the beats that the `new` latest samples complete."""
        recent = self._leads.latest(new + len(shape.wave) + 1)
        if len(recent) < len(shape.wave):
            return []
        size, likeness = compare(recent @ shape.weights, shape.wave)
        search, beats = self._leads.search, []
        to_start = len(shape.wave) - 1 - (search.wait + search.lead) * self._rate
        for at in np.flatnonzero((size[1:-1] > size[:-2]) & (size[1:-1] >= size[2:])) + 1:
            # Place the beat between samples, at the top of a parabola through three of them:
            # 5 ms of jitter would leave a tenth of the artefact.
            early, top, late = size[at - 1 : at + 2]
            between = (early - late) / (2 * (early - 2 * top + late))
            beat = float(self._leads.ring.count - len(recent) + at + between + to_start)
            if self._accept(beat, float(top), float(likeness[at])):
                beats.append(round(beat * self._factor))
        return beats

    def _accept(self, beat: float, size: float, likeness: float) -> bool:
        """Judge a match, and note it if it is a beat."""
        interval, period = beat - self._last, median(self._intervals)
        is_due = abs(interval / period - 1) < ON_TIME
        least, smallest, largest = WHEN_DUE if is_due else WHEN_NOT_DUE
        is_too_soon = interval < max(0.45 * period, PERIOD_SECONDS[0] * self._rate)
        if is_too_soon or likeness < least or not smallest <= size <= largest:
            return False
        self._last = beat
        if interval < PERIOD_SECONDS[1] * self._rate:
            self._intervals.append(interval)
        self._were_on_time.append(is_due)
        if is_due and sum(self._were_on_time) > _RHYTHM_BEATS / 2:
            self._until_learning = round(LOST_SECONDS * self._rate)
        return True
