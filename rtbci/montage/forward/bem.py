"""Computes a lead field with MNE's boundary element model (BEM).

The head is three nested compartments (brain, skull and scalp), each of one conductivity. The
dipoles lie on a regular grid within the inner skull.
"""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import mne
import numpy as np

from rtbci.arrays import Floats
from rtbci.montage.anatomy import LAYERS, Anatomy, on_scalp
from rtbci.montage.forward.cache import Arrays
from rtbci.montage.geometry import distance_to

CONDUCTIVITIES = (0.33, 0.33 / 40, 0.33)  # S/m: brain, skull, scalp
MARGIN_MM = 3.0  # from the inner skull's mesh points, beside which a BEM is least accurate
MICROVOLTS_PER_NANOAMPERE_METRE = 1e-3  # for each V/Am


def solve(anatomy: Anatomy, sites: Mapping[str, Floats], spacing_mm: float) -> Arrays:
    """Return the attributes of a `LeadField`. The `sites`, in MNI mm, are moved onto the scalp."""
    electrodes = on_scalp(anatomy, np.array(list(sites.values())))
    names = [str(row) for row in range(len(sites))]
    with mne.use_log_level("error"):
        bem = mne.make_bem_solution(_model(anatomy))
        grid = mne.setup_volume_source_space(pos=spacing_mm, bem=bem, mindist=MARGIN_MM)
        cap = dict(zip(names, electrodes / 1000, strict=True))
        info = mne.create_info(names, 1.0, "eeg")
        info.set_montage(mne.channels.make_dig_montage(cap, coord_frame="head"))
        forward = mne.make_forward_solution(info, None, grid, bem, meg=False)
    positions = 1000 * forward["source_rr"]
    gain = forward["sol"]["data"].reshape(len(names), -1, 3)
    return {
        "labels": np.array(list(sites)),
        "electrodes": electrodes,
        "positions": positions,
        "depth": distance_to(anatomy.inner_skull, positions),
        "gain": MICROVOLTS_PER_NANOAMPERE_METRE * gain.astype(float),
        "to_mni": anatomy.to_mni,
    }


def _model(anatomy: Anatomy) -> object:
    """Build MNE's model, through a temporary subject's folder: MNE takes surfaces only so.

    MNE also checks that the surfaces are nested.
    """
    with tempfile.TemporaryDirectory() as subjects:
        (folder := Path(subjects, "head", "bem")).mkdir(parents=True)
        for layer, surface in zip(LAYERS, anatomy[:3], strict=True):
            mne.write_surface(folder / f"{layer}.surf", *surface)
        return mne.make_bem_model("head", None, CONDUCTIVITIES, subjects)
