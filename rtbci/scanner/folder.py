"""Reads one finished run out of a folder that may hold anything else a scanner exports.

`rtbci localize` and the activation analysis use it. For a run that is still being scanned, see
`live_run`.
"""

from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from rtbci.errors import InputError, listing
from rtbci.scanner.reading import VolumeAssembler
from rtbci.scanner.volume import (
    MOST_VOXELS,
    ScanSeries,
    UnknownCompression,
    UnreadableFile,
    VolumeImage,
    has_lost_slices,
    has_same_grid,
    slice_means,
)

MOST_FILES = 100_000
MOST_VOLUMES = 10_000


@dataclass(frozen=True)
class Scan:
    """The volumes of one run, and what to tell the user about files that were left out."""

    volumes: list[VolumeImage]  # by number, from 1, with gaps where some are missing
    notes: list[str]  # for the terminal only: a file's name can hold the patient's name


def read_folder(folder: Path, label: str | None = None, least_volumes: int = 2) -> Scan:
    """Read the series with this label, or else the latest that reaches `least_volumes`."""
    found, notes = _read_all(folder)
    if not found:
        raise InputError(
            " ".join([f"{folder}: no complete volume is there.", *notes])
            + " Give a folder of DICOM, PAR/REC or NIfTI files."
        )
    series = _choose(folder, found, label, least_volumes)
    if len(found) > 1:
        others = _describe({other: found[other] for other in found if other != series})
        notes.append(f"Using series {series.label}, not {others}. --series chooses another.")
    volumes = sorted(found[series], key=lambda volume: volume.number)
    if volumes[0].number == 0:  # some converters count from 0
        volumes = [replace(volume, number=volume.number + 1) for volume in volumes]
    if volumes[-1].number > MOST_VOLUMES:
        raise InputError(
            f"{folder}: a volume has the number {volumes[-1].number}, and the limit is "
            f"{MOST_VOLUMES:,}. Number the files from 1."
        )
    if moved := [volume.number for volume in volumes if not has_same_grid(volume, volumes[0])]:
        raise InputError(
            f"{folder}: volumes {listing(moved)} differ from volume {volumes[0].number} in size "
            "or position. Give the files of one run, as the scanner wrote them."
        )
    if blank := _partly_blank(volumes):
        notes.append(f"Left out, as some of their slices are blank: volumes {listing(blank)}.")
    return Scan([volume for volume in volumes if volume.number not in blank], notes)


def _read_all(folder: Path) -> tuple[dict[ScanSeries, list[VolumeImage]], list[str]]:
    assembler, unreadable, voxels = VolumeAssembler(), [], 0
    found: dict[ScanSeries, list[VolumeImage]] = {}
    compressed: list[str] = []
    for path in _files(folder):
        try:
            volumes = assembler.add(path)
        except UnreadableFile:
            unreadable.append(path.name)
            continue
        except UnknownCompression as error:  # it may be of another series than the one wanted
            compressed.append(str(error))
            continue
        for volume in volumes:
            found.setdefault(volume.series, []).append(volume)
            voxels += volume.voxels.size
        if voxels > MOST_VOXELS:
            raise InputError(
                f"{folder}: it holds more than {MOST_VOXELS:,} voxels. "
                "Copy the run to a folder of its own."
            )
    notes = [f"Left out, as half-written or damaged: {listing(unreadable)}."] if unreadable else []
    if compressed:
        notes.append(f"Compressed files left out: {len(compressed)}. The first is {compressed[0]}")
    if assembler.repeats:
        notes.append(f"Repeated volumes or slices, used once: {assembler.repeats}.")
    return found, notes


def _files(folder: Path) -> list[Path]:
    if folder.is_file():
        return [folder]
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Check the path.")
    paths = sorted(islice(folder.rglob("*"), MOST_FILES + 1))
    if len(paths) > MOST_FILES:
        raise InputError(
            f"{folder}: it holds more than {MOST_FILES:,} files. Give the run's own folder."
        )
    files = [path for path in paths if path.is_file() and not path.name.startswith(".")]
    headers = {path.with_suffix("") for path in files if path.suffix.lower() == ".par"}
    return [p for p in files if p.suffix.lower() != ".rec" or p.with_suffix("") not in headers]


def _choose(
    folder: Path, found: dict[ScanSeries, list[VolumeImage]], label: str | None, least_volumes: int
) -> ScanSeries:
    """Prefer a series that is long enough, then an original to a derived copy, then the latest."""
    candidates = [series for series in found if label in (None, series.label)]
    if not candidates:
        raise InputError(f"{folder}: it has no series {label}. Choose from: {_describe(found)}.")

    def preference(series: ScanSeries) -> tuple[int, bool, tuple[float, ...]]:
        numbers = [volume.number for volume in found[series]]
        length = max(max(numbers), len(numbers)) if len(numbers) > 1 else 1
        return min(length, least_volumes), not series.is_derived, series.order

    return max(candidates, key=preference)


def _describe(found: dict[ScanSeries, list[VolumeImage]]) -> str:
    return listing(f"{series.label} (volumes: {len(found[series])})" for series in found)


def _partly_blank(volumes: list[VolumeImage]) -> list[int]:
    means = np.array([slice_means(volume) for volume in volumes])
    usual = np.median(means, axis=0)
    return [v.number for v, own in zip(volumes, means, strict=True) if has_lost_slices(own, usual)]
