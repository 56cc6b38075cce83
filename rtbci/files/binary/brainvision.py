"""Reads BrainVision: a .vhdr header, which names a file of samples and one of markers.

A V-Amp's header is .ahdr, and its markers are in .amrk.
"""

import logging
import re
import shutil
import tempfile
from pathlib import Path, PureWindowsPath

import mne

from rtbci.config.text import decode
from rtbci.errors import InputError
from rtbci.files.binary.mne_raw import from_raw, open_raw
from rtbci.files.recording import Recording
from rtbci.units import microvolts_per


def read_brainvision(path: Path) -> Recording:
    header = decode(path.read_bytes())
    samples = _find_part(path, header, "DataFile", (".eeg", ".dat", ".seg"))
    markers = _find_part(path, header, "MarkerFile", (".vmrk", ".amrk"))
    if samples is None:
        raise InputError(f"{path}: this is not a BrainVision header, as it names no DataFile.")
    if markers and not markers.is_file():
        logging.getLogger("rtbci").warning(
            f"{path}: its markers are missing. Put {markers.name} beside it."
        )
        markers = None
    parts = {"data_fname": samples, "marker_fname": markers or False}
    with tempfile.TemporaryDirectory() as folder:
        lower = path
        if not path.suffix.islower():  # MNE insists on a lower-case suffix
            lower = shutil.copyfile(path, Path(folder, path.name.lower()))
        raw = open_raw(mne.io.read_raw_brainvision, lower, overrides=parts)
    # MNE calls a channel without a position `misc`, so the units decide what is an electrode.
    is_voltage = [microvolts_per(raw._orig_units[name]) is not None for name in raw.ch_names]
    units = ["V" if voltage else "" for voltage in is_voltage]
    return from_raw(path, raw, units, ["" if voltage else "misc" for voltage in is_voltage])


def _find_part(path: Path, header: str, key: str, suffixes: tuple[str, ...]) -> Path | None:
    """Return the file that the header names under `key`, or else the one named like the header.

    Renaming a recording's files leaves their old names in the header.
    """
    if not (found := re.search(rf"(?im)^{key}[ \t]*=[ \t]*(\S.*)", header)):
        return None
    stated = found[1].strip().replace("$b", path.stem)  # the format's word for the header's name
    folder = path.absolute().parent
    if (named := folder / stated).is_file():
        return named
    beside = {file.name.casefold(): file for file in folder.iterdir()}
    old = PureWindowsPath(stated)
    for name in (old.name, *(path.stem + suffix for suffix in (old.suffix, *suffixes))):
        if file := beside.get(name.casefold()):
            logging.getLogger("rtbci").warning(
                f"{path}: the header names {stated}, which is not there. Using {file.name}."
            )
            return file
    return named
