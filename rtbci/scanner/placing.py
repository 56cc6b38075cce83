"""Brings the rig's masks onto a functional volume, and says what is doubtful about the result.

A mask in MNI space or on an anatomical scan is registered. One that cannot be trusted is refused.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from rtbci.arrays import Floats, Mask
from rtbci.errors import InputError, require_extra
from rtbci.scanner.head import head_mask
from rtbci.scanner.localizer import WEAK_VOXEL_T, best_voxels, centre_of
from rtbci.scanner.mask_files import read_image, read_mask
from rtbci.scanner.orders import MaskOrder, MaskSet, Space
from rtbci.scanner.template import mni_template
from rtbci.scanner.volume import NO_SERIES, VolumeImage, sample, transform, voxel_centres

if TYPE_CHECKING:
    from rtbci.scanner.registration import Registration

LEAST_IN_SLICES, USUAL_IN_SLICES = 0.5, 0.9  # as shares of a mask
DARK = 0.4  # of the head's median brightness
MIDLINE_MM = 2.0  # a mask whose centre is nearer to it has no side
IMAGE_NAMES = {"mni": "the MNI template", "anatomy": "the anatomical scan"}


@dataclass(frozen=True, eq=False)
class Placement:
    """The ROIs on `volume`'s grid, and the registrations that put them there."""

    volume: VolumeImage
    rois: dict[str, Mask]
    spaces: dict[str, Space]  # of each channel's mask
    registrations: dict[Space, "Registration"]
    doubts: list[str]

    def lines(self) -> list[str]:
        """Return what to tell the operator."""
        lines = [
            f"Registered {IMAGE_NAMES[space]}: the images' inner structure correlates at "
            f"{fit.match:.2f}, and the slices hold {fit.covered:.0%} of it."
            for space, fit in self.registrations.items()
        ]
        for channel, roi in self.rois.items():
            if roi.any():
                x, y, z = centre_of(roi, self.volume.affine)
                lines.append(
                    f"{channel}: {roi.sum()} voxels at ({x:.0f}, {y:.0f}, {z:.0f}) mm, RAS."
                )
        return lines + [f"Warning: {doubt}" for doubt in self.doubts]


def spaces_of(masks: MaskSet) -> set[Space]:
    """Read every file, so that a fault shows before anyone is scanned. Return the masks' spaces."""
    if masks.anatomy:
        read_image(masks.anatomy, "the anatomical scan")
    spaces = {_outline(channel, masks)[1] for channel in masks.by_channel}
    if spaces != {"scanner"}:
        for module in ("SimpleITK", "nilearn"):
            require_extra(module, "mri", "Registering a mask")
    return spaces


def place_masks(masks: MaskSet, volume: VolumeImage, t_map: Floats | None = None) -> Placement:
    """Place each mask on `volume`. A mask that asks for its best voxels needs `t_map`."""
    found = Placement(volume, {}, {}, {}, [])
    for channel, order in masks.by_channel.items():
        image, space, doubts = _outline(channel, masks)
        if space != "scanner" and space not in found.registrations:
            found.registrations[space] = fit = _registered(space, masks, volume)
            doubts += fit.doubts(IMAGE_NAMES[space])
        if image is None:
            roi = head_mask(volume.voxels)
        else:
            matrix = np.eye(4) if space == "scanner" else found.registrations[space].matrix
            moved = replace(image, affine=matrix @ image.affine)
            roi = sample(moved, voxel_centres(volume)) >= 0.5
            doubts += _check_coverage(channel, moved, volume, may_refuse=space != "scanner")
        if not roi.any() and (space != "scanner" or not order.is_whole_file):
            raise InputError(f"the mask for {channel} fills no voxel of the scan. Make it larger.")
        if order.voxels:
            assert t_map is not None
            roi, weak = _best_within(channel, roi, t_map, order.voxels)
            doubts += weak
        found.rois[channel], found.spaces[channel] = roi, space
        found.doubts.extend(doubts)
    found.doubts.extend(roi_doubts(found.rois, volume))
    return found


