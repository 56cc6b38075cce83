"""Carries electrode positions from a file, in any unit and frame, to the fsaverage head.

Files seldom say what their coordinates mean. So three ways are tried, the surest first: fitting
electrodes with standard names to their standard sites, fitting the nasion and the ears, and taking
the axes as they are.
"""

from collections.abc import Mapping

import mne
import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.montage.anatomy import default_anatomy
from rtbci.montage.geometry import distance_to, moved, similarity_fit
from rtbci.montage.positions import MONTAGE, standard_name, standard_sites

LANDMARKS = {
    **dict.fromkeys(("nasion", "nas", "nz", "fidnz"), "nasion"),
    **dict.fromkeys(("lpa", "fidt9"), "lpa"),
    **dict.fromkeys(("rpa", "fidt10"), "rpa"),
}
FITS_MM = 20.0  # a spherical template misses a real head by about half of this
ON_SCALP_MM = 6.0
OFF_SCALP_MM = 50.0


def place(points: Mapping[str, Floats], where: str) -> tuple[dict[str, Floats], str]:
    """Return the electrodes among `points` in MNI mm, and how they were placed."""
    marks = {LANDMARKS[n.casefold()]: p for n, p in points.items() if n.casefold() in LANDMARKS}
    labels = [name for name in points if name.casefold() not in LANDMARKS]
    given = np.array([points[label] for label in labels])
    placed, how = _by_names(labels, given, where) or _by_landmarks(marks, given) or _by_axes(given)
    off = distance_to(default_anatomy().scalp, placed)
    if off.max() > OFF_SCALP_MM:
        raise InputError(
            f"{where}: {labels[off.argmax()]} lies {off.max():,.0f} mm from the scalp, once the "
            "cap is fitted to the head. Give 3-D positions on a head, all in one unit."
        )
    return dict(zip(labels, placed, strict=True)), f"The positions were {how}."


def _by_names(labels: list[str], given: Floats, where: str) -> tuple[Floats, str] | None:
    named = {row: name for row, label in enumerate(labels) if (name := standard_name(label))}
    if len(named) < max(4, len(labels) / 4):  # BioSemi's C1 to C6 are not the 10-5 system's
        return None
    sites = np.array([standard_sites()[name] for name in named.values()])
    points = given[list(named)]
    miss = _miss_mm(points, sites)
    if miss > FITS_MM / 2 and _miss_mm(points * [-1, 1, 1], sites) < min(miss / 2, FITS_MM):
        raise InputError(
            f"{where}: by their names, these positions are a mirror image of a head, with left "
            "and right swapped. Correct the names, or change the sign of the left-right axis."
        )
    if miss > FITS_MM:
        return None
    placed = moved(similarity_fit(points, sites), given)
    return placed, f"fitted to the head by {len(named)} standard names"


def _miss_mm(points: Floats, sites: Floats) -> float:
    """Return the median distance from the points to their sites, after the best fit."""
    fitted = moved(similarity_fit(points, sites), points)
    return float(np.median(np.linalg.norm(fitted - sites, axis=1)))


def _by_landmarks(marks: Mapping[str, Floats], given: Floats) -> tuple[Floats, str] | None:
    if len({tuple(point) for point in marks.values()}) < 3:
        return None
    standard = mne.channels.make_standard_montage(MONTAGE).get_positions()
    targets = 1000 * np.array([standard[name] for name in marks])
    turned = moved(similarity_fit(np.array(list(marks.values())), targets), given)
    return _by_sphere(turned), "turned by the nasion and the ears, and fitted to the head"


def _by_axes(given: Floats) -> tuple[Floats, str]:
    for unit, millimetres in (("m", 1000), ("cm", 10), ("mm", 1)):
        if np.median(distance_to(default_anatomy().scalp, millimetres * given)) < ON_SCALP_MM:
            return millimetres * given, f"taken as MNI coordinates in {unit}"
    return _by_sphere(given), (
        "fitted to the head with x to the right, y to the nose and z up, as neither names nor "
        "landmarks say how they lie. Check the map of the electrodes"
    )


def _by_sphere(given: Floats) -> Floats:
    """Shift and scale the points, so that their sphere becomes that of the standard sites."""
    centre, radius = _sphere(given)
    head_centre, head_radius = _sphere(np.array(list(standard_sites().values())))
    return head_centre + (given - centre) * head_radius / radius


def _sphere(points: Floats) -> tuple[Floats, float]:
    """Return the centre and radius of the sphere that fits points (points, 3) by least squares."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, (points**2).sum(axis=1))[0][:3]
    return centre, float(np.linalg.norm(points - centre, axis=1).mean())
