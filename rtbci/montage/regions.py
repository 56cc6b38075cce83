"""Finds which positions of a head's grid lie in a region that a protocol or a command names.

`rtbci.signals.region` parses the region's text into spheres or the path of a mask.
"""

from pathlib import Path
from typing import Any

import numpy as np

from rtbci.arrays import Floats, Mask
from rtbci.errors import InputError, require_extra
from rtbci.montage.geometry import moved
from rtbci.montage.lead_field import LeadField
from rtbci.signals.region import parse_region

MOST_VOXELS = 100_000_000


def select(region: str, field: LeadField, folder: Path = Path()) -> Mask:
    """Return a flag for each position. Spheres and masks are in MNI; a mask is in `folder`."""
    try:
        shape = parse_region(region)
    except ValueError as error:
        raise InputError(str(error)) from error
    points = field.mni_positions
    if isinstance(shape, Path):
        inside = _in_mask(points, folder / shape)
    else:
        within = [np.linalg.norm(points - each[:3], axis=1) <= each.radius for each in shape]
        inside = np.asarray(np.any(within, axis=0))
    if not inside.any():
        raise InputError(
            f"the region '{region[:200]}' holds no position of the head model's grid of sources. "
            "Check that it is in MNI millimetres and inside the brain, or make it larger."
        )
    return inside


def _in_mask(points: Floats, path: Path) -> Mask:
    """A position is inside if its nearest voxel is above zero."""
    values, to_voxels = _read_mask(path)
    voxels = np.rint(moved(to_voxels, points)).astype(int)
    inside: Mask = np.asarray(((voxels >= 0) & (voxels < values.shape)).all(axis=1))
    inside[inside.copy()] = values[tuple(voxels[inside].T)] > 0
    return inside


def _read_mask(path: Path) -> tuple[Floats, Floats]:
    require_extra("nibabel", "montage", "A region from a mask")
    import nibabel

    try:
        image: Any = nibabel.load(path)
        if len(image.shape) < 3 or max(image.shape[3:], default=1) > 1:
            raise ValueError("it is not one 3-D volume")
        if np.prod(image.shape, dtype=float) > MOST_VOXELS:
            raise ValueError(f"it has more than {MOST_VOXELS:,} voxels")
        if not image.header["sform_code"] and not image.header["qform_code"]:
            raise ValueError("it has neither an sform nor a qform to say which side is left")
        return np.asarray(image.dataobj).reshape(image.shape[:3]), np.linalg.inv(image.affine)
    except Exception as error:  # nibabel, gzip and zlib each have their own
        raise InputError(
            f"{path}: cannot read this mask ({error}). Give a 3-D NIfTI file in MNI space."
        ) from error
