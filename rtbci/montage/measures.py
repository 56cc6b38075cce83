"""What Ranta et al. 2019 report of a montage's clusters: their number, size and place.

A cluster is a set of positions that the montage cannot tell apart (see `resolution`), so more and
smaller clusters are better. `rtbci montage` reports these numbers.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from rtbci.arrays import Floats, Mask
from rtbci.errors import InputError
from rtbci.messages import Json
from rtbci.montage.anatomy import default_anatomy, on_scalp
from rtbci.montage.geometry import nearest_neighbour
from rtbci.montage.lead_field import SPACING_MM, LeadField
from rtbci.montage.montages import PAPER, Montage
from rtbci.montage.positions import standard_sites
from rtbci.montage.regions import select
from rtbci.montage.resolution import CUT, cut_tree, join_positions

VOLUME_EDGES_CM3 = (0, 1, 2.5, 5, 10, np.inf)  # the paper's figure 5
DEPTH_STEP_MM = 10
TARGET = "sensorimotor"


@dataclass(frozen=True)
class Resolved:
    """A montage with its clusters and their measures, as the report needs them."""

    montage: Montage
    field: LeadField
    cluster: NDArray[np.int64]  # of each position
    spacing_mm: float
    measures: Json
    tree: Floats  # whose branches below the cut are the clusters


def resolve(montage: Montage, field: LeadField) -> Resolved:
    """Cluster the positions of `field`, the lead field of `montage`, and measure the clusters."""
    tree = join_positions(field.gain)
    cluster = cut_tree(tree)
    spacing = max(SPACING_MM, round(nearest_neighbour(field.positions), 2))
    counts = np.bincount(cluster)
    volumes = counts * spacing**3 / 1000
    centres = np.column_stack([np.bincount(cluster, axis) / counts for axis in field.positions.T])

    def within(inside: Mask) -> Json:
        own = cluster[inside]
        return {
            "positions": len(own),
            "clusters": len(np.unique(own)),
            "mean_volume_cm3": float(volumes[own].mean()) if len(own) else None,
        }

    layers = (field.depth // DEPTH_STEP_MM).astype(int) * DEPTH_STEP_MM
    measures = {
        "clusters": len(counts),
        "electrodes": len(field.labels),
        "labels": list(field.labels),
        "positions": len(cluster),
        "spacing_mm": spacing,
        "cut": CUT,
        "median_volume_cm3": float(np.median(volumes)),
        "largest_volume_cm3": float(volumes.max()),
        "clusters_by_volume": np.histogram(volumes, VOLUME_EDGES_CM3)[0].tolist(),
        "by_depth": [
            {"from_mm": top, "to_mm": top + DEPTH_STEP_MM, **within(layers == top)}
            for top in np.unique(layers).tolist()
        ],
        "by_region": {name: within(inside) for name, inside in _regions(field).items()},
        "each_cluster": {
            "volume_cm3": volumes.round(3).tolist(),
            "depth_mm": (np.bincount(cluster, field.depth) / counts).round(1).tolist(),
            "to_electrode_mm": _to_nearest(field.electrodes, centres).round(1).tolist(),
        },
    }
    return Resolved(montage, field, cluster, spacing, measures, tree)


def _regions(field: LeadField) -> dict[str, Mask]:
    """Return the positions of each region that the measures are broken down by."""
    points = field.mni_positions
    sites = np.array([standard_sites()[label] for label in PAPER["32MI"].split()])
    to_32mi = _to_nearest(on_scalp(default_anatomy(), sites), points)
    try:
        target = select(TARGET, field)
    except InputError:  # a lab's forward model may cover only a part of the brain
        target = np.zeros(len(points), bool)
    x, y, z = points.T
    return {
        TARGET: target,
        "within 20 mm of 32MI": to_32mi <= 20,  # these two are the paper's table II
        "within 30 mm of 32MI": to_32mi <= 30,
        "front (y > 10)": y > 10,
        "sides (|x| > 40, z < 10)": (abs(x) > 40) & (z < 10),
        "back (y < -70)": y < -70,
    }


def _to_nearest(electrodes: Floats, points: Floats) -> Floats:
    return np.asarray(KDTree(electrodes).query(points)[0])
