"""Reads the ROI values that rtbci's export keeps beside a recording."""

import gzip
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.files.bids.layout import read_json

_ABOUT_VOLUMES = ("volume.arrival", "volume.motion", "volume.rejected")


class ExportedRois(NamedTuple):
    channels: tuple[str, ...]
    tr: float
    values: Floats  # (volumes, channels), with NaN for those rejected or missing


def exported_rois(recording: Path) -> dict[str, ExportedRois]:
    """Return the values of each ROI input, by its label in the file's name."""
    pattern = f"{recording.stem.removesuffix('_eeg')}_recording-roi*_physio.json"
    return {
        each.stem.split("-roi")[-1].removesuffix("_physio"): _read(each)
        for each in sorted(recording.parent.glob(pattern))
    }


def _read(sidecar: Path) -> ExportedRois:
    layout = read_json(sidecar)
    try:
        names = list(layout["Columns"])
        columns = tuple(name for name in names if name not in _ABOUT_VOLUMES)
        with gzip.open(sidecar.with_suffix(".tsv.gz"), "rt", encoding="utf-8") as file:
            table = np.genfromtxt(file, delimiter="\t", ndmin=2)
        if "volume.rejected" in names:
            table[table[:, names.index("volume.rejected")] == 1] = np.nan
        return ExportedRois(columns, 1 / layout["SamplingFrequency"], table[:, : len(columns)])
    except (
        OSError, EOFError, ValueError, LookupError, TypeError, ZeroDivisionError, zlib.error
    ) as error:  # fmt: skip
        raise InputError(f"{sidecar}: its ROI values cannot be read. Export them again.") from error
