"""The ROIs on the t map, in three cuts through the peak."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy import ndimage

from rtbci.arrays import Floats
from rtbci.scanner.localizer import WEAK_T, Localization, describe_peak
from rtbci.scanner.volume import transform

LOWEST_T_SHOWN = 3.0
HALF_WIDTH_MM = 110
COLOURS = {"left ROI": "cyan", "right ROI": "lime", "search region": "violet"}


def draw(found: Localization, path: Path) -> None:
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
