"""Reads a lab's atlas, and finds which positions of a head's grid each of its regions holds.

An atlas is a volume in which each voxel holds the number (label) of its region. The connectivity
analysis uses it. Without one it uses `parcels.patches`.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import nibabel
import numpy as np
from scipy.spatial import KDTree

from rtbci.arrays import Floats
from rtbci.errors import InputError, listing
from rtbci.montage.geometry import moved
from rtbci.montage.lead_field import LeadField
from rtbci.montage.parcels import Parcels, Rows

FEWEST_REGIONS, MOST_REGIONS = 4, 500
MOST_VOXELS = 64_000_000
REACH_MM = 4.0  # from a position to a labelled voxel: the cortex is thinner than the grid's step
INSIDE_MM, LEAST_INSIDE = 12.0, 0.8  # so large a share of an atlas lies so near to the grid
_WHITE_MATTER = {2, 41}  # in FreeSurfer's numbers
_KINDS = "Give a NIfTI volume of labels in MNI space, or FreeSurfer's aparc+aseg.mgz."


@dataclass(frozen=True)
class Atlas:
    """The labelled voxels of an atlas, and its regions' names."""

    path: Path
    points: Floats  # (voxels, 3) mm, MNI: the labelled ones
    labels: Rows  # of each of these
    names: dict[int, str]  # of every label, each different
    notes: tuple[str, ...]


def read_atlas(path: Path, names: Mapping[int, str] | None = None) -> Atlas:
    """Read a volume in which 0 is no region. Of FreeSurfer's, only the cortex is kept."""
    image, volume = _read_volume(path)
    voxels = np.argwhere(volume > 0)
    labels = volume[tuple(voxels.T)].astype(int)
    found, notes = np.unique(labels).tolist(), []
    to_mni, is_mgh = image.affine, isinstance(image, nibabel.MGHImage)
    cortex = _freesurfer_cortex()
    in_cortex = cortex.keys() & found
    if in_cortex and (is_mgh or _WHITE_MATTER.issubset(found)) and len(found) <= MOST_REGIONS:
        kept = np.isin(labels, list(in_cortex))
        voxels, labels, found = voxels[kept], labels[kept], sorted(in_cortex)
        names = cortex | dict(names or {})
        if (transform := path.parent / "transforms" / "talairach.xfm").is_file():
            to_mni = _read_transform(transform) @ to_mni
        else:
            notes.append(
                f"{path.name} has no transforms/talairach.xfm beside it, so it is taken to be in "
                "MNI space. That holds for fsaverage, and not for a participant's own scan."
            )
    if not FEWEST_REGIONS <= len(found) <= MOST_REGIONS:
        raise InputError(
            f"{path}: it has {len(found)} region(s), and an atlas must have {FEWEST_REGIONS} to "
            f"{MOST_REGIONS}. {_KINDS}"
        )
    if names is not None and (nameless := [label for label in found if label not in names]):
        if len(nameless) == len(found):
            raise InputError(
                f"{path}: --atlas-names names none of its labels, which are {listing(found)}. "
                "Give the table that belongs to this atlas."
            )
        notes.append(
            f"--atlas-names has no name for label(s) {listing(nameless)}. Check that the table "
            "counts as the volume does: if it is off by one, every name is wrong."
        )
    points = moved(to_mni, voxels.astype(float))
    return Atlas(path, points, labels, _distinct(found, names or {}), tuple(notes))


def parcels_of(atlas: Atlas, head: LeadField) -> Parcels:
    """Give each position of the grid to the nearest labelled voxel, if one is within reach."""
    grid = head.mni_positions
    sample = atlas.points[:: math.ceil(len(atlas.points) / 5000)]
    if (inside := np.mean(KDTree(grid).query(sample)[0] <= INSIDE_MM)) < LEAST_INSIDE:
        raise InputError(
            f"{atlas.path}: only {100 * inside:.0f} % of it lies in the head's brain, so it seems "
            f"to be in another space. {_KINDS}"
        )
    tree = KDTree(atlas.points, balanced_tree=False)
    distances, nearest = tree.query(grid, distance_upper_bound=REACH_MM)
    rows = np.flatnonzero(np.isfinite(distances))
    labels = atlas.labels[nearest[rows]]
    members = {label: rows[labels == label] for label in np.unique(labels).tolist()}
    if len(members) < FEWEST_REGIONS:
        raise InputError(
            f"{atlas.path}: {len(members)} of its regions hold one of the head model's source "
            f"positions, and {FEWEST_REGIONS} are needed. Give an atlas with larger regions."
        )
    notes = atlas.notes
    if missed := [name for label, name in atlas.names.items() if label not in members]:
        notes += (
            f"Left out the region(s) {listing(missed)}: they hold none of the head model's source "
            "positions.",
        )
    return Parcels(
        tuple(atlas.names[label] for label in members),
        tuple(members.values()),
        np.array([grid[own].mean(axis=0) for own in members.values()]),
        notes,
    )


def _read_volume(path: Path) -> tuple[Any, Any]:
    try:
        image: Any = nibabel.load(path)
        shape = [int(size) for size in image.shape]
        is_one = len(shape) >= 3 and math.prod(shape[3:]) == 1 and math.prod(shape) <= MOST_VOXELS
        volume = np.nan_to_num(np.asarray(image.dataobj)).reshape(shape[:3]) if is_one else None
    except Exception as error:  # nibabel, gzip and zlib each have errors of their own
        raise InputError(f"{path}: it is missing, damaged or no volume. {_KINDS}") from error
    if volume is None:
        raise InputError(
            f"{path}: its shape is {' × '.join(map(str, shape))}, and an atlas is one volume of up "
            f"to {MOST_VOXELS:,} voxels. Of a probabilistic one, give the most likely labels."
        )
    header = image.header
    is_oriented = isinstance(image, nibabel.MGHImage) or (
        "sform_code" in header and (header["sform_code"] or header["qform_code"])
    )
    if not is_oriented:
        raise InputError(f"{path}: it has no orientation, so left and right are unknown. {_KINDS}")
    if volume.dtype.kind not in "iu":
        if volume.dtype.kind != "f" or abs(volume - volume.round()).max() > 0.01:
            raise InputError(
                f"{path}: its values are not whole numbers, so they are not labels. Resample an "
                "atlas only by nearest neighbour."
            )
        volume = volume.round().clip(0, 2**31)
    return image, volume


def _freesurfer_cortex() -> dict[int, str]:
    numbers, _ = mne.read_freesurfer_lut()
    return {
        int(number): name
        for name, number in numbers.items()
        if re.match(r"ctx[-_][lr]h[-_](?!unknown|corpuscallosum|medial_wall)", name.casefold())
    }


def _read_transform(path: Path) -> Floats:
    """Return FreeSurfer's 4×4 matrix from the scanner's coordinates to MNI."""
    numbers = path.read_text("latin-1").partition("Linear_Transform =")[2].partition(";")[0]
    try:
        return np.vstack([np.array(numbers.split(), float).reshape(3, 4), [0, 0, 0, 1]])
    except ValueError:
        raise InputError(f"{path}: it holds no linear transform. Copy it again.") from None


def _distinct(labels: list[int], names: Mapping[int, str]) -> dict[int, str]:
    """Name every label, and add the number to names that stand more than once."""
    given = {label: names.get(label, f"Region {label}") for label in labels}
    uses = Counter(given.values())
    return {n: name if uses[name] == 1 else f"{name} [{n}]" for n, name in given.items()}
