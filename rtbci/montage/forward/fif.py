"""Reads a lab's own forward model (-fwd.fif, as MNE saves it) as a lead field."""

from pathlib import Path

import mne
import numpy as np
from scipy.spatial import ConvexHull

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.montage.anatomy import default_anatomy
from rtbci.montage.forward.bem import MARGIN_MM, MICROVOLTS_PER_NANOAMPERE_METRE
from rtbci.montage.forward.cache import Arrays
from rtbci.montage.geometry import box_fit, moved, nearest_neighbour, similarity_fit
from rtbci.montage.positions import standard_name, standard_sites

FEWEST_TO_FIT = 8


def read_forward(path: Path, spacing_mm: float) -> Arrays:
    """Return the attributes of a `LeadField`, with a grid thinned to about `spacing_mm`.

    The file holds no skull, so depth is estimated from the grid's convex hull. The way to MNI is
    estimated too.
    """
    forward = mne.read_forward_solution(path, verbose="error")
    rows = mne.pick_types(forward["info"], eeg=True, exclude=())
    if not len(rows) or forward["sol"]["data"].shape[1] != 3 * forward["nsource"]:
        raise InputError(
            f"{path}: the forward model needs EEG channels and free orientations. "
            "Save it as `mne.make_forward_solution(..., eeg=True)` returns it."
        )
    channels = [forward["info"]["chs"][row] for row in rows]
    labels = [channel["ch_name"] for channel in channels]
    to_mri = np.linalg.inv(forward["mri_head_t"]["trans"])
    electrodes = 1000 * moved(to_mri, np.array([channel["loc"][:3] for channel in channels]))
    positions = 1000 * moved(to_mri, forward["source_rr"])
    kept = np.arange(len(positions))
    if nearest_neighbour(positions) < 0.95 * spacing_mm:
        cells = np.floor(positions / spacing_mm + 0.01)  # so that no regular grid lies on an edge
        kept = np.sort(np.unique(cells, axis=0, return_index=True)[1])
    gain = forward["sol"]["data"][rows].reshape(len(rows), -1, 3)[:, kept] @ to_mri[:3, :3].T
    faces = ConvexHull(positions[kept]).equations
    return {
        "labels": np.array(labels),
        "electrodes": electrodes,
        "positions": positions[kept],
        "depth": MARGIN_MM - (positions[kept] @ faces[:, :3].T + faces[:, 3]).max(axis=1),
        "gain": MICROVOLTS_PER_NANOAMPERE_METRE * gain,
        "to_mni": _to_mni(labels, electrodes, positions),
    }


def _to_mni(labels: list[str], electrodes: Floats, positions: Floats) -> Floats:
    """Fit the electrodes to their standard sites or, with few known names, the grid to a skull."""
    named = {row: name for row, label in enumerate(labels) if (name := standard_name(label))}
    if len(named) < FEWEST_TO_FIT:
        return box_fit(positions, default_anatomy().inner_skull.points)
    sites = np.array([standard_sites()[name] for name in named.values()])
    return similarity_fit(electrodes[list(named)], sites)
