"""The channels that the operator has marked as bad."""

from rtbci.channels import channel_key, find_channels
from rtbci.errors import InputError, suggest
from rtbci.messages import EegInfo, MarkedBad


def mark_channel(marked: MarkedBad, name: str, is_bad: bool, eeg: EegInfo) -> MarkedBad:
    if channel_key(name) not in map(channel_key, eeg.labels):
        raise InputError(f"There is no channel '{name[:40]}'. {suggest(name, eeg.labels)}")
    named, bad = set(find_channels([name], eeg.labels, eeg.name)), set(marked.columns)
    return MarkedBad(tuple(sorted(bad | named if is_bad else bad - named)))
