"""Reads FIF, MNE's own format."""

from pathlib import Path

import mne

from rtbci.files.binary.mne_raw import from_raw, open_raw
from rtbci.files.recording import Recording


def read_fif(path: Path) -> Recording:
    raw = open_raw(mne.io.read_raw_fif, path)
    types = raw.get_channel_types()
    volt = mne.io.constants.FIFF.FIFF_UNIT_V
    units = [
        "V" if channel["unit"] == volt and kind != "stim" else ""  # triggers often claim volts
        for channel, kind in zip(raw.info["chs"], types, strict=True)
    ]
    return from_raw(path, raw, units, [kind if kind == "eeg" else "misc" for kind in types])
