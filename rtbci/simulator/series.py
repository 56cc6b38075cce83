"""When the simulated scanner scans, and the BOLD signal in each volume that it finishes."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.simulator.bold import BASELINES, SimulatedBold
from rtbci.simulator.cues import SESSION_LOST
from rtbci.simulator.imagery import is_phase

VOLUME_MARKER = "R128"
START_SECONDS = 1.0  # that the radiographer takes to start a series


@dataclass(frozen=True, eq=False)
class AcquiredVolume:
    """A volume that the scanner has finished, from which `export` makes an image."""

    series: int  # from 1
    number: int  # from 1
    changes: Floats  # of each hand area's BOLD signal, relative to rest


@dataclass(frozen=True, eq=False)
class Scanned:
    """What the scanner did during some samples."""

    positions: NDArray[np.int64]  # of each sample within its volume, or -1 between series
    triggers: list[int]  # the samples at which volumes began, counted from the very first
    volumes: list[AcquiredVolume]  # those that ended


@dataclass
class _Series:
    number: int
    first: int  # its first sample
    bold: SimulatedBold
    stop: float = math.inf  # the sample after its last


class SeriesSchedule:
    """Scans a series from shortly after `run/ready/…` until the volume in which the run ends.

    Time is counted in samples at `rate`, which is that of the EEG if there is one.
    """

    def __init__(self, tr: float, rate: float, noise: float, seed: int) -> None:
        self.rate, self._tr, self._noise, self._seed = rate, tr, noise, seed
        self._period = volume_samples(tr, rate)
        self._series: list[_Series] = []  # the one that is running, and any that wait for it
        self.taken = self._series_begun = 0

    def hear(self, marker: str, time: float, skill: float) -> None:
        """Take in a session's marker, at `time` seconds from the first sample."""
        if marker.startswith("run/ready/"):
            self._begin_series(self._end_series(time), skill)
        elif marker.startswith("run/end/") or marker == SESSION_LOST:
            self._end_series(time)
        elif is_phase(marker) and self._series:
            series = self._series[-1]
            series.bold.set_cue(marker, time - series.first / self.rate)

    def _end_series(self, time: float) -> int:
        """Let the volume under way be the last. Return the sample from which all is quiet."""
        sample = max(self.taken, round(time * self.rate))
        for series in self._series:
            volumes = max(0, math.ceil((sample - series.first) / self._period))
            series.stop = min(series.stop, series.first + volumes * self._period)
        return max([sample, *(int(series.stop) for series in self._series)])

    def _begin_series(self, quiet_from: int, skill: float) -> None:
        seed = self._seed + self._series_begun  # so that no two runs have the same noise
        self._series_begun += 1
        bold = SimulatedBold(self._tr, skill, self._noise, seed)
        first = quiet_from + round(START_SECONDS * self.rate)
        self._series.append(_Series(self._series_begun, first, bold))

    def take(self, count: int) -> Scanned:
        """Go on by `count` samples."""
        samples = np.arange(self.taken, self.taken + count)
        self.taken += count
        positions, volumes = np.full(count, -1), []
        for series in self._series:
            is_on = (series.first <= samples) & (samples < series.stop)
            numbers, positions[is_on] = np.divmod(samples[is_on] - series.first, self._period)
            for number in numbers[positions[is_on] == self._period - 1].tolist():
                changes = series.bold.take(1)[0] / BASELINES - 1
                volumes.append(AcquiredVolume(series.number, number + 1, changes))
        self._series = [series for series in self._series if series.stop > self.taken]
        return Scanned(positions, samples[positions == 0].tolist(), volumes)


def volume_samples(tr: float, rate: float) -> int:
    """Return the length of a volume, which must be whole for the gradients to repeat exactly."""
    if not math.isclose(tr * rate, round(tr * rate)):
        raise InputError(
            f"the simulated scanner's TR of {tr:g} s is not a whole number of samples at "
            f"{rate:g} Hz, so its gradients could not be cleaned. Change the TR or the rate."
        )
    return round(tr * rate)
