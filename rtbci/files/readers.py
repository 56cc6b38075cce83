"""Opens a recording with the reader that its suffix names.

To add a format, write a function that returns a `Recording`, and list it in `READERS`. The checks
that all formats need are made here, and so is the turning of a library's exception into a message
for the user.
"""

import dataclasses
import math
import stat
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from rtbci.errors import InputError, RtbciError
from rtbci.files.binary.openvibe import read_ov
from rtbci.files.binary.xdf import read_other_stream, read_xdf
from rtbci.files.description import relabelled
from rtbci.files.hints import NO_HINTS, Hints
from rtbci.files.limits import GIGABYTE, check_channels, check_markers, check_rate
from rtbci.files.recording import Recording
from rtbci.files.text.detect import read_text_recording


class Reader(NamedTuple):
    """How to open one kind of file, and the largest such file that is accepted."""

    read: Callable[[Path, Hints], Recording]
    most_bytes: int = 64 * GIGABYTE  # less for what is loaded whole, or parsed line by line


def _binary(name: str) -> Callable[[Path, Hints], Recording]:
    """Return the reader `module:function`. It is imported when used, as MNE is slow to import."""
    return lambda path, _: resolve_name(f"rtbci.files.binary.{name}")(path)


def _read_dat(path: Path, hints: Hints) -> Recording:
    is_curry = path.with_suffix(".dap").is_file()  # up to its version 7
    return _binary("other_makers:read_curry" if is_curry else "bci2000:read_bci2000")(path, hints)


