"""The name, type and status of each exported channel."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import mne
import numpy as np

from rtbci.arrays import Floats, Mask
from rtbci.bids.labels import made_unique
from rtbci.bids.text_files import column, safe_text, write_tsv
from rtbci.bids.track import Track
from rtbci.messages import EegInfo

LARGEST_NUMBER = 1e30  # larger ones overflow the file's float32, and count as no number
_BIOSIGNALS = {"eog": "eog", "ecg": "ecg", "ekg": "ecg", "emg": "emg"}
_COLUMNS = {
    "name": column("The channel's name in the EEG file."),
    "type": column("EEG, EOG, ECG, EMG, or MISC for any other."),
    "units": column("The unit in the EEG file. MISC channels hold the numbers as received."),
    "status": column("Whether the channel is good or bad."),
    "status_description": column("Why the channel is bad."),
    "original_name": column("The channel's name as it was recorded."),
}


@dataclass(frozen=True)
class Channel:
    name: str
    original: str
    kind: str  # as MNE calls it
    faults: tuple[str, ...]


def is_number(values: Floats) -> Mask:
    return np.abs(values) < LARGEST_NUMBER


def describe_channels(eeg: EegInfo, track: Track) -> list[Channel]:
    names = made_unique([_tidy(label) or f"ch{n}" for n, label in enumerate(eeg.labels, 1)], "-")
    channels = []
    for index, (name, label, is_eeg) in enumerate(zip(names, eeg.labels, eeg.is_eeg, strict=True)):
        kind = "eeg" if is_eeg else _other_kind(name)
        values = track.numbers[index][is_number(track.numbers[index])]
        faults = {
            "marked bad by the operator": index in track.marked_bad,
            "holds no number": not len(values),
            "flat": kind != "misc" and len(values) > 1 and values.min() == values.max(),
        }
        channels.append(Channel(name, label, kind, tuple(f for f in faults if faults[f])))
    return channels


def write_channels(path: Path, channels: list[Channel]) -> None:
    rows = (
        {
            "name": channel.name,
            "type": channel.kind.upper(),
            "units": None if channel.kind == "misc" else "µV",
            "status": "bad" if channel.faults else "good",
            "status_description": "; ".join(channel.faults),
            "original_name": channel.original,
        }
        for channel in channels
    )
    write_tsv(path, _COLUMNS, rows)


def _tidy(label: str) -> str:
    """`Fc3.` becomes `FC3`, which montages know. BrainVision headers split their lines at `,`."""
    name = safe_text(re.sub(r"[,;\\/]", "_", label).strip(". "))
    return _electrodes().get(name.casefold(), name)


@cache
def _electrodes() -> dict[str, str]:
    return {n.casefold(): n for n in mne.channels.make_standard_montage("colin27_1005").ch_names}


def _other_kind(name: str) -> str:
    return next((kind for word, kind in _BIOSIGNALS.items() if word in name.casefold()), "misc")
