"""Saves a localization as a folder: masks, reference, t map, motion, a picture and `rois.json`.

The files are built from numbers alone and never from the scanner's headers, which hold the
patient's name. A later run's rig points to the masks and the reference here.
"""

import json
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import ndimage

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.scanner.localizer import WEAK_T, Localization, describe_peak, doubts
from rtbci.scanner.volume import transform

ROIS_FORMAT = 1
MOTION_COLUMNS = "volume x_mm y_mm z_mm pitch_rad roll_rad yaw_rad framewise_displacement_mm"

LOWEST_T_SHOWN = 3.0
HALF_WIDTH_MM = 110
COLOURS = {"left ROI": "cyan", "right ROI": "lime", "search region": "violet"}


def require_unused(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder}: something is there already, and nothing is overwritten. Give a new or "
            "empty folder."
        )


def save(found: Localization, folder: Path) -> None:
    require_unused(folder)
    folder.mkdir(parents=True, exist_ok=True)
    images: dict[str, Any] = {
        "reference": found.reference.voxels,
        "t-map": found.t_map.astype(np.float32),
        "roi-best": found.best.astype(np.uint8),
        **{f"roi-{side}": roi.astype(np.uint8) for side, roi in found.rois.items()},
    }
    for name, voxels in images.items():
        save_nifti(folder / f"{name}.nii", voxels, found.reference.affine)
    np.savetxt(
        folder / "motion.tsv",
        np.column_stack([found.numbers, found.motion]),
        fmt=["%d", *["%.6f"] * 7],
        delimiter="\t",
        header=MOTION_COLUMNS.replace(" ", "\t"),
        comments="",
    )
    draw(found, folder / "rois.png")
    save_description(folder, _description(found))


def save_description(folder: Path, description: dict[str, object]) -> None:
    """Write `rois.json`. Do so last, since a folder with this file counts as complete."""
    (folder / "rois.json").write_text(json.dumps(description, indent=2) + "\n", encoding="utf-8")


def save_nifti(path: Path, voxels: Any, affine: Floats) -> None:
    library: Any = nibabel
    image = library.Nifti1Image(voxels, affine)
    image.set_sform(affine, "scanner")
    image.set_qform(affine, "scanner")
    image.header.set_xyzt_units("mm")
    image.to_filename(path)


def _description(found: Localization) -> dict[str, object]:
    return {
        "format": ROIS_FORMAT,
        "peak_ras_mm": found.peak_ras_mm.round(2).tolist(),
        "peak_t": round(found.peak_t, 2),
        "search": found.search,
        "best_voxels": found.voxels,
        "rois": {
            side: {
                "mask": f"roi-{side}.nii",
                "centre_ras_mm": found.centres_ras_mm[side].round(2).tolist(),
                "voxels": int(roi.sum()),
            }
            for side, roi in found.rois.items()
        },
        "reference": "reference.nii",
        "midline": {
            "point_ras_mm": found.midline.point.round(2).tolist(),
            "normal": found.midline.normal.round(5).tolist(),
        },
        "tr_s": found.design.tr_s,
        "skip": found.design.skip,
        "blocks": found.design.blocks,
        "volumes": len(found.numbers),
        "missing_volumes": found.missing,
        "slice_times_known": found.reference.slice_times_s is not None,
        "warnings": doubts(found),
    }


def draw(found: Localization, path: Path) -> None:
    """Save a picture of the ROIs on the t map, in three cuts through the peak."""
    figure = Figure(figsize=(13, 4.8), layout="constrained")
    right = found.midline.normal
    ahead = np.cross([0, 0, 1], right)
    ahead /= np.linalg.norm(ahead)
    up = np.cross(right, ahead)
    views = {
        "From above": (right, ahead, "left", "right"),
        "From behind": (right, up, "left", "right"),
        "From the side": (ahead, up, "back", "front"),
    }
    panels = figure.subplots(1, len(views))
    for axes, (title, (across, upward, start, end)) in zip(panels, views.items(), strict=True):
        shown = _draw_cut(axes, found, across.astype(float), upward)
        axes.set(title=title, xlabel=f"← {start}          {end} →", xticks=[], yticks=[])
    figure.colorbar(shown, ax=panels, label="t", shrink=0.8)
    lines = [Line2D([], [], color=colour, label=name) for name, colour in COLOURS.items()]
    figure.legend(
        handles=lines[: 2 if found.search == "all" else 3], loc="outside lower center", ncols=3
    )
    figure.suptitle(describe_peak(found).removesuffix("."))
    figure.savefig(path, dpi=100)


def _draw_cut(axes: Any, found: Localization, across: Floats, upward: Floats) -> Any:
    """Cut through the peak along the head's own axes, whatever the slices' order and tilt."""
    normal, middle = np.cross(across, upward), found.midline.point
    centre = middle + normal * ((found.peak_ras_mm - middle) @ normal)
    mm = np.arange(-HALF_WIDTH_MM, HALF_WIDTH_MM, 0.5)
    points = centre + mm[None, :, None] * across + mm[:, None, None] * upward
    to_voxels = np.linalg.inv(found.reference.affine).astype(np.float64)
    at = np.moveaxis(transform(to_voxels, points), 2, 0)

    def cut(image: Any) -> Any:
        return ndimage.map_coordinates(image.astype(float), at, order=0, mode="grid-constant")

    anatomy = found.reference.voxels
    axes.imshow(cut(anatomy), cmap="gray", origin="lower", vmax=np.percentile(anatomy, 99.5))
    t = cut(found.t_map)
    t[t < LOWEST_T_SHOWN] = np.nan  # drawn as nothing
    highest = max(found.peak_t, WEAK_T)
    shown = axes.imshow(t, cmap="autumn", origin="lower", vmin=LOWEST_T_SHOWN, vmax=highest)
    masks = [*found.rois.values(), *([] if found.search == "all" else [found.region])]
    for mask, colour in zip(masks, COLOURS.values(), strict=False):
        if (outline := cut(mask)).any():
            axes.contour(outline, [0.5], colors=colour, linewidths=1.2)
    return shown
