"""The volumes and slices that the readers return, and small functions on their geometry.

A scanner's headers hold the patient's name. These types keep only the numbers that are needed, so
no header can reach a journal. Positions are in RAS mm: x to the right, y to the front (anterior)
and z up (superior).
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from rtbci.arrays import Floats
from rtbci.errors import InputError

Voxels = NDArray[np.float32]  # (i, j, slice)
Box = tuple[slice, slice, slice]
WHOLE: Box = (slice(None),) * 3

MOST_VOXELS = 500_000_000  # of a file or a folder: 2 GB in memory
SAME_PLACE_MM = 0.05
SAME_TR = 0.01  # as a share; a header's TR can be a little off the true one


class UnreadableFile(InputError):
    """A file is half-written, locked or damaged. Reading it again later may work."""


class UnknownCompression(InputError):
    """A file is whole, but nothing that is installed can unpack its image."""


@dataclass(frozen=True)
class ScanSeries:
    """Identifies a series: the volumes from one start of the scanner to its stop."""

    key: tuple[object, ...]  # equal for the files of one series, and only for those
    label: str = field(compare=False)  # for the terminal only: it can come from a file's name
    order: tuple[float, ...] = field(compare=False)  # higher is later
    is_derived: bool = field(default=False, compare=False)  # such as a motion-corrected copy


NO_SERIES = ScanSeries((), "", ())  # of an image that no scanner made


@dataclass(frozen=True, eq=False)
class VolumeImage:
    """One 3-D image of the head, and where it lies in the scanner."""

    series: ScanSeries
    number: int  # its place in the series, from the header where that has one
    voxels: Voxels
    affine: Floats  # voxel indices to scanner coordinates, RAS mm
    tr_s: float | None = None
    slice_times_s: Floats | None = None  # after the volume's earliest slice


@dataclass(frozen=True, eq=False)
class Slice:
    """One slice of a volume. `reading.VolumeAssembler` stacks them when all have come."""

    series: ScanSeries
    number: int  # of its volume
    slices_in_volume: int
    pixels: Voxels  # (i, j)
    affine: Floats  # its third column is the unit normal
    tr_s: float | None
    time_s: float | None  # on any clock that the volume's slices share

    @property
    def height_mm(self) -> float:
        """The slice's position along its normal, by which slices are put in order."""
        return float(self.affine[:3, 2] @ self.affine[:3, 3])


def voxel_sizes(affine: Floats) -> Floats:
    return np.asarray(np.linalg.norm(affine[:3, :3], axis=0))


def transform(matrix: Floats, points: NDArray[np.number]) -> Floats:
    """Apply a 4×4 matrix to points (..., 3)."""
    return np.asarray(points @ matrix[:3, :3].T + matrix[:3, 3])


def voxel_centres(image: VolumeImage) -> Floats:
    """Return where each voxel is, as (i, j, slice, 3) in RAS mm."""
    return transform(image.affine, np.moveaxis(np.indices(image.voxels.shape), 0, 3))


def sample(image: VolumeImage, points: Floats, outside: float = 0.0, order: int = 1) -> Voxels:
    """Return the image at points (..., 3) in mm, interpolated linearly unless `order` is 0."""
    at = np.moveaxis(transform(np.linalg.inv(image.affine).astype(np.float64), points), -1, 0)
    return np.asarray(
        ndimage.map_coordinates(image.voxels, at, order=order, mode="grid-constant", cval=outside)
    )


def has_same_grid(one: VolumeImage, other: VolumeImage) -> bool:
    return one.voxels.shape == other.voxels.shape and np.allclose(
        one.affine, other.affine, rtol=0, atol=SAME_PLACE_MM
    )


def slice_means(volume: VolumeImage) -> Floats:
    return np.asarray(np.abs(volume.voxels).mean(axis=(0, 1)))


def has_lost_slices(means: Floats, usual: Floats) -> bool:
    """Say whether a slice is all zeros that usually has signal. Both arrays are (slices,).

    A writer can reserve a file's size and then stall, which leaves such zeros.
    """
    return bool(np.any((means == 0) & (usual > 0.05 * usual.max())))


def relative_times(times_s: Floats, tr_s: float | None) -> Floats | None:
    """Slice times from the earliest, or None if the header's values cannot be slice times."""
    times = times_s - times_s.min()
    return times if 0 < times.max() < (tr_s or np.inf) else None
