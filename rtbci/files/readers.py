"""Opens a recording with the reader that its suffix names."""

from collections.abc import Callable
from pathlib import Path

from rtbci.errors import InputError, RtbciError
from rtbci.files.brainvision import read_brainvision
from rtbci.files.edf import read_edf
from rtbci.files.fif import read_fif
from rtbci.files.recording import Recording
from rtbci.files.xdf import read_xdf

READERS: dict[str, Callable[[Path], Recording]] = {
    ".bdf": read_edf,
    ".edf": read_edf,
    ".fif": read_fif,
    ".fif.gz": read_fif,
    ".vhdr": read_brainvision,
    ".xdf": read_xdf,
}


def read_recording(path: Path, stream: str | None = None) -> Recording:
    """Open a recording. `stream` names the EEG in an XDF file that holds several."""
    suffix = _check_file(path)
    if stream is not None and suffix != ".xdf":
        raise InputError(f"{path}: only XDF files hold several streams. Do not name one.")
    try:
        return READERS[suffix](path) if stream is None else read_xdf(path, stream)
    except (RtbciError, MemoryError):
        raise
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
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from error
    suffix = next((known for known in READERS if path.name.lower().endswith(known)), None)
    if suffix is None:
        if path.suffix.lower() in (".eeg", ".vmrk"):
            raise InputError(f"{path}: this is part of a recording. Give its .vhdr file.")
        raise InputError(f"{path}: unknown kind of file. Give one of: {', '.join(READERS)}.")
    if size == 0:
        raise InputError(f"{path}: the file is empty. Copy or export it again.")
    return suffix
