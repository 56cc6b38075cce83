"""Simulates EEG and fMRI at once: the participant lies in an MR scanner, wearing a cap.

Time is counted in EEG samples, as when an amplifier's clock is locked to the scanner's. So the
gradient artefact repeats exactly. For ROI values alone, see `scanner`.
"""

import math
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.simulator.artefacts import ECG_NOISE_UV, SimulatedHeart, gradient_artefact
from rtbci.simulator.bold import BASELINES, SimulatedBold
from rtbci.simulator.cues import SESSION_LOST
from rtbci.simulator.eeg import SimulatedEeg
from rtbci.simulator.imagery import is_phase

VOLUME_MARKER = "R128"
START_SECONDS = 1.0  # that the radiographer takes to start a series
BEATS_A_MINUTE = 70


@dataclass(frozen=True, eq=False)
class AcquiredVolume:
    """A volume that the scanner has finished, from which `export` makes an image."""

    series: int  # from 1
    number: int  # from 1
    changes: Floats  # of each hand area's BOLD signal, relative to rest


@dataclass(frozen=True, eq=False)
class SimulatedStretch:
    """What happened during some samples."""

    eeg: NDArray[np.float32]
    triggers: list[int]  # the samples at which volumes began, counted from the very first
    volumes: list[AcquiredVolume]  # those that ended


@dataclass
class _Series:
    number: int
    first: int  # its first sample
    bold: SimulatedBold
    stop: float = math.inf  # the sample after its last


class SimulatedScanner:
    """An MR scanner around a `SimulatedEeg`. It adds the artefacts, an ECG, triggers and volumes.

    It scans a series from shortly after `run/ready/…` until the volume in which the run ends.
    `participant.scan` calls `hear` and `take`, both on the thread that sends the EEG.
    """

    def __init__(self, eeg: SimulatedEeg, tr: float, noise: float, seed: int) -> None:
        self._eeg, self._tr, self._noise, self._seed = eeg, tr, noise, seed
        self._rate, channels = eeg.info.rate, len(eeg.info.labels)
        self._period = volume_samples(tr, self._rate)
        self.info = replace(
            eeg.info,
            labels=(*eeg.info.labels, "ECG"),
            scales=(*eeg.info.scales, 1.0),
            is_eeg=(*eeg.info.is_eeg, False),
        )
        gradient_rng, heart_rng, self._ecg_rng = np.random.default_rng([seed, 2]).spawn(3)
        self._gradients = gradient_artefact(channels + 1, self._rate, tr, gradient_rng)
        self._heart = SimulatedHeart(channels, self._rate, BEATS_A_MINUTE, heart_rng)
        self._series: list[_Series] = []  # the one that is running, and any that wait for it
        self._taken = self._series_begun = 0

    def hear(self, marker: str, time: float) -> None:
        """Take in a session's marker, at `time` seconds from the first sample."""
        self._eeg.hear(marker, time)
        if marker.startswith("run/ready/"):
            self._begin_series(self._end_series(time))
        elif marker.startswith("run/end/") or marker == SESSION_LOST:
            self._end_series(time)
        elif is_phase(marker) and self._series:
            series = self._series[-1]
            series.bold.set_cue(marker, time - series.first / self._rate)

    def _end_series(self, time: float) -> int:
        """Let the volume under way be the last. Return the sample from which all is quiet."""
        sample = max(self._taken, round(time * self._rate))
        for series in self._series:
            volumes = max(0, math.ceil((sample - series.first) / self._period))
            series.stop = min(series.stop, series.first + volumes * self._period)
        return max([sample, *(int(series.stop) for series in self._series)])

    def _begin_series(self, quiet_from: int) -> None:
        seed = self._seed + self._series_begun  # so that no two runs have the same noise
        self._series_begun += 1
        bold = SimulatedBold(self._tr, self._eeg.skill, self._noise, seed)
        first = quiet_from + round(START_SECONDS * self._rate)
        self._series.append(_Series(self._series_begun, first, bold))

    def take(self, count: int) -> SimulatedStretch:
        """Return the next `count` samples, with the triggers and volumes that fall in them."""
        samples = np.arange(self._taken, self._taken + count)
        self._taken += count
        eeg = self._heart.take(count)
        eeg[:, :-1] += self._eeg.take(count)
        eeg[:, -1] += self._ecg_rng.normal(0, ECG_NOISE_UV, count)
        triggers, volumes = [], []
        for series in self._series:
            is_on = (series.first <= samples) & (samples < series.stop)
            numbers, positions = np.divmod(samples[is_on] - series.first, self._period)
            eeg[is_on] += self._gradients[positions]
            triggers += samples[is_on][positions == 0].tolist()
            for number in numbers[positions == self._period - 1].tolist():
                changes = series.bold.take(1)[0] / BASELINES - 1
                volumes.append(AcquiredVolume(series.number, number + 1, changes))
        self._series = [series for series in self._series if series.stop > self._taken]
        return SimulatedStretch(eeg.astype(np.float32), triggers, volumes)


def volume_samples(tr: float, rate: float) -> int:
    """Return the length of a volume, which must be whole for the gradients to repeat exactly."""
    if not math.isclose(tr * rate, round(tr * rate)):
        raise InputError(
            f"the simulated scanner's TR of {tr:g} s is not a whole number of samples at "
            f"{rate:g} Hz, so its gradients could not be cleaned. Change the TR or the rate."
        )
    return round(tr * rate)
