"""Checks that a session's files can be written, and will fit."""

import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path

import numpy as np

from rtbci.messages import EegInfo
from rtbci.preflight.findings import Finding

RESERVE_BYTES = 50e6
COMFORT_BYTES = 500e6
_STAMP_BYTES = 9
_OTHER_BYTES_A_SECOND = 10e3  # signals, markers, and the tables derived from them


def _bytes_a_second(info: EegInfo) -> float:
    return info.rate * (len(info.labels) * np.dtype(info.dtype).itemsize + _STAMP_BYTES)


def check_disk(folder: Path, info: EegInfo, seconds: float) -> Finding:
    """Judge the room for `seconds` of journal. The folder need not exist, and is not made."""
    whole = folder.absolute()
    nearest = next((path for path in (whole, *whole.parents) if os.path.lexists(path)), whole)
    streams = [info, *(each.stream for each in info.others if each.stream)]
    needed = seconds * (sum(map(_bytes_a_second, streams)) + _OTHER_BYTES_A_SECOND)
    try:
        free = shutil.disk_usage(nearest).free
        if free >= needed + RESERVE_BYTES:
            # Not `tempfile`, which on Windows takes a refusal for a taken name, and tries for ever.
            (trial := nearest / f".{uuid.uuid4().hex}").touch(exist_ok=False)
            with suppress(OSError):
                trial.unlink()
    except OSError as error:
        text = (
            f"{folder}: cannot write in {nearest}: {error.strerror}. Choose another --out folder."
        )
        return Finding("disk", "failure", text, is_wrong_input=True)
    found = f"{free / 1e6:,.0f} MB are free, and the runs take about {needed / 1e6:,.0f} MB"
    way_out = "Make room, or choose another --out folder."
    if free < needed + RESERVE_BYTES:
        spare = f"{RESERVE_BYTES / 1e6:g} MB must stay free"
        return Finding("disk", "failure", f"{folder}: {found}; {spare}. {way_out}")
    if free < 2 * needed + COMFORT_BYTES:
        text = f"{folder}: {found}. The pauses between runs are recorded too. {way_out}"
        return Finding("disk", "warning", text)
    return Finding("disk", "ok", f"{folder}: {found}")
