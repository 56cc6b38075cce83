"""Draws channels on a head seen from above, with the nose up, for the reports' figures."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import mne
import numpy as np
from matplotlib.axes import Axes

from rtbci.arrays import Floats
from rtbci.montage.positions import info_with_positions

_RADIUS = 0.095  # m
_RIM_DEGREES = 115  # from the vertex: the lowest electrodes lie on the outline


def flat_positions(labels: Sequence[str]) -> Floats:
    """Return x and y for each channel, by its angle from Cz. All must have a `standard_name`."""
    anchors = ("Cz", "T7", "T8", "Fpz", "Oz")
    top, *ring = _positions(anchors)
    centre = np.mean(ring, axis=0)
    up, right = _unit(top - centre), _unit(ring[1] - ring[0])
    front = _unit(np.cross(up, right))
    rays = _positions(tuple(labels)) - centre
    x, y, z = rays @ right, rays @ front, rays @ up
    radius = _RADIUS * np.degrees(np.arctan2(np.hypot(x, y), z)) / _RIM_DEGREES
    direction = np.arctan2(y, x)
    return np.column_stack([radius * np.cos(direction), radius * np.sin(direction)])


def draw_scalp(axes: Axes, labels: Sequence[str], values: Floats, **options: Any) -> Any:
    """Draw a map of four or more channels, and return its image for a colour bar."""
    defaults = {"contours": 0, "extrapolate": "local", "image_interp": "linear", "res": 96}
    image, _ = mne.viz.plot_topomap(
        values, flat_positions(labels), axes=axes, sphere=_RADIUS, show=False, **defaults | options
    )
    return image


def draw_outline(axes: Axes) -> None:
    """Draw the head alone, for points and lines at `flat_positions`."""
    around = np.linspace(0, 2 * np.pi, 90)
    axes.plot(_RADIUS * np.cos(around), _RADIUS * np.sin(around), color="black", linewidth=1)
    axes.plot(
        _RADIUS * np.array([-0.17, 0, 0.17]), _RADIUS * np.array([0.985, 1.14, 0.985]), "k", lw=1
    )
    axes.set_aspect("equal")
    axes.set_axis_off()


@lru_cache(maxsize=32)  # MNE takes a tenth of a second, and a figure has many heads
def _positions(labels: tuple[str, ...]) -> Floats:
    return np.array([channel["loc"][:3] for channel in info_with_positions(labels)["chs"]])


def _unit(vector: Floats) -> Floats:
    return np.asarray(vector / np.linalg.norm(vector))