def roi_doubts(rois: Mapping[str, Mask], volume: VolumeImage) -> list[str]:
    """Return a warning for each ROI that has little brain to measure."""
    usual = np.median(volume.voxels[head_mask(volume.voxels)])
    doubts = []
    for channel, roi in rois.items():
        if not roi.any():
            doubts.append(f"{channel} is outside the slices, and has no value.")
        elif (dark := np.mean(volume.voxels[roi] < DARK * usual)) > 0.25:
            doubts.append(
                f"{dark:.0%} of {channel} is dark: outside the brain, or without signal. Check "
                "the mask, and the picture of the ROIs."
            )
    return doubts


def _outline(channel: str, masks: MaskSet) -> tuple[VolumeImage | None, Space, list[str]]:
    """Return a mask in its own space (None for the whole head), that space, and any doubts."""
    order, doubts = masks.by_channel[channel], []
    space: Space = "mni"
    if order.centre_mm:
        image = _sphere(order)
    elif order.path:
        file = read_mask(order, channel, masks.anatomy is not None)
        image, space = file.image, file.space
        if file.is_graded:
            doubts.append(
                f"The mask for {channel} has several values, and all above 0 count. "
                "Give an atlas `labels`, and a map of probabilities a `threshold`."
            )
    else:
        return None, "scanner", []
    if space == "mni" and order.side:
        x = centre_of(image.voxels > 0, image.affine)[0]
        if abs(x) > MIDLINE_MM and (side := "left" if x < 0 else "right") != order.side:
            doubts.append(f"The mask for {channel} is in the {side} hemisphere, at x = {x:.0f} mm.")
    return image, space, doubts


def _sphere(order: MaskOrder) -> VolumeImage:
    reach = int(order.radius_mm) + 1
    distances = np.linalg.norm(np.indices((2 * reach + 1,) * 3) - reach, axis=0)
    affine = np.eye(4)
    affine[:3, 3] = np.array(order.centre_mm) - reach
    return VolumeImage(NO_SERIES, 1, (distances <= order.radius_mm).astype(np.float32), affine)


def _registered(space: Space, masks: MaskSet, volume: VolumeImage) -> "Registration":
    from rtbci.scanner.registration import register  # most sessions can do without SimpleITK

    if space == "mni":
        fit = register(mni_template(), volume, is_same_head=False)
    else:
        assert masks.anatomy
        fit = register(read_image(masks.anatomy, IMAGE_NAMES[space]), volume, is_same_head=True)
    if fault := fit.fault():
        raise InputError(
            f"{IMAGE_NAMES[space]} could not be registered to the functional volume: {fault}. "
            "Scan more of this participant's brain, or give masks in scanner coordinates."
        )
    return fit


def _check_coverage(
    channel: str, mask: VolumeImage, volume: VolumeImage, *, may_refuse: bool
) -> list[str]:
    """A mask in scanner coordinates is where the lab has put it, and so is only warned of."""
    slab = replace(volume, voxels=np.ones_like(volume.voxels))
    share = sample(slab, transform(mask.affine, np.argwhere(mask.voxels)), order=0).mean()
    text = f"{share:.0%} of the mask for {channel} is within the slices."
    if may_refuse and share < LEAST_IN_SLICES:
        raise InputError(f"only {text} Move the slices, or check the mask's `space`.")
    return [f"Only {text}"] if share < USUAL_IN_SLICES else []


def _best_within(channel: str, roi: Mask, t_map: Floats, count: int) -> tuple[Mask, list[str]]:
    try:
        best = best_voxels(t_map, roi & (t_map != 0), count)  # t is 0 outside the head
    except InputError as error:
        raise InputError(f"{channel}: {error}") from error
    weak = (t_map[best] < WEAK_VOXEL_T).sum()
    text = f"{weak} of the {count} voxels of {channel} have t below {WEAK_VOXEL_T:g}."
    return best, [f"{text} They may be noise: check the localizer, or ask for fewer."] * bool(weak)
