"""Realignment and slice-time correction, one volume at a time and without looking ahead."""

from dataclasses import dataclass

import numpy as np

from rtbci.errors import InputError
from rtbci.scanner.realign import Realigner, framewise_displacement, motion_of
from rtbci.scanner.volume import Floats, Volume, Voxels, has_same_grid


@dataclass(frozen=True, eq=False)
class Corrected:
    voxels: Voxels
    motion: Floats  # from the reference: x, y, z in mm; pitch, roll, yaw in radians
    displacement_mm: float  # from the volume before


def correct_slice_times(before: Voxels, now: Voxels, times_s: Floats, tr_s: float) -> Voxels:
    """Each slice as it was at the start of `now`, between its last two acquisitions."""
    return np.asarray(now + (before - now) * (times_s / tr_s).astype(np.float32))


class Preprocessor:
    """Takes the volumes of one run, in the order of their numbers."""

    def __init__(self, reference: Volume, tr_s: float) -> None:
        self._reference, self._tr_s = reference, tr_s
        self._realigner = Realigner(reference.voxels, reference.affine)
        self._pose: Floats | None = None
        self._before: tuple[int, Voxels] | None = None

    def __call__(self, volume: Volume) -> Corrected:
        if not has_same_grid(volume, self._reference):
            raise InputError(
                f"volume {volume.number} differs from the reference in size or position. "
                "Scan with the localizer's slices."
            )
        pose = self._realigner.estimate(volume.voxels, self._pose)
        motion = motion_of(pose)
        earlier = motion if self._pose is None else motion_of(self._pose)
        # Realigning first keeps two positions of the head from being blended.
        voxels = realigned = self._realigner.reslice(volume.voxels, pose)
        if self._before and volume.slice_times_s is not None:
            number, before = self._before
            if (gap := volume.number - number) > 0:
                voxels = correct_slice_times(before, voxels, volume.slice_times_s, gap * self._tr_s)
        self._pose, self._before = pose, (volume.number, realigned)
        return Corrected(voxels, motion, framewise_displacement(earlier, motion))
