"""Saves placed masks as a folder: the masks, their volume, a picture and `rois.json`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from rtbci.arrays import Floats, Mask
from rtbci.scanner.head import head_mask
from rtbci.scanner.localizer import centre_of
from rtbci.scanner.orders import mask_name
from rtbci.scanner.placing import IMAGE_NAMES, Placement
from rtbci.scanner.roi_files import (
    HALF_WIDTH_MM,
    ROIS_FORMAT,
    require_unused,
    save_description,
    save_nifti,
)
from rtbci.scanner.volume import VolumeImage, sample, transform

MOST_ROWS = 8
ROI_COLOUR, OUTLINE_COLOUR = "cyan", "orange"
# The scanner's axes that run across and up each cut, and the words for the first one's ends.
VIEWS = {
    "From above": (0, 1, "left", "right"),
    "From behind": (0, 2, "left", "right"),
    "From the side": (1, 2, "back", "front"),
}


def save_placement(found: Placement, folder: Path, t_map: Floats | None = None) -> list[str]:
    """Save it, and return what to tell the operator."""
    require_unused(folder)
    folder.mkdir(parents=True, exist_ok=True)
    affine = found.volume.affine
    save_nifti(folder / "reference.nii", found.volume.voxels, affine)
    for channel, roi in found.rois.items():
        save_nifti(folder / mask_name(channel), roi.astype(np.uint8), affine)
    if t_map is not None:
        save_nifti(folder / "t-map.nii", t_map.astype(np.float32), affine)
    draw_placement(found, folder / "rois.png")
    save_description(folder, _description(found))
    return found.lines()


def _description(found: Placement) -> dict[str, object]:
    return {
        "format": ROIS_FORMAT,
        "rois": {
            channel: {
                "mask": mask_name(channel),
                "space": found.spaces.get(channel, "scanner"),
                "centre_ras_mm": centre_of(roi, found.volume.affine).round(2).tolist(),
                "voxels": int(roi.sum()),
            }
            for channel, roi in found.rois.items()
            if roi.any()
        },
        "reference": "reference.nii",
        "registrations": {
            space: {
                "to_scanner": fit.matrix.round(5).tolist(),
                "match": round(fit.match, 3),
                "covered": round(fit.covered, 3),
            }
            for space, fit in found.registrations.items()
        },
        "warnings": found.doubts,
    }


def draw_placement(found: Placement, path: Path) -> None:
    """Save a row of three cuts through each ROI, with the outlines of what was registered."""
    channels = list(found.rois)[:MOST_ROWS]
    figure = Figure(figsize=(11, 0.8 + 3.1 * len(channels)), layout="constrained")
    volume = found.volume
    middle = centre_of(head_mask(volume.voxels), volume.affine)
    rows = figure.subplots(len(channels), len(VIEWS), squeeze=False)
    for channel, panels in zip(channels, rows, strict=True):
        roi = found.rois[channel]
        through = _innermost(roi, volume) if roi.any() else middle
        for axes, (title, (across, upward, start, end)) in zip(panels, VIEWS.items(), strict=True):
            _draw_cut(axes, found, channel, _plane(middle, through, across, upward))
            axes.set(xticks=[], yticks=[], xlabel=f"← {start}          {end} →")
            axes.set_title(title if channel == channels[0] else "")
        panels[0].set_ylabel(f"{channel}\n{roi.sum()} voxels", fontsize="large")
    key = "Blue: the ROI."
    if names := " and ".join(IMAGE_NAMES[space] for space in found.registrations):
        key += f" Orange: edges of {names}, which should follow those of the brain."
    if len(found.rois) > MOST_ROWS:
        key += f" The first {MOST_ROWS} of {len(found.rois)} are shown."
    figure.suptitle(key)
    figure.savefig(path, dpi=100)


def _innermost(roi: Mask, volume: VolumeImage) -> Floats:
    """The ROI's voxel that is nearest to its centre, which itself can lie between two parts."""
    points = transform(volume.affine, np.argwhere(roi))
    return np.asarray(points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()])


def _plane(middle: Floats, through: Floats, across: int, upward: int) -> Floats:
    """Return the points (rows, columns, 3) of a cut through a point, centred on the head."""
    wide = np.arange(-HALF_WIDTH_MM, HALF_WIDTH_MM, 1.0)
    points = np.tile(through, (len(wide), len(wide), 1))
    points[..., across] = middle[across] + wide[None, :]
    points[..., upward] = middle[upward] + wide[:, None]
    return points


def _draw_cut(axes: Any, found: Placement, channel: str, points: Floats) -> None:
    volume = found.volume
    brightest = np.percentile(volume.voxels, 99.5)
    axes.imshow(sample(volume, points), cmap="gray", origin="lower", vmin=0, vmax=brightest)
    if fit := found.registrations.get(found.spaces.get(channel, "scanner")):
        cut = sample(fit.image, transform(np.linalg.inv(fit.matrix).astype(np.float64), points))
        level = 0.7 * np.median(fit.image.voxels[head_mask(fit.image.voxels)])
        if cut.max() > level:
            axes.contour(cut, [level], colors=OUTLINE_COLOUR, linewidths=0.7)
    roi = replace(volume, voxels=found.rois[channel].astype(np.float32))
    if (inside := sample(roi, points, order=0)).any():
        axes.contour(inside, [0.5], colors=ROI_COLOUR, linewidths=1.4)
