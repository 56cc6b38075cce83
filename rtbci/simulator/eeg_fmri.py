"""Simulates EEG and fMRI at once: the participant lies in an MR scanner, wearing a cap.

Time is counted in EEG samples, as when an amplifier's clock is locked to the scanner's. So the
gradient artefact repeats exactly. For ROI values alone, see `roi_values`.
"""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from rtbci.simulator.artefacts import ECG_NOISE_UV, SimulatedHeart, gradient_artefact
from rtbci.simulator.eeg import SimulatedEeg
from rtbci.simulator.series import AcquiredVolume, SeriesSchedule

BEATS_A_MINUTE = 70


@dataclass(frozen=True, eq=False)
class SimulatedStretch:
    """What happened during some samples."""

    eeg: NDArray[np.float32]
    triggers: list[int]  # the samples at which volumes began, counted from the very first
    volumes: list[AcquiredVolume]  # those that ended


class SimulatedScanner:
    """An MR scanner around a `SimulatedEeg`. It adds the artefacts, an ECG, triggers and volumes.

    `participant.scan` calls `hear` and `take`, both on the thread that sends the EEG.
    """

    def __init__(self, eeg: SimulatedEeg, tr: float, noise: float, seed: int) -> None:
        self._eeg, rate, channels = eeg, eeg.info.rate, len(eeg.info.labels)
        self._schedule = SeriesSchedule(tr, rate, noise, seed)
        self.info = replace(
            eeg.info,
            labels=(*eeg.info.labels, "ECG"),
            scales=(*eeg.info.scales, 1.0),
            is_eeg=(*eeg.info.is_eeg, False),
        )
        gradient_rng, heart_rng, self._ecg_rng = np.random.default_rng([seed, 2]).spawn(3)
        self._gradients = gradient_artefact(channels + 1, rate, tr, gradient_rng)
        self._heart = SimulatedHeart(channels, rate, BEATS_A_MINUTE, heart_rng)

    def hear(self, marker: str, time: float) -> None:
        """Take in a session's marker, at `time` seconds from the first sample."""
        self._eeg.hear(marker, time)
        self._schedule.hear(marker, time, self._eeg.skill)

    def take(self, count: int) -> SimulatedStretch:
        """Return the next `count` samples, with the triggers and volumes that fall in them."""
        eeg = self._heart.take(count)
        eeg[:, :-1] += self._eeg.take(count)
        eeg[:, -1] += self._ecg_rng.normal(0, ECG_NOISE_UV, count)
        scanned = self._schedule.take(count)
        is_on = scanned.positions >= 0
        eeg[is_on] += self._gradients[scanned.positions[is_on]]
        return SimulatedStretch(eeg.astype(np.float32), scanned.triggers, scanned.volumes)
