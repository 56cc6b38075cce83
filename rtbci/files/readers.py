"""Opens a recording with the reader that its suffix names.

To add a format, write a function that returns a `Recording`, and list it in `READERS`. The checks
that all formats need are made here, and so is the turning of a library's exception into a message
for the user.
"""

import dataclasses
import math
import stat
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from rtbci.errors import InputError, RtbciError
from rtbci.files.binary.bci2000 import read_bci2000
from rtbci.files.binary.brainvision import read_brainvision
from rtbci.files.binary.edf import read_edf
from rtbci.files.binary.eeglab import read_eeglab
from rtbci.files.binary.fif import read_fif
from rtbci.files.binary.gdf import read_gdf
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


_TEXT = Reader(read_text_recording, 8 * GIGABYTE)

READERS = {
    ".bdf": Reader(lambda path, _: read_edf(path)),
    ".csv": _TEXT,
    ".dat": Reader(lambda path, _: read_bci2000(path)),
    ".edf": Reader(lambda path, _: read_edf(path)),
    ".fif": Reader(lambda path, _: read_fif(path)),
    ".fif.gz": Reader(lambda path, _: read_fif(path)),
    ".gdf": Reader(lambda path, _: read_gdf(path)),
    ".set": Reader(lambda path, _: read_eeglab(path), 8 * GIGABYTE),
    ".tsv": _TEXT,
    ".txt": _TEXT,
    ".vhdr": Reader(lambda path, _: read_brainvision(path), GIGABYTE // 100),
    ".xdf": Reader(lambda path, hints: read_xdf(path, hints.stream, hints.rate), 8 * GIGABYTE),
}
# Some recordings are several files. For each part, the suffix of the file to open instead:
MAIN_FILES = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def read_recording(path: Path, hints: Hints = NO_HINTS) -> Recording:
    """Open a recording of any format. `hints` supply what the file does not state.

    Raises `InputError` if the file is unknown, damaged or over a limit, or contradicts a hint.
    """
    suffix = _check_file(path)
    if hints.stream is not None and suffix != ".xdf":
        raise InputError(f"{path}: only XDF files hold several streams. Do not name one.")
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


def _check_file(path: Path) -> str:
    """Return the suffix under which `READERS` lists the file."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give the path of a recording in it.")
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from error
    suffix = next((known for known in READERS if path.name.lower().endswith(known)), None)
    if suffix is None:
        if main := MAIN_FILES.get(path.suffix.lower()):
            raise InputError(f"{path}: this is part of a recording. Give its {main} file.")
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
