"""Reads BrainVision: a .vhdr header, which names a file of samples and one of markers."""

import tempfile
from pathlib import Path

import mne

from rtbci.files.binary.mne_raw import Raw, from_raw, open_raw
from rtbci.files.recording import Recording
from rtbci.units import microvolts_per


def read_brainvision(path: Path) -> Recording:
    raw = _open(path)
    # MNE calls a channel without a position `misc`, so the units decide what is an electrode.
    is_voltage = [microvolts_per(raw._orig_units[name]) is not None for name in raw.ch_names]
    units = ["V" if voltage else "" for voltage in is_voltage]
    return from_raw(path, raw, units, ["" if voltage else "misc" for voltage in is_voltage])


def _open(path: Path) -> Raw:
    """Open the header. MNE insists on a lower-case suffix, so a `.VHDR` is opened by a link."""
    lower = path.with_suffix(".vhdr")
    if lower.exists() and lower.samefile(path):
        return open_raw(mne.io.read_raw_brainvision, lower)
    with tempfile.TemporaryDirectory() as folder:
        for file in path.absolute().parent.iterdir():
            Path(folder, lower.name if file.name == path.name else file.name).symlink_to(file)
        return open_raw(mne.io.read_raw_brainvision, Path(folder, lower.name), preload=True)
