"""Reads a mask or an atlas, and tells which space its coordinates are in."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from rtbci.errors import InputError, listing
from rtbci.scanner.orders import MaskOrder, Space
from rtbci.scanner.reading import read_file
from rtbci.scanner.volume import VolumeImage, transform, voxel_sizes

MNI_CODE = 4
OTHER_TEMPLATE_CODES = {3: "Talairach", 5: "a template other than MNI"}
# Many programs write `scanner` or `aligned` into every header. So a mask also counts as MNI if its
# outermost voxels are where a usual MNI image has them.
MNI_BOUNDS_MM = (
    ((-90, -126, -72), (90, 90, 108)),  # FSL, AAL and SPM's templates
    ((-78, -112, -70), (78, 76, 86)),  # normalised by SPM12
    ((-78, -112, -50), (78, 76, 86)),  # normalised by SPM8
    ((-98, -134, -72), (98, 98, 116)),  # ICBM 2009a, and nilearn
    ((-96, -132, -78), (96, 96, 114)),  # ICBM 2009c, and fMRIPrep
)


@dataclass(frozen=True, eq=False)
class MaskFile:
    """A mask as it was read."""

    image: VolumeImage  # 1 inside, and 0 outside
    space: Space
    is_graded: bool  # the file has several values above 0, and all of them were taken


def read_mask(order: MaskOrder, channel: str, has_anatomy: bool) -> MaskFile:
    assert order.path
    what = f"the mask for {channel}"
    image = read_image(order.path, what)
    if order.labels:
        values = np.round(image.voxels)
        if absent := [label for label in order.labels if not (values == label).any()]:
            raise InputError(
                f"{what} has no voxel with the label {listing(absent)}. Look in the atlas's table."
            )
        inside = np.isin(values, order.labels)
    else:
        inside = image.voxels > (order.threshold or 0)
    if not inside.any():
        way_out = "Lower its `threshold`." if order.threshold else "Draw it again."
        raise InputError(f"{what} has no voxel above {order.threshold or 0:g}. {way_out}")
    space = order.space or _space_of(order.path, image, what)
    return MaskFile(
        replace(image, voxels=inside.astype(np.float32)),
        space or ("anatomy" if has_anatomy else "scanner"),
        not order.labels and order.threshold is None and bool(np.ptp(image.voxels[inside])),
    )


def read_image(path: Path, what: str) -> VolumeImage:
    # Messages are saved and a path can hold the patient's name, so they name the file by its role.
    if not path.is_file():
        raise InputError(f"{what} is not there. Check its path in the rig.")
    try:
        images = read_file(path)
    except InputError as error:
        raise InputError(f"{what}: {str(error).removeprefix(f'{path}: ')}") from None
    if len(images) != 1 or not isinstance(images[0], VolumeImage):
        raise InputError(f"{what} is not one 3D image. Give a .nii or .nii.gz file of one volume.")
    return images[0]


def _space_of(path: Path, image: VolumeImage, what: str) -> Space | None:
    """Return `mni` if the header or the grid says so."""
    if not path.name.casefold().endswith((".nii", ".nii.gz")):
        return None
    header: Any = nibabel.load(path).header
    code = int(header["sform_code"]) or int(header["qform_code"])
    if code == MNI_CODE or _is_on_mni_grid(image):
        return "mni"
    if code in OTHER_TEMPLATE_CODES:
        raise InputError(
            f"the header of {what} says {OTHER_TEMPLATE_CODES[code]}, which rtbci cannot register. "
            "Convert it to MNI, or give its true `space`, like {file: mask.nii, space: mni}."
        )
    return None


def _is_on_mni_grid(image: VolumeImage) -> bool:
    sizes = voxel_sizes(image.affine)
    if not np.allclose(np.abs(image.affine[:3, :3]).max(axis=0), sizes):  # it is oblique
        return False
    corners = transform(image.affine, np.array([(0, 0, 0), np.subtract(image.voxels.shape, 1)]))
    bounds = np.sort(corners, axis=0)
    return any(np.abs(bounds - usual).max() <= sizes.max() for usual in MNI_BOUNDS_MM)
