"""Keeps the list of channels that the operator has marked as bad, and replaces their samples."""

import numpy as np
from msgspec.structs import replace

from rtbci.arrays import Floats
from rtbci.channels import channel_key, find_channels
from rtbci.errors import InputError, suggest
from rtbci.messages import EegInfo, MarkedBad
from rtbci.signals.reference import neighbours


def donors_of(bad: tuple[int, ...], eeg: EegInfo) -> dict[int, list[int]]:
    """Return the good neighbours of each bad column."""
    is_good = tuple(is_eeg and column not in bad for column, is_eeg in enumerate(eeg.is_eeg))
    good = replace(eeg, is_eeg=is_good)
    return {column: neighbours(column, (1, 2), good) for column in bad}


class Repair:
    """Each becomes the mean of its good neighbours, or NaN if it has none."""

    def __init__(self, eeg: EegInfo) -> None:
        self._eeg = eeg
        self.donors: dict[int, list[int]] = {}
        self._has_changed = False

    def mark(self, columns: tuple[int, ...]) -> None:
        donors = donors_of(columns, self._eeg)
        self._has_changed |= donors != self.donors
        self.donors = donors

    def apply(self, samples: Floats) -> bool:
        """Repair in place. Return whether the repair has changed, which makes a step in the EEG."""
        for column, donors in self.donors.items():
            scales = np.array(self._eeg.scales)
            weights = scales[donors] / scales[column] / max(len(donors), 1)
            with np.errstate(all="ignore"):
                samples[:, column] = samples[:, donors] @ weights if donors else np.nan
        has_changed, self._has_changed = self._has_changed, False
        return has_changed


def mark_channel(marked: MarkedBad, name: str, is_bad: bool, eeg: EegInfo) -> MarkedBad:
    if channel_key(name) not in map(channel_key, eeg.labels):
        raise InputError(f"There is no channel '{name[:40]}'. {suggest(name, eeg.labels)}")
    named, bad = set(find_channels([name], eeg.labels, eeg.name)), set(marked.columns)
    return MarkedBad(tuple(sorted(bad | named if is_bad else bad - named)))
