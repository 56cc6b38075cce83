"""Realignment and slice-time correction, one volume at a time and without looking ahead.

Feedback cannot wait for the next volume, so each is corrected from earlier ones alone.
"""

from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.scanner.realign import Realigner, framewise_displacement, motion_of
from rtbci.scanner.volume import WHOLE, Box, VolumeImage, Voxels, has_same_grid

VOLUMES_KEPT = 8


@dataclass(frozen=True, eq=False)
class CorrectedVolume:
    """A volume's voxels after correction, and the head motion that was found in it."""

    voxels: Voxels
    motion: Floats  # from the reference: x, y, z in mm; pitch, roll, yaw in radians
    displacement_mm: float  # from the volume before


def correct_slice_times(before: Voxels, now: Voxels, times_s: Floats, tr_s: float) -> Voxels:
    """Estimate each slice as it was at the start of the volume `now`.

    A slice acquired t seconds into its volume is interpolated linearly between its last two
    acquisitions: now + (before − now) · t / TR. Volumes are (i, j, slices), and `times_s` is
    (slices,).
    """
    return np.asarray(now + (before - now) * (times_s / tr_s).astype(np.float32))


def volume_times(first: VolumeImage, count: int, tr_s: float) -> Floats:
    """Return the moment, in seconds, that each corrected volume of a run shows.

    Slice-time correction moves every slice to the start of its volume. Without slice times, the
    middle of a volume fits most slices best.
    """
    return np.asarray(tr_s * (np.arange(count) + (0.5 if first.slice_times_s is None else 0.0)))


class Preprocessor:
    """Corrects the volumes of one run, as they come. Call it with each.

    It remembers the last few, as both slice timing and displacement need the volume before. Only
    `box` is resliced and returned: a live run needs just the ROIs, and that saves time.
    """

    def __init__(self, reference: VolumeImage, tr_s: float, box: Box = WHOLE) -> None:
        self._reference, self._tr_s, self._box = reference, tr_s, box
        self.realigner = Realigner(reference.voxels, reference.affine)
        self._recent: dict[int, tuple[Floats, Voxels]] = {}  # pose and realigned voxels

    def __call__(self, volume: VolumeImage) -> CorrectedVolume:
        if not has_same_grid(volume, self._reference):
            raise InputError(
                f"volume {volume.number} differs from the reference in size or position. "
                "Scan with the localizer's slices."
            )
        # A volume that comes late is compared with the one before it, not with the newest.
        number = max((n for n in self._recent if n < volume.number), default=None)
        earlier, before = (None, None) if number is None else self._recent[number]
        pose = self.realigner.estimate(volume.voxels, earlier)
        motion = motion_of(pose)
        # Realigning first keeps two positions of the head from being blended.
        voxels = realigned = self.realigner.reslice(volume.voxels, pose, self._box)
        if number is not None and before is not None and volume.slice_times_s is not None:
            gap_s = (volume.number - number) * self._tr_s
            voxels = correct_slice_times(before, voxels, volume.slice_times_s[self._box[2]], gap_s)
        self._recent[volume.number] = (pose, realigned)
        if len(self._recent) > VOLUMES_KEPT:
            del self._recent[min(self._recent)]
        moved = 0.0 if earlier is None else framewise_displacement(motion_of(earlier), motion)
        return CorrectedVolume(voxels, motion, moved)
