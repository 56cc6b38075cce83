"""Slices of the brain, coloured by cluster."""

from itertools import count

import numpy as np
from matplotlib.colors import to_rgba_array
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rtbci.arrays import Floats
from rtbci.report.montage.figures import MontagesByName
from rtbci.report.page import Chart
from rtbci.report.style import COLOURS, PALE, new_figure

PLANES = ((2, 56), (2, 14), (1, -21), (0, -35))  # axis and MNI mm; all but one cross a hand area
EXTENTS = ((-84, 84), (-119, 84), (-77, 91))
_PALETTE = to_rgba_array([*COLOURS[:-1], "#F0E442", PALE, "#999999", "#332288", "#882255"])


def slices(named: MontagesByName) -> Chart:
    figure, grid = new_figure(len(named), len(PLANES), 2.0 * len(named) + 0.3)
    first = next(iter(named.values()))
    tree = KDTree(first.field.mni_positions)
    rows = []
    for column, (axis, level) in enumerate(PLANES):
        title = f"{'xyz'[axis]} = {level} mm".replace("-", "−")
        gaps = tree.query(_pixels(axis, level), p=np.inf)[0]
        is_brain = gaps <= 0.55 * first.spacing_mm
        nearest = tree.query(_pixels(axis, level))[1]
        for axes, (name, each) in zip(grid[:, column], named.items(), strict=True):
            cluster = np.where(is_brain, each.cluster[nearest], -1)
            axes.imshow(_painted(cluster), origin="lower", interpolation="none")
            axes.set(xticks=[], yticks=[], frame_on=False, ylabel=name if column == 0 else "")
            rows.append((name, title, len(np.unique(cluster[is_brain]))))
        grid[0, column].set_title(title)
    caption = (
        "Each patch is a cluster; colours only set neighbours apart. From above (z) and from "
        "behind (y), left is left. From the side (x), the nose is on the right."
    )
    return Chart("slices", caption, figure, ("Montage", "Slice", "Clusters"), rows)


def _pixels(axis: int, level: float) -> Floats:
    across, up = np.meshgrid(*(np.arange(*EXTENTS[i]) for i in range(3) if i != axis))
    return np.insert(np.stack([across, up], axis=-1).astype(float), axis, level, axis=-1)


def _painted(cluster: NDArray[np.int64]) -> Floats:
    """Give each cluster the first colour that no neighbour has, and a white border."""
    is_border = np.zeros(cluster.shape, bool)
    neighbours: dict[int, set[int]] = {number: set() for number in np.unique(cluster).tolist()}
    for shift in ((0, 1), (1, 0)):
        other = np.roll(cluster, shift, (0, 1))
        is_border |= (differs := cluster != other)
        for a, b in set(zip(cluster[differs].tolist(), other[differs].tolist(), strict=True)):
            neighbours[a].add(b)
            neighbours[b].add(a)
    colours = np.full(cluster.max() + 2, -1)  # the last is for the background
    for number in sorted(neighbours.keys() - {-1}):
        taken = set(colours[list(neighbours[number])].tolist())
        colours[number] = next(colour for colour in count() if colour not in taken)
    image: Floats = _PALETTE[colours[cluster] % len(_PALETTE)]
    image[is_border | (cluster < 0)] = 1
    return image
