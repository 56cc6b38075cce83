"""Reads the makers' formats for which MNE needs little help, and names any missing package."""

import logging
import re
from pathlib import Path

import mne
from pymatreader import read_mat

from rtbci.config.text import read_text
from rtbci.errors import InputError, listing, require_extra
from rtbci.files.binary.ant import read_ant
from rtbci.files.binary.mne_raw import Raw, from_raw, open_raw
from rtbci.files.binary.neuroscan import open_neuroscan
from rtbci.files.recording import Recording

# A surgical electrode is an electrode too, and `role_of` would not know these types.
_ELECTRODES = ("eeg", "seeg", "ecog", "dbs")
_BY_CHANNEL = re.compile(r"(?:DataSampOrder|DATA_SAMP_ORDER)\s*=\s*CHAN")
MOST_HEADER_BYTES = 10**7


def read_cnt(path: Path) -> Recording:
    """Neuroscan and ANT share the suffix. ANT's file is a RIFF container."""
    with path.open("rb") as file:
        is_ant = file.read(4) in (b"RIFF", b"RF64")
    if not is_ant:
        return _in_volts(path, open_neuroscan(path))
    _require(path, "antio")
    return read_ant(path)


def read_curry(path: Path) -> Recording:
    _require(path, "curryreader", "pandas")
    for header in (path.with_suffix(suffix) for suffix in (".cdt.dpa", ".cdt.dpo", ".dap")):
        if header.is_file() and _BY_CHANNEL.search(read_text(header, MOST_HEADER_BYTES)):
            raise InputError(
                f"{path}: it has one channel after the other, and MNE would mix them up. "
                "Save it in Curry as multiplexed floats, or as EDF."
            )
    # curryreader sets up the root logger if that has no handler, which would double our warnings.
    logging.getLogger().addHandler(guard := logging.NullHandler())
    try:
        raw = open_raw(mne.io.read_raw_curry, path)
    finally:
        logging.getLogger().removeHandler(guard)
    if not isinstance(raw, mne.io.BaseRaw):
        raise InputError(f"{path}: the file holds epochs. Give the continuous recording.")
    return _in_volts(path, raw)


def read_egi(path: Path) -> Recording:
    """Open an .mff folder, or a "simple binary" .raw file."""
    if path.is_dir():
        _require(path, "mffpy", "defusedxml")
    raw = open_raw(mne.io.read_raw_egi, path)
    # Each event is an annotation already, and its channel would add a second marker, named 1.
    raw.pick([i for i, kind in enumerate(raw.get_channel_types()) if kind != "stim"])
    layout = raw._raw_extras[0]
    if path.is_file() and layout["value_range"] and layout["bits"]:
        # The range is in µV, as EEGLAB's readegi and BioSig read it. MNE takes it for volts.
        return from_raw(path, raw, ["uV"] * len(raw.ch_names), _types(raw))
    return _in_volts(path, raw)


def read_enobio(path: Path) -> Recording:
    _require(path, "defusedxml")
    # In parts, MNE reads these files only from every fifth sample.
    return _in_volts(path, open_raw(mne.io.read_raw_nedf, path, preload=True))


def read_eximia(path: Path) -> Recording:
    raw = open_raw(mne.io.read_raw_eximia, path)
    types = _types(raw)  # MNE's factors give µV: they are Nexstim's, from FieldTrip's reader
    return from_raw(path, raw, ["" if kind == "stim" else "uV" for kind in types], types)


def read_fieldtrip(path: Path) -> Recording:
    content = read_mat(str(path), ignore_fields=["previous"])
    names = [
        name
        for name, value in content.items()
        if isinstance(value, dict) and {"trial", "time", "label"} <= value.keys()
    ]
    del content
    if len(names) != 1:
        raise InputError(
            f"{path}: a .mat file must hold one FieldTrip raw structure, and this has "
            f"{listing(names)}. Save one, or export the samples as a table with a header."
        )
    # This reader alone takes no `verbose`.
    raw = open_raw(lambda file, **_: mne.io.read_raw_fieldtrip(file, None, names[0]), path)
    blank = [""] * len(raw.ch_names)  # the numbers come as stored, and MNE only guesses the types
    return from_raw(path, raw, blank, blank)


def read_mef(path: Path) -> Recording:
    _require(path, "pymef", extra="mef")
    return _in_volts(path, open_raw(mne.io.read_raw_mef, path))


def read_nicolet(path: Path) -> Recording:
    return _in_volts(path, open_raw(mne.io.read_raw_nicolet, path, ch_type="eeg"))


def read_nihon_kohden(path: Path) -> Recording:
    return _in_volts(path, open_raw(mne.io.read_raw_nihon, path))


def read_blackrock(path: Path) -> Recording:
    return _in_volts(path, open_raw(mne.io.read_raw_nsx, path))


def read_persyst(path: Path) -> Recording:
    return _in_volts(path, open_raw(mne.io.read_raw_persyst, path))


def _require(path: Path, *packages: str, extra: str = "formats") -> None:
    for package in packages:
        require_extra(package, extra, f"{path}: MNE reads this with the package {package}. That")


def _types(raw: Raw) -> list[str]:
    return ["eeg" if kind in _ELECTRODES else kind for kind in raw.get_channel_types()]


def _in_volts(path: Path, raw: Raw) -> Recording:
    volt = mne.io.constants.FIFF.FIFF_UNIT_V
    types = _types(raw)
    units = [
        "V" if channel["unit"] == volt and kind != "stim" else ""
        for channel, kind in zip(raw.info["chs"], types, strict=True)
    ]
    return from_raw(path, raw, units, types)
