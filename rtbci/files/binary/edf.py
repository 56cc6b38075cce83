"""Reads EDF, EDF+ and their 24-bit relative BDF (https://www.edfplus.info/specs/).

MNE reads the samples. The units are read from the header here, because MNE calls every channel's
numbers volts, even those that it has not converted.
"""

from pathlib import Path
from typing import Any

import mne

from rtbci.config.text import decode
from rtbci.files.binary.edf_records import with_pauses
from rtbci.files.binary.mne_raw import from_raw, open_raw
from rtbci.files.recording import Recording

_MNE_CODES = 2**17  # it keeps the bits below this


def read_edf(path: Path) -> Recording:
    reader = mne.io.read_raw_bdf if path.suffix.lower() == ".bdf" else mne.io.read_raw_edf
    # Latin-1 reads any bytes, so that one odd annotation does not cost the recording.
    raw = open_raw(reader, path, encoding="latin1")
    names = set(raw.annotations.description)
    raw.annotations.rename({name: decode(name.encode("latin1")) for name in names}, verbose="error")

    layout = raw._raw_extras[0]
    if layout["subtype"] == "edf":  # a BDF's codes come as stored
        _round_codes(layout)
    if len(set(layout["n_samps"][layout["sel"]])) > 1:
        raw.load_data(verbose="error")  # MNE resamples slower channels well only in one piece

    # MNE turns µV and mV into volts. It leaves other numbers as stored, yet calls them volts too.
    stated, has_pauses = _read_header(path)
    types = raw.get_channel_types()
    units = [
        "" if kind == "stim" else "V" if gain != 1 else stated[signal]
        for kind, gain, signal in zip(types, layout["units"], layout["sel"], strict=True)
    ]
    if has_pauses:
        annotations = raw.annotations.copy()
        unbroken = from_raw(path, raw.set_annotations(None), units, types)
        if paused := with_pauses(unbroken, int(layout["max_samp"])):
            return paused
        raw.set_annotations(annotations, verbose="error")
    return from_raw(path, raw, units, types)


def _round_codes(layout: dict[str, Any]) -> None:
    """Make MNE round a trigger channel's codes, and not take them for a voltage.

    It cuts off the fraction, so a 3 that the file's calibration gives as 2.9999 would become 2.
    """
    for row in layout["stim_channel_idxs"]:
        layout["units"][row] = 1
        if layout["n_samps"][layout["sel"][row]] == layout["max_samp"]:  # others are not cut
            layout["offsets"][row] += _MNE_CODES + 0.5  # so that negative codes are rounded too


def _read_header(path: Path) -> tuple[list[str], bool]:
    """Return each signal's unit as the file states it, and whether the file may have pauses."""
    with path.open("rb") as file:
        header = file.read(256)
        signals = int(header[252:].strip(b" \0"))
        file.seek(256 + signals * (16 + 80))  # past the labels and the transducers
        units = [decode(file.read(8).strip(b" \0")) for _ in range(signals)]
    return units, header[192:197] in (b"EDF+D", b"BDF+D")
