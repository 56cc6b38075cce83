"""The three surfaces of a head (inner skull, outer skull and scalp), which `forward.bem` needs.

The default head is fsaverage, FreeSurfer's average of many. A lab can give its own FreeSurfer
subject instead.
"""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import InputError, require_extra
from rtbci.montage.geometry import Surface, box_fit, icosahedral_part, moved, ray_hits

FSAVERAGE = Path(mne.__file__).parent / "data" / "fsaverage"
LAYERS = ("inner_skull", "outer_skull", "outer_skin")
POINTS_PER_SURFACE = 642  # an icosahedron divided three times
MOST_POINTS = 2562  # of a surface that cannot be thinned; the BEM's memory grows with its square
ICOSAHEDRAL = (2562, 10242, 40962)


class Anatomy(NamedTuple):
    """A head's surfaces in mm, and the 4×4 matrix from its coordinates to MNI."""

    inner_skull: Surface
    outer_skull: Surface
    scalp: Surface
    to_mni: Floats


@cache
def default_anatomy() -> Anatomy:
    """Return fsaverage. MNE ships its inner skull and scalp, and the outer skull is put halfway."""
    inner = _thinned(_shipped("inner_skull-bem"))
    centre = inner.points.mean(axis=0)
    outwards = inner.points - centre
    scalp = centre + outwards * ray_hits(_shipped("head"), centre, outwards)[:, None]
    outer = (inner.points + scalp) / 2
    return Anatomy(inner, inner._replace(points=outer), inner._replace(points=scalp), np.eye(4))


def subject_anatomy(folder: Path) -> Anatomy:
    """Read the surfaces in a FreeSurfer subject's folder."""
    require_extra("nibabel", "montage", "A FreeSurfer subject")
    surfaces = []
    for layer in LAYERS:
        if not (path := folder / "bem" / f"{layer}.surf").is_file():
            raise InputError(
                f"{folder} has no bem/{layer}.surf. Give a FreeSurfer subject's own folder, "
                "after making its three surfaces with `mne watershed_bem`."
            )
        surfaces.append(_thinned(Surface(*mne.read_surface(path, verbose="error"))))
        if len(surfaces[-1].points) > MOST_POINTS:
            raise InputError(
                f"{path} has more than the limit of {MOST_POINTS:,} points. "
                "Decimate it, or give a forward model."
            )
    inner, outer, scalp = surfaces
    if (folder / "mri" / "transforms" / "talairach.xfm").is_file():
        whole = folder.resolve()
        to_mni = mne.read_talxfm(whole.name, whole.parent, verbose="error")["trans"].copy()
        to_mni[:3, 3] *= 1000
    else:
        to_mni = box_fit(inner.points, default_anatomy().inner_skull.points)
    return Anatomy(inner, outer, scalp, to_mni)


def on_scalp(anatomy: Anatomy, sites: Floats) -> Floats:
    """Return where the lines from the middle of the head through these MNI sites leave it."""
    centre = anatomy.inner_skull.points.mean(axis=0)
    rays = moved(np.linalg.inv(anatomy.to_mni), sites) - centre
    return np.asarray(centre + rays * ray_hits(anatomy.scalp, centre, rays)[:, None])


def _shipped(name: str) -> Surface:
    found: Any = mne.read_bem_surfaces(FSAVERAGE / f"fsaverage-{name}.fif", verbose="error")[0]
    return Surface(1000 * found["rr"], found["tris"])


def _thinned(surface: Surface) -> Surface:
    is_divided = len(surface.points) in ICOSAHEDRAL
    return icosahedral_part(surface, POINTS_PER_SURFACE) if is_divided else surface
