"""Brings maps from the scanner's space onto the MNI template, by an affine registration."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import affine_transform

from rtbci.arrays import Floats, Mask
from rtbci.errors import InputError
from rtbci.scanner.registration import register
from rtbci.scanner.template import mni_template
from rtbci.scanner.volume import VolumeImage

SHAPE = (53, 65, 54)  # which holds the brain, in voxels of 3 mm
_LEAST_WEIGHT = 0.5


class Normaliser:
    """Registers each reference volume once, and resamples whatever is on its grid."""

    space = "MNI (affine)"
    affine = np.array([[3.0, 0, 0, -78], [0, 3, 0, -112], [0, 0, 3, -72], [0, 0, 0, 1]])

    def __init__(self) -> None:
        self._to_voxels: dict[VolumeImage, Floats] = {}

    def __call__(
        self, maps: Sequence[Floats], brain: Mask, reference: VolumeImage
    ) -> tuple[list[Floats], Mask]:
        """Return the maps on the template, and the part of its brain that they cover."""
        if reference not in self._to_voxels:
            found = register(mni_template(), reference, is_same_head=False)
            if fault := found.fault():
                raise InputError(
                    f"the MNI template could not be registered to it: {fault}. Use --fmriprep, or "
                    "analyse this participant alone, without --mni."
                )
            self._to_voxels[reference] = np.linalg.inv(reference.affine) @ found.matrix
        to_voxels, template = self._to_voxels[reference], mni_template()
        anatomy = self._resampled(template.voxels.astype(float), np.linalg.inv(template.affine))
        # Maps are 0 outside the brain. Dividing by the weight keeps that out of their rim.
        weight = self._resampled(brain.astype(float), to_voxels)
        covered = (weight > _LEAST_WEIGHT) & (anatomy > anatomy.mean())
        scale = covered / np.maximum(weight, _LEAST_WEIGHT)
        return [self._resampled(each, to_voxels) * scale for each in maps], covered

    def _resampled(self, values: Floats, mni_to_voxels: Floats) -> Floats:
        return np.asarray(affine_transform(values, mni_to_voxels @ self.affine, 0, SHAPE, order=1))
