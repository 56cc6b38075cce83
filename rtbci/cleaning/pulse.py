"""Subtracts the pulse artefact, from each heartbeat to the next. The EEG is not delayed."""

import numpy as np

from rtbci.channels import channel_key, find_channels
from rtbci.cleaning.heartbeats import QRS_BAND, Heartbeats
from rtbci.cleaning.settings import PulseSettings
from rtbci.cleaning.template import Template
from rtbci.errors import InputError, listing
from rtbci.messages import EegInfo, Floats, Json

READY_BEATS = 10
LONGEST_PERIOD_SECONDS = 2.0
OVERDUE = 1.5  # periods without a beat: one was missed, and its artefact is still there
OFFSET_SECONDS = 5.0


class Pulse:
    def __init__(self, settings: PulseSettings, eeg: EegInfo, news: list[str]) -> None:
        _check_fit(settings, eeg)
        self._settings, self._eeg, self._news = settings, eeg, news
        (self.column,) = find_channels([settings.channel], eeg.labels, eeg.name)
        self._heart = Heartbeats(eeg.rate)
        length = round(LONGEST_PERIOD_SECONDS * eeg.rate)
        self._template = Template(length, len(eeg.labels), settings.beats)
        self._enough = min(READY_BEATS, settings.beats)
        self._last_beat = -length
        self._offset = np.full(len(eeg.labels), np.nan)
        self._beats = self._learnt = 0
        self._has_warned = False

    @property
    def is_ready(self) -> bool:
        return self._learnt > self._enough

    def restart(self) -> None:
        self._template.restart()
        self._learnt = 0

    def skip_to(self, sample: int) -> None:
        self._heart.skip_to(sample)
        self._offset[:] = np.nan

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
        artefact = self._template.at(positions, self._enough)  # few beats last very long
        self._template.learn(positions, samples - self._offset)
        samples -= artefact
        return True

    def _follow_offset(self, samples: Floats) -> None:
        """An electrode's offset stays out of the template, or each beat would end with a step."""
        mean = samples.mean(axis=0)
        weight = min(1.0, len(samples) / self._eeg.rate / OFFSET_SECONDS)
        moved = self._offset + weight * (mean - self._offset)
        self._offset = np.where(np.isnan(moved), mean, moved)

    def _warn_if_lost(self) -> None:
        is_lost = self._heart.failures > 0
        if is_lost and not self._has_warned:
            self._news.append(
                f"{self._eeg.name}: no steady heartbeat on {self._settings.channel}, so feedback "
                "is neutral. Check that electrode, and `channel` under the rig's `clean`."
            )
        self._has_warned = is_lost

    def summary(self) -> Json:
        period = self._heart.period / self._eeg.rate
        return {
            "ready": self.is_ready,
            "beats": self._beats,
            "per_minute": 60 / period if period else None,
        }


def _check_fit(settings: PulseSettings, eeg: EegInfo) -> None:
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
