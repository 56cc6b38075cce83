"""Subtracts the pulse artefact, from each heartbeat to the next.

Each sample's position in the template is its distance from the last beat found. Nothing waits for
the next beat, so the EEG is not delayed.
"""

import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import channel_key, find_channels
from rtbci.cleaning.heartbeats import QRS_BAND, HeartbeatDetector
from rtbci.cleaning.settings import PulseSettings
from rtbci.cleaning.template import Arrays, Template
from rtbci.cleaning.template_check import ResidualPower, TemplateCheck
from rtbci.errors import InputError, listing
from rtbci.messages import EegInfo, Json

READY_BEATS = 10
LONGEST_PERIOD_SECONDS = 2.0
OVERDUE = 1.5  # periods without a beat: one was missed, and its artefact is still there
OFFSET_SECONDS = 5.0
GAIN_SECONDS = 10.0
GAIN_RANGE = (0.5, 1.5)
CHECK_BEATS = 4
CHECK_GAIN = (0.8, 1.25)  # the artefact's size, over that of the last run's template


class PulseRemover:
    """Learns and subtracts the pulse artefact. `Cleaner` gives it blocks free of gradients.

    It subtracts gain × template, where the template is the mean of the last beats and the gain
    follows the artefact's present size. It is ready after `READY_BEATS` beats, or once the last
    run's template has passed its check. Texts for the operator go into `warnings`.
    """

    def __init__(self, settings: PulseSettings, eeg: EegInfo, warnings: list[str]) -> None:
        _check_eeg(settings, eeg)
        self._settings, self._eeg, self._warnings = settings, eeg, warnings
        (self.column,) = find_channels([settings.channel], eeg.labels, eeg.name)
        self._heart = HeartbeatDetector(eeg.rate)
        length = round(LONGEST_PERIOD_SECONDS * eeg.rate)
        self._template = Template(length, len(eeg.labels), settings.beats)
        self._enough = min(READY_BEATS, settings.beats)
        self._last_beat = -length
        self._offset = np.full(len(eeg.labels), np.nan)
        self._beats = self._learnt = 0
        self._offset_samples = 0
        self._has_warned = self._was_carried = False
        self._electrodes = np.flatnonzero(eeg.is_eeg)
        self._residual = ResidualPower(len(self._electrodes), eeg.rate)
        self._check: TemplateCheck | None = None
        # For `_gain`: fading sums of template × EEG, and of template × template.
        self._products = np.zeros((2, len(self._electrodes)))

    def arrays(self) -> Arrays:
        """Return what the next run's `resume` needs. The keys are stored in journals."""
        return {**self._template.arrays(), **self._heart.arrays(), "left": self._residual.power}

    def resume(self, arrays: Arrays) -> None:
        self._template.resume(arrays)
        self._heart.resume(arrays)
        self._check = TemplateCheck(arrays["left"])

    @property
    def status(self) -> str:
        if self._heart.failures:
            return f"no steady heartbeat on {self._settings.channel}"
        if not self._beats:
            return "looking for the heartbeat"
        if self._check:
            return "checking the last run's template"
        if not self.is_ready:
            return f"learning, {max(self._learnt - 1, 0)} of {self._enough} beats"
        return f"ready, heart {60 * self._eeg.rate / self._heart.period:.0f} a minute"

    @property
    def is_ready(self) -> bool:
        return self._learnt > self._enough and not self._check

    def restart(self) -> None:
        self._template.restart()
        self._learnt, self._check = 0, None
        self._products[:] = 0

    def skip_to(self, sample: int) -> None:
        """Pass over EEG that cannot be used, up to this sample."""
        self._heart.skip_to(sample)
        self._offset[:], self._offset_samples = np.nan, 0

    def clean(self, samples: Floats, first: int) -> bool:
        """Clean in place. Return whether every sample belongs to a beat that was found."""
        ecg = samples[:, [self.column]]
        if not np.isfinite(ecg).all():
            self.skip_to(first + len(samples))
            return False
        beats = np.array([self._last_beat, *self._heart.find(ecg, first)])
        self._warn_if_lost()
        self._last_beat = int(beats[-1])
        self._beats += len(beats) - 1
        self._learnt += len(beats) - 1
        numbers = np.arange(first, first + len(samples))
        positions = numbers - beats[np.searchsorted(beats, numbers, side="right") - 1]
        self._follow_offset(samples)
        if positions.max() >= min(OVERDUE * self._heart.period, self._template.length):
            return False
        # Few beats are long enough to reach the late positions, whose means are thus shrunk.
        artefact = self._template.at(positions, self._enough)
        eeg, expected = (_centred(each[:, self._electrodes]) for each in (samples, artefact))
        residual = np.square(eeg - expected).mean(axis=0)
        is_gain_known = self._learnt > self._enough + CHECK_BEATS
        gain = float(np.clip(self._gain, *GAIN_RANGE)) if is_gain_known else 1.0
        if self.is_ready or self._check:
            self._products *= np.exp(-len(samples) / self._eeg.rate / GAIN_SECONDS)
            self._products += (expected * eeg).sum(axis=0), np.square(expected).sum(axis=0)
        if self._check:
            self._check.add(residual, len(samples))
            self._check_carried(self._check)
            return False
        self._residual.follow(residual, len(samples))
        self._template.learn(positions, samples - self._offset)
        samples -= gain * artefact
        return True

    @property
    def _gain(self) -> float:
        """The artefact's recent size over the template's, on the median electrode.

        It is the least-squares factor Σ(template · EEG) / Σ template². A template of many beats
        holds little EEG, but is slow to follow a change of size. One factor for all electrodes can
        follow quickly, and is too coarse to take up any EEG.
        """
        shared, own = self._products[:, self._products[1] > 0]
        return float(np.median(shared / own)) if own.size else 1.0

    def _check_carried(self, check: TemplateCheck) -> None:
        """After `CHECK_BEATS` beats, accept the last run's template, try again, or drop it."""
        if check.samples < CHECK_BEATS * self._heart.period:
            return
        if check.conclude() and CHECK_GAIN[0] < self._gain < CHECK_GAIN[1]:
            self._check, self._was_carried = None, True
            self._learnt += self._enough + 1
        elif check.attempts_left:
            self._products[:] = 0
        else:
            self.restart()
            self._warnings.append(
                "The last run's pulse template does not fit. "
                "Feedback is neutral until it is learnt again."
            )

    def _follow_offset(self, samples: Floats) -> None:
        """Update each channel's offset, which is kept out of the template.

        If the template held the offset, the cleaned EEG would jump at the end of each beat.
        """
        mean = samples.mean(axis=0)
        self._offset_samples += len(samples)
        memory = min(self._offset_samples, OFFSET_SECONDS * self._eeg.rate)
        weight = min(1.0, len(samples) / memory)
        moved = self._offset + weight * (mean - self._offset)
        self._offset = np.where(np.isnan(moved), mean, moved)

    def _warn_if_lost(self) -> None:
        is_lost = self._heart.failures > 0
        if is_lost and not self._has_warned:
            self._warnings.append(
                f"{self._eeg.name}: no steady heartbeat on {self._settings.channel}, so feedback "
                "is neutral. Check that electrode, and `channel` under the rig's `clean`."
            )
        self._has_warned = is_lost

    def summary(self) -> Json:
        period = self._heart.period / self._eeg.rate
        return {
            "ready": self.is_ready,
            "carried": self._was_carried,
            "beats": self._beats,
            "per_minute": 60 / period if period else None,
        }


def _centred(samples: Floats) -> Floats:
    return np.asarray(np.nan_to_num(samples - samples.mean(axis=0)))


def _check_eeg(settings: PulseSettings, eeg: EegInfo) -> None:
    if any(eeg.labels) and channel_key(settings.channel) not in map(channel_key, eeg.labels):
        raise InputError(
            f"{eeg.name} has no channel {settings.channel} to find heartbeats in. It has "
            f"{listing(eeg.labels)}. Correct `channel` under the rig's `clean`."
        )
    if eeg.rate <= 2 * QRS_BAND[1]:
        raise InputError(
            f"{eeg.name} has {eeg.rate:g} samples a second, too few to find heartbeats. "
            f"Record at more than {2 * QRS_BAND[1]:g} Hz, or remove `pulse` from the rig's `clean`."
        )
