"""Subtracts the pulse artefact, from each heartbeat to the next.

Each sample's position in the template is its distance from the last beat found. Nothing waits for
the next beat, so the EEG is not delayed.
"""

from collections import deque

import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import channel_key, find_channels
from rtbci.cleaning.beat_shape import IN_EEG, ON_TIME, Beats
from rtbci.cleaning.first_heartbeats import FirstHeartbeatDetector
from rtbci.cleaning.heartbeats import HeartbeatDetector
from rtbci.cleaning.settings import PulseSettings
from rtbci.cleaning.template import Arrays, Template
from rtbci.cleaning.template_check import ResidualPower, TemplateCheck
from rtbci.computation import Computation
from rtbci.errors import InputError, listing
from rtbci.messages import EegInfo, Json

READY_BEATS = 10
LONGEST_PERIOD_SECONDS = 2.0
OVERDUE = 1.5  # periods without a beat: one was missed, and its artefact is still there
QRS_SECONDS = 0.1  # either side of the R peak, with the ringing of a band-pass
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

    def __init__(
        self, settings: PulseSettings, eeg: EegInfo, warnings: list[str], computation: Computation
    ) -> None:
        _check_eeg(settings, eeg)
        self._settings, self._eeg, self._warnings = settings, eeg, warnings
        self.columns = (
            list(find_channels([settings.channel], eeg.labels, eeg.name))
            if settings.channel
            else []
        )
        ecg = self.columns[0] if self.columns else None
        self._heart: HeartbeatDetector | FirstHeartbeatDetector
        if computation < Computation.SECOND and ecg is not None:
            self._heart = FirstHeartbeatDetector(eeg.rate, ecg)
        else:
            electrodes = [int(column) for column in np.flatnonzero(eeg.is_eeg) if column != ecg]
            self._heart = HeartbeatDetector(eeg.rate, ecg, electrodes)
        self.recent_beats: deque[int] = deque(maxlen=20)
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
            return f"no steady heartbeat {self._where}"
        if not self._beats:
            return "looking for the heartbeat"
        if self._check:
            return "checking the last run's template"
        if not self.is_ready:
            return f"learning, {max(self._learnt - 1, 0)} of {self._enough} beats"
        source = " from the EEG" if self._heart.is_from_eeg else ""
        return f"ready, heart {60 * self._eeg.rate / self._heart.period:.0f} a minute{source}"

    @property
    def _where(self) -> str:
        return f"on {self._settings.channel}" if self.columns else "in the EEG"

    @property
    def qrs_reach(self) -> float:
        """How many samples either side of a beat belong to its QRS complex."""
        return 0.0 if self._heart.is_from_eeg else QRS_SECONDS * self._eeg.rate

    @property
    def has_lost_beats(self) -> bool:
        return self._heart.failures > 0

    @property
    def is_ready(self) -> bool:
        return self._learnt > self._enough and not self._check

    @property
    def is_checking(self) -> bool:
        return self._check is not None

    def restart(self) -> None:
        self._template.restart()
        self._learnt, self._check = 0, None
        self._products[:] = 0

    def adapt(self) -> None:
        """Keep the template after a head movement, but let new beats outweigh it soon."""
        self._template.shorten(self._enough)

    def skip_to(self, sample: int) -> None:
        """Pass over EEG that cannot be used, up to this sample."""
        self._heart.skip_to(sample)
        may_hide_beat = sample - self._last_beat > (1 - ON_TIME) * self._heart.period
        if may_hide_beat and isinstance(self._heart, HeartbeatDetector):
            self._last_beat = -self._template.length
        self._offset[:], self._offset_samples = np.nan, 0

    def find_beats(self, samples: Floats, first: int, tr: int) -> Beats | None:
        """Return the last beat before a block and those in it, or None if it cannot be searched.

        `tr` is in samples, and helps to tell beats from what the gradients left.
        """
        heart = self._heart
        heart.tr, shapes, was_from_eeg = tr, heart.new_shapes, heart.is_from_eeg
        found = heart.find(samples, first)
        if found is None:
            self.skip_to(first + len(samples))
            return None
        if heart.new_shapes > shapes:
            self.restart()
            self._last_beat = -self._template.length
            self.recent_beats.clear()
        if heart.is_from_eeg and not was_from_eeg:
            self._warnings.append(
                f"{self._eeg.name}: no steady heartbeat {self._where}, so the beats are taken "
                "from the EEG, which cleans less well. Check that electrode."
            )
        self._warn_if_lost()
        self.recent_beats.extend(found)
        beats = np.array([self._last_beat, *found])
        self._last_beat = int(beats[-1])
        self._beats += len(beats) - 1
        self._learnt += len(beats) - 1
        return beats

    def clean(self, samples: Floats, first: int, tr: int) -> bool:
        """Clean in place. Return whether every sample belongs to a beat that was found."""
        if (beats := self.find_beats(samples, first, tr)) is None:
            return False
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
        is_lost = self.has_lost_beats
        if is_lost and not self._has_warned:
            what = "that electrode" if self.columns else "the electrodes"
            self._warnings.append(
                f"{self._eeg.name}: no steady heartbeat {self._where}, so feedback "
                f"is neutral. Check {what}, and `channel` under the rig's `clean`."
            )
        self._has_warned = is_lost

    def summary(self) -> Json:
        period = self._heart.period / self._eeg.rate
        return {
            "ready": self.is_ready,
            "carried": self._was_carried,
            "beats": self._beats,
            "per_minute": 60 / period if period else None,
            **({"from_eeg": True} if self._heart.is_from_eeg else {}),
        }


def _centred(samples: Floats) -> Floats:
    return np.asarray(np.nan_to_num(samples - samples.mean(axis=0)))


def _check_eeg(settings: PulseSettings, eeg: EegInfo) -> None:
    if settings.channel is None:
        if sum(eeg.is_eeg) < IN_EEG.fewest_channels:
            raise InputError(
                f"{eeg.name} has too few electrodes to find heartbeats in: that takes "
                f"{IN_EEG.fewest_channels}. Name an ECG as `channel` under the rig's `clean`."
            )
    elif any(eeg.labels) and channel_key(settings.channel) not in map(channel_key, eeg.labels):
        raise InputError(
            f"{eeg.name} has no channel {settings.channel} to find heartbeats in. It has "
            f"{listing(eeg.labels)}. Correct `channel` under the rig's `clean`, or set it to "
            "null to find them in the EEG."
        )
