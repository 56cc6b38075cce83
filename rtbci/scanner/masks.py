"""Loads the rig's ROI masks from NIfTI files, and lays them on the grid of a run's volumes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from rtbci.arrays import Mask
from rtbci.scanner.mask_files import read_image, read_mask
from rtbci.scanner.orders import MaskOrder
from rtbci.scanner.volume import Box, VolumeImage, Voxels, has_same_grid


@dataclass(frozen=True)
class RoiMasks:
    """A mask for each ROI, as `live_run` needs them. Each may be on a grid of its own."""

    by_channel: dict[str, VolumeImage]
    reference: VolumeImage | None  # where the head was when they were drawn

    def reference_for(self, first: VolumeImage) -> VolumeImage:
        """Return the volume to realign to: the reference on `first`'s grid, or else `first`."""
        if self.reference is None:
            return first
        return replace(first, voxels=_resample(self.reference, first, "nearest"))

    def on_grid(self, grid: VolumeImage) -> list[Mask]:
        """Return each ROI's voxels: those at whose centre its interpolated mask is at least ½."""
        return [_resample(mask, grid, "grid-constant") >= 0.5 for mask in self.by_channel.values()]


def load_masks(paths: Mapping[str, Path], reference: Path | None) -> RoiMasks:
    """Load masks that are in scanner coordinates: `placing` has registered any others."""
    masks = {
        channel: read_mask(MaskOrder(path, "scanner"), channel, has_anatomy=False).image
        for channel, path in paths.items()
    }
    return RoiMasks(masks, read_image(reference, "the reference image") if reference else None)


def box_around(masks: Sequence[Mask]) -> Box:
    """The smallest box that holds them all, or a single voxel if they hold nothing."""
    if not np.any(masks):
        return slice(0, 1), slice(0, 1), slice(0, 1)
    i, j, k = ndimage.find_objects(np.any(masks, axis=0).astype(np.uint8))[0]
    return i, j, k


def _resample(image: VolumeImage, grid: VolumeImage, mode: str) -> Voxels:
    if has_same_grid(image, grid):
        return image.voxels
    matrix = np.linalg.inv(image.affine) @ grid.affine
    shape = grid.voxels.shape
    return np.asarray(ndimage.affine_transform(image.voxels, matrix, 0, shape, order=1, mode=mode))
