"""Saves MNE's `Raw` as FIF or BrainVision. The files appear only when they are whole."""

import re
import shutil
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import mne
import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import InputError, require_extra
from rtbci.recording.folders import make_folder, unused_path
from rtbci.recording.rows import spans
from rtbci.replacing import move_into_place

_PARTS = {".fif": (".fif",), ".vhdr": (".vhdr", ".vmrk", ".eeg")}
_TYPED = re.compile(r"(Stimulus|Response|Comment|New Segment|Sync ?\w*|Scanner|Bad Interval)/(.*)")


def check_target(path: Path) -> None:
    """Refuse a name that cannot be written, before the work is done."""
    if path.suffix not in _PARTS:
        raise InputError(f"{path}: the name must end in .vhdr (BrainVision) or .fif (MNE).")
    if path.suffix == ".vhdr":
        require_extra("pybv", "bids", "Writing BrainVision", instead="a .fif file")
    _refuse_existing([path.with_suffix(suffix) for suffix in _PARTS[path.suffix]])


def save_raw(
    raw: mne.io.BaseRaw, path: Path, progress: Callable[[float], None] = lambda share: None
) -> None:
    stage = unused_path(make_folder(path.parent), ".unfinished", "")
    stage.mkdir()
    try:
        if path.suffix == ".fif":
            raw.save(stage / path.name, verbose="error")  # in parts, if it is over 2 GB
        else:
            write_brainvision(raw, stage / path.name, progress)
        progress(1)
        parts = sorted(stage.iterdir(), key=lambda part: part.name == path.name)
        _refuse_existing([path.with_name(part.name) for part in parts])
        for part in parts:
            move_into_place(part, path.with_name(part.name))
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def write_brainvision(
    raw: mne.io.BaseRaw, path: Path, progress: Callable[[float], None] = lambda share: None
) -> None:
    import pybv

    def pieces() -> Iterator[Floats]:
        for span in spans(raw.n_times, len(raw.ch_names)):
            yield raw.get_data(start=span.start, stop=span.stop).T
            progress(span.stop / raw.n_times)

    is_voltage = [kind not in ("misc", "stim") for kind in raw.get_channel_types()]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")
        pybv.write_brainvision(
            data=np.zeros((len(is_voltage), 1)),
            sfreq=raw.info["sfreq"],
            ch_names=raw.ch_names,
            fname_base=path.stem,
            folder_out=path.parent,
            resolution=1.0,  # of float32, so nothing is rounded to it
            unit=["µV" if each else "n/a" for each in is_voltage],
        )
    # pybv cannot write the type `Bad Interval`, by which Analyzer and MNE leave a stretch out.
    complete_brainvision(path, pieces(), is_voltage, 1.0, _marker_lines(raw))


def complete_brainvision(
    header: Path,
    pieces: Iterable[Floats],
    is_voltage: Sequence[bool],
    resolution: float,
    markers: Iterable[str],
) -> None:
    """Write the samples and markers of files that pybv has begun with one sample.

    pybv takes only a whole recording, but its header does not state the length.
    Each piece is (samples, channels), with voltages in volts.
    """
    to_steps = np.where(is_voltage, 1e6, 1.0) * (1 / resolution)
    with header.with_suffix(".eeg").open("wb") as samples:
        samples.writelines((piece * to_steps).astype("<f4").tobytes() for piece in pieces)
    with header.with_suffix(".vmrk").open("a", encoding="utf-8") as file:
        file.writelines(f"Mk{n}={line}\n" for n, line in enumerate(markers, 1))


def _marker_lines(raw: mne.io.BaseRaw) -> Iterator[str]:
    rate = raw.info["sfreq"]
    for each in raw.annotations:
        name = re.sub(r"[\r\n]", " ", each["description"]).replace(",", r"\1")
        kind = "Bad Interval" if name.startswith("BAD_") else "Comment"
        if typed := _TYPED.fullmatch(name):  # as MNE joins a marker's type and its name
            kind, name = typed.groups()
        first, length = round(each["onset"] * rate), round(each["duration"] * rate)
        yield f"{kind},{name},{first + 1},{max(1, length)},0"


def _refuse_existing(paths: list[Path]) -> None:
    for path in paths:
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} exists, and nothing is overwritten. Choose another --out.")
