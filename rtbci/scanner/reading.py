"""Turns files into volumes, one file at a time and in any order.

A file may hold a slice, a volume or a whole run. `read_file` hides the format, and
`VolumeAssembler` hides how the volumes were divided among the files.
"""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtbci.errors import InputError
from rtbci.scanner.formats.dicom import read_dicom
from rtbci.scanner.formats.nifti_parrec import read_nifti, read_parrec
from rtbci.scanner.volume import ScanSeries, Slice, UnreadableFile, VolumeImage, relative_times

DICOM_MARK_AT = 128
UNEVEN_SPACING = 0.05  # of the distance between slices


def read_file(path: Path) -> Sequence[VolumeImage | Slice]:
    """Return the volumes or slices in a file, or none if it is not an MR image.

    Raises `UnreadableFile` if it is half-written or damaged.
    """
    try:
        with warnings.catch_warnings(action="ignore"):  # they can quote a header's values
            return _read(path)
    except InputError:
        raise
    except Exception as error:  # a cut file fails anywhere in the libraries, with any type
        raise UnreadableFile(
            f"{path}: it is half-written or damaged ({type(error).__name__}). Export it again."
        ) from error


def _read(path: Path) -> Sequence[VolumeImage | Slice]:
    name = path.name.lower()
    if name.endswith((".nii", ".nii.gz")):
        return read_nifti(path)
    if name.endswith((".par", ".rec")):
        return read_parrec(path)
    with path.open("rb") as file:
        start = file.read(DICOM_MARK_AT + 4)
    is_unwritten = not any(start)
    if start[DICOM_MARK_AT:] == b"DICM" or name.endswith((".dcm", ".ima")) or is_unwritten:
        return read_dicom(path)
    return []


class VolumeAssembler:
    """Gives each volume of each series once, as soon as its last slice has come.

    `folder` feeds it the files of a finished run, and `watching.arrivals` each file as it appears.
    """

    def __init__(self) -> None:
        self.repeats = 0  # volumes and slices that came again
        self._given: set[tuple[ScanSeries, int]] = set()
        self._waiting: dict[tuple[ScanSeries, int], dict[float, Slice]] = {}

    def add(self, path: Path) -> list[VolumeImage]:
        """The volumes that this file completes. After `UnreadableFile`, it may be added again."""
        pieces = read_file(path)
        if any(isinstance(piece, VolumeImage) and not piece.voxels.any() for piece in pieces[-1:]):
            raise UnreadableFile(f"{path}: it ends in a volume of zeros. Export it again.")
        volumes = []
        for piece in pieces:
            key = (piece.series, piece.number)
            if key in self._given:
                self.repeats += 1
            elif volume := piece if isinstance(piece, VolumeImage) else self._add_slice(piece):
                self._given.add(key)
                volumes.append(volume)
        return volumes

    def forget(self, volume: VolumeImage) -> None:
        """Let a volume that proved unfinished come again."""
        self._given.discard((volume.series, volume.number))

    def _add_slice(self, new: Slice) -> VolumeImage | None:
        key = (new.series, new.number)
        slices = self._waiting.setdefault(key, {})
        height = round(new.height_mm, 2)
        self.repeats += height in slices
        slices.setdefault(height, new)
        if len(slices) < new.slices_in_volume:
            return None
        del self._waiting[key]
        return _stack([slices[height] for height in sorted(slices)])


def _stack(slices: list[Slice]) -> VolumeImage | None:
    """Join slices to a volume. Return None if they are not parallel and even, as in a scout."""
    first = slices[0]
    steps = np.diff([piece.affine[:3, 3] for piece in slices], axis=0)
    step = steps.mean(axis=0)
    if np.abs(steps - step).max() > UNEVEN_SPACING * np.linalg.norm(step) or any(
        piece.pixels.shape != first.pixels.shape
        or not np.allclose(piece.affine[:3, :3], first.affine[:3, :3], atol=1e-3)
        for piece in slices
    ):
        return None
    affine = first.affine.copy()
    affine[:3, 2] = step
    times = np.array([piece.time_s for piece in slices], dtype=float)  # NaN where unknown
    voxels = np.stack([piece.pixels for piece in slices], axis=2)
    slice_times = relative_times(times, first.tr_s)
    return VolumeImage(first.series, first.number, voxels, affine, first.tr_s, slice_times)