_TEXT = Reader(read_text_recording, 8 * GIGABYTE)
_BRAINVISION = Reader(_binary("brainvision:read_brainvision"), GIGABYTE // 100)
_BLACKROCK = Reader(_binary("other_makers:read_blackrock"))
_EDF = Reader(_binary("edf:read_edf"))
_EGI = Reader(_binary("other_makers:read_egi"))
_FIF = Reader(_binary("fif:read_fif"))

READERS = {
    ".ahdr": _BRAINVISION,
    ".bdf": _EDF,
    ".cdt": Reader(_binary("other_makers:read_curry"), 8 * GIGABYTE),
    ".cnt": Reader(_binary("other_makers:read_cnt")),
    ".csv": _TEXT,
    ".dat": Reader(_read_dat),
    ".data": Reader(_binary("other_makers:read_nicolet")),
    ".edf": _EDF,
    ".eeg": Reader(_binary("other_makers:read_nihon_kohden")),
    ".fif": _FIF,
    ".fif.gz": _FIF,
    ".gdf": Reader(_binary("gdf:read_gdf")),
    ".lay": Reader(_binary("other_makers:read_persyst"), GIGABYTE // 100),
    ".mat": Reader(_binary("other_makers:read_fieldtrip"), 8 * GIGABYTE),
    ".mefd": Reader(_binary("other_makers:read_mef")),
    ".mff": _EGI,
    ".nedf": Reader(_binary("other_makers:read_enobio"), GIGABYTE),
    **{f".ns{number}": _BLACKROCK for number in range(1, 7)},
    ".nxe": Reader(_binary("other_makers:read_eximia")),
    ".ov": Reader(lambda path, hints: read_ov(path, hints.stream), 8 * GIGABYTE),
    ".raw": _EGI,
    ".set": Reader(_binary("eeglab:read_eeglab"), 8 * GIGABYTE),
    ".tsv": _TEXT,
    ".txt": _TEXT,
    ".vhdr": _BRAINVISION,
    ".xdf": Reader(lambda path, hints: read_xdf(path, hints.stream, hints.rate)),
}
# Some recordings are several files. For each part, the suffix of the file to open instead:
MAIN_FILES = {
    ".vmrk": ".vhdr", ".amrk": ".ahdr", ".fdt": ".set", ".dap": ".dat", ".rs3": ".dat",
    ".dpa": ".cdt", ".dpo": ".cdt", ".cef": ".cdt", ".ceo": ".cdt", ".head": ".data",
    ".21e": ".eeg", ".pnt": ".eeg",
}  # fmt: skip
FOLDERS = (".mefd", ".mff")  # recordings that are a folder


def read_recording(path: Path, hints: Hints = NO_HINTS) -> Recording:
    """Open a recording of any format. `hints` supply what the file does not state.

    Raises `InputError` if the file is unknown, damaged or over a limit, or contradicts a hint.
    """
    suffix = _check_file(path)
    if hints.stream is not None and suffix not in (".xdf", ".ov"):
        raise InputError(
            f"{path}: only XDF and .ov files hold several streams. Leave out --stream."
        )
    with _library_errors(path, suffix):
        recording = READERS[suffix].read(path, hints)
    rate = recording.info.rate
    check_channels(path, len(recording.info.labels))
    check_rate(path, rate)
    check_markers(path, len(recording.markers))
    if hints.rate is not None and not math.isclose(hints.rate, rate, rel_tol=1e-4):
        raise InputError(
            f"{path}: the file states a rate of {rate:g} Hz, not {hints.rate:g}. Leave out --rate."
        )
    return recording if hints.labels is None else _rename(recording, hints.labels)


def find_stream(
    path: Path, choices: Sequence[Mapping[str, str]], channels: Sequence[str]
) -> Recording | None:
    """Open a stream beside the EEG, as `read_other_stream` chooses it. Only XDF has any."""
    if (suffix := _check_file(path)) != ".xdf":
        return None
    with _library_errors(path, suffix):
        return read_other_stream(path, choices, channels)


def _rename(recording: Recording, labels: tuple[str, ...]) -> Recording:
    info = recording.info
    if len(labels) == sum(info.is_eeg):  # the other channels keep their names
        given, pairs = iter(labels), zip(info.labels, info.is_eeg, strict=True)
        labels = tuple(next(given) if is_eeg else label for label, is_eeg in pairs)
    if len(labels) != len(info.labels):
        raise InputError(
            f"{recording.path} has {len(info.labels)} channels, but --labels or the rig's "
            f"`labels` names {len(labels)}. List every channel, in order."
        )
    return dataclasses.replace(recording, info=relabelled(info, labels))


@contextmanager
def _library_errors(path: Path, suffix: str) -> Iterator[None]:
    try:
        yield
    except RtbciError:
        raise
    except MemoryError as error:
        raise InputError(
            f"{path}: it does not fit in memory, or is damaged. Export a part of it, or EDF."
        ) from error
    except Exception as error:  # the libraries meet a damaged file with any kind of exception
        if isinstance(error, OSError) and error.filename:
            raise InputError(
                f"{path}: cannot open {error.filename}: {error.strerror}. "
                "Keep all files of a recording in one folder, under their original names."
            ) from error
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(
            f"{path}: this is not a readable {suffix} file ({cause}). Copy or export it again."
        ) from error


def main_suffix(path: Path) -> str | None:
    """If the file is only a part of a recording, return the suffix of the part to open."""
    suffix = path.suffix.lower()
    if suffix not in (".eeg", ".dat") or not path.is_file():
        return MAIN_FILES.get(suffix)
    with suppress(OSError), path.open("rb") as file:
        if file.read(10).startswith((b"EEG-", b"QI-", b"DAE-", b"BCI2000", b"HeaderLen")):
            return None  # Nihon Kohden and BCI2000 have their header in this file
    mains = (main for main in (".vhdr", ".ahdr", ".lay", ".set") if path.with_suffix(main).exists())
    return next(mains, ".vhdr" if suffix == ".eeg" else None)


def _check_file(path: Path) -> str:
    """Return the suffix under which `READERS` lists the file."""
    try:
        if path.is_dir():
            if path.suffix.lower() in FOLDERS:
                return path.suffix.lower()
            raise InputError(f"{path}: this is a folder. Give the path of a recording in it.")
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from error
    suffix = next((known for known in READERS if path.name.lower().endswith(known)), None)
    if main := main_suffix(path):
        raise InputError(f"{path}: this is part of a recording. Give its {main} file.")
    if suffix is None:
        raise InputError(f"{path}: unknown kind of file. Give one of: {', '.join(READERS)}.")
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: this is not a file. Save the recording, and give its path.")
    if status.st_size > (most := READERS[suffix].most_bytes):
        raise InputError(
            f"{path}: the file is larger than the limit of {most / GIGABYTE:g} GB for {suffix} "
            "files. Export it in parts."
        )
    if status.st_size == 0:
        raise InputError(f"{path}: the file is empty. Copy or export it again.")
    return suffix
