"""Opens a recording with what flags and a rig say about it."""

import dataclasses
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rtbci.errors import InputError, listing
from rtbci.files.hints import Hints
from rtbci.files.recording import Recording
from rtbci.recompute.opening import open_file_or_run

if TYPE_CHECKING:
    from rtbci.sources.base import EegSourceSettings


def make_hints(
    rate: float | None,
    labels: Sequence[str] | str | None,
    board: str | int | None,
    stream: str | None,
) -> Hints:
    names = labels.split(",") if isinstance(labels, str) else labels
    return Hints(rate, None if names is None else tuple(map(str.strip, names)), board, stream)


def open_recording(path: Path, hints: Hints, rig: str | Path | None) -> Recording:
    """Open a recording where there is no protocol to say which of the rig's inputs is meant."""
    if rig is None:
        recording = open_file_or_run(path, hints)
    else:
        from rtbci.recompute.inputs import read_corrected

        recording, info = read_corrected(path, hints, amplifier_of(rig))
        recording = dataclasses.replace(recording, info=info)
    for note in recording.sidecars.notes if recording.sidecars else ():
        logging.getLogger("rtbci").warning(note)
    return recording


def amplifier_of(path_or_name: str | Path) -> "EegSourceSettings":
    from rtbci.rig import load_rig  # slow to import, and `rtbci info` mostly has no rig

    rig = load_rig(path_or_name)
    found = rig.amplifiers
    if len(found) == 1:
        return next(iter(found.values()))
    if "eeg" in found:
        return found["eeg"]
    raise InputError(
        f"rig '{rig.name}' must have one EEG input for this, but has {listing(found)}. "
        "Name the one that made the recording `eeg`."
    )
