"""Reads EEGLAB's .set: a MATLAB file, with the samples in it or in an .fdt file beside it.

MNE reads a continuous recording. One that was cut into epochs is read here, and so is one with
its samples in a .dat file, as early versions saved them.
"""

import dataclasses
import logging
import re
from pathlib import Path
from typing import Any

import mne
import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray
from pymatreader import read_mat

from rtbci.arrays import Floats
from rtbci.files.binary.mne_raw import from_raw, open_raw
from rtbci.files.description import describe_eeg
from rtbci.files.limits import check_channels
from rtbci.files.recording import Recording
from rtbci.files.triggers import code_name
from rtbci.messages import Marker, Samples

PAUSE_BETWEEN_EPOCHS = 1.0  # seconds


def read_eeglab(path: Path) -> Recording:
    fields = _load(path, ["EEG", "trials", "nbchan", "chanlocs", "datfile"])
    check_channels(path, count := int(fields["nbchan"]))
    labels = [str(label) for label in _each(fields.get("chanlocs"), "labels")]
    if int(fields.get("trials", 1)) > 1 or _has_dat_file(fields):
        return _read_epochs(path, _load(path), labels or [""] * count)
    del fields  # it may hold all samples
    raw = open_raw(mne.io.read_raw_eeglab, path)
    codes = [name for name in set(raw.annotations.description) if re.fullmatch(r"\d+\.0", name)]
    raw.annotations.rename({name: name[:-2] for name in codes}, verbose="error")
    recording = from_raw(path, raw, ["V"] * count, raw.get_channel_types())
    if labels:
        return recording
    # The file names no channel. Drop the names that MNE made up, so that the user is asked.
    return dataclasses.replace(recording, info=replace(recording.info, labels=("",) * count))


def _has_dat_file(fields: dict[str, Any]) -> bool:
    name = fields.get("data", fields.get("datfile"))
    return isinstance(name, str) and name.lower().endswith(".dat")


def _load(path: Path, names: list[str] | None = None) -> dict[str, Any]:
    content = read_mat(str(path), variable_names=names)
    return dict(content.get("EEG", content))


def _each(structs: Any, field: str) -> list[Any]:
    """Return one field of a struct array, which comes as a dict of lists or of single values."""
    values = structs.get(field, []) if isinstance(structs, dict) else []
    return list(values) if isinstance(values, list) or np.ndim(values) else [values]


def _read_epochs(path: Path, fields: dict[str, Any], labels: list[str]) -> Recording:
    """Lay the epochs end to end, with gaps, so that nothing is computed across two of them."""
    rate, length = float(fields["srate"]), int(fields["pnts"])
    shape = (length * int(fields["trials"]), int(fields["nbchan"]))
    data: NDArray[Any]
    if isinstance(fields["data"], str):
        named = path.with_name(Path(fields["data"]).name)
        file = named if named.exists() else path.with_suffix(named.suffix or ".fdt")
        # A .dat file has one channel after the other, and an .fdt one sample after the other.
        data = np.memmap(file, "<f4", "r", shape=shape, order="F" if _has_dat_file(fields) else "C")
    else:
        data = np.reshape(fields["data"], shape[::-1], order="F").T

    def times(index: Floats) -> Floats:
        return np.asarray(index / rate + np.maximum(index, 0) // length * PAUSE_BETWEEN_EPOCHS)

    events = fields.get("event")
    onsets = times(np.array(_each(events, "latency"), float) - 1).tolist()
    names = [n if isinstance(n, str) else code_name(float(n)) for n in _each(events, "type")]
    if shape[0] > length:
        logging.getLogger("rtbci").warning(
            f"{path}: the file holds {int(fields['trials'])} epochs. They are read one after the "
            f"other, with a gap of {PAUSE_BETWEEN_EPOCHS:g} s between them."
        )
    blank = [""] * shape[1]
    return Recording(
        path=path,
        info=describe_eeg(path.name, labels, blank, blank, rate, "float64"),
        samples=shape[0],
        markers=tuple(sorted(map(Marker, onsets, names), key=lambda marker: marker.time)),
        read=lambda start, stop: Samples(
            times(np.arange(start, stop, dtype=float)), np.array(data[start:stop], float, order="C")
        ),
    )
