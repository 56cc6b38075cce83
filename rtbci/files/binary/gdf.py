"""Reads GDF 1 and 2 (Schlögl, "GDF - a general dataformat for biosignals", arXiv cs/0608052).

MNE reads the samples. The units, and the times of events that have a rate of their own, are
corrected here.
"""

import shutil
import struct
import tempfile
from pathlib import Path

import mne

from rtbci.config.text import decode
from rtbci.errors import InputError
from rtbci.files.binary.mne_raw import Raw, from_raw, open_raw
from rtbci.files.limits import check_channels
from rtbci.files.recording import Recording
from rtbci.units import microvolts_per

_HEADER_BYTES = 256  # bytes in the fixed header, and in each channel's
_UNIT_CODES = {512: "", 4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_OTHER_MICROS = (b"\xe6", b"\x83\xca")  # DOS and Shift JIS; `decode` knows Latin-1 and UTF-8


def read_gdf(path: Path) -> Recording:
    stated = _read_units(path)
    raw = _open(path)
    layout, types = raw._raw_extras[0], raw.get_channel_types()
    if len(set(layout["n_samps"])) > 1:
        raw.load_data(verbose="error")  # MNE resamples slower channels well only in one piece
    if layout["events"] and layout.get("event_sfreq", 0) > 0:  # MNE counts at the signals' rate
        _, positions, codes, *_ = layout["events"]
        onsets = positions / float(layout["event_sfreq"])
        raw.set_annotations(mne.Annotations(onsets, 0, codes), verbose="error")

    # MNE scales only `uV` in GDF 1 and two codes in GDF 2. It takes `µV` for volts.
    units = []
    for unit, gain, kind in zip(stated, layout["units"], types, strict=True):
        scale = microvolts_per(unit)
        units.append("" if kind == "stim" else f"{scale / gain:.12g} uV" if scale else unit)
    return from_raw(path, raw, units, types)


def _open(path: Path) -> Raw:
    """MNE cannot pass over GDF 2's optional third header, so it gets a copy without that."""
    with path.open("rb") as file:
        header = bytearray(file.read(_HEADER_BYTES))
        (blocks,) = struct.unpack_from("<H", header, 184)
        (count,) = struct.unpack_from("<H", header, 252)
        if float(header[4:8]) < 1.9 or blocks <= 1 + count:
            return open_raw(mne.io.read_raw_gdf, path)
        struct.pack_into("<H", header, 184, 1 + count)
        with tempfile.TemporaryDirectory() as folder:
            with (copy := Path(folder, "copy.gdf")).open("wb") as target:
                target.write(header + file.read(count * _HEADER_BYTES))
                file.seek(blocks * _HEADER_BYTES)
                shutil.copyfileobj(file, target)
            return open_raw(mne.io.read_raw_gdf, copy, preload=True)


def _read_units(path: Path) -> list[str]:
    """Return each channel's unit as the header states it: in text, or in GDF 2 by a code."""
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if len(header) < _HEADER_BYTES or not header.startswith(b"GDF"):
            raise InputError(f"{path}: this is not a GDF file. Check that it is the right file.")
        is_first_version = float(header[4:8]) < 1.9
        (count,) = struct.unpack_from("<I" if is_first_version else "<H", header, 252)
        check_channels(path, count)
        file.seek(_HEADER_BYTES + count * (16 + 80))  # past the labels and the transducers
        if is_first_version:
            return [_unit_text(file.read(8)) for _ in range(count)]
        texts = [_unit_text(file.read(6)) for _ in range(count)]
        codes = struct.unpack(f"<{count}H", file.read(2 * count))
    return [
        _UNIT_CODES.get(code, f"unit {code}") if code else text
        for code, text in zip(codes, texts, strict=True)
    ]


def _unit_text(field: bytes) -> str:
    text = field.split(b"\0")[0].strip()
    return "uV" if text in [micro + b"V" for micro in _OTHER_MICROS] else decode(text)
