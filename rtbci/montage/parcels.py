"""Divides a head's grid into regions by geometry alone, for a lab without an atlas.

The connectivity analysis needs the whole cortex in regions. It gets the same `Parcels` from
`patches` here as from `atlas.parcels_of`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.vq import vq

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.montage.lead_field import LeadField

PATCHES = 210  # as many as the cortical regions of Delavari and Santaniello 2024
DEEPEST_MM = 20.0  # below the inner skull
ROUNDS = 20
MIDLINE_MM = 1.0  # positions this near to it belong to neither side
# The plane z = -40 - y / 4 in MNI passes under the occipital and temporal poles.
FLOOR_MM, FLOOR_SLOPE = -40.0, -0.25

Rows = NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Parcels:
    """A division of a head's grid into named regions."""

    names: tuple[str, ...]
    members: tuple[Rows, ...]  # each region's rows of the grid
    centres: Floats  # (regions, 3) mm, MNI
    notes: tuple[str, ...] = ()


def patches(head: LeadField) -> Parcels:
    """Cut each side's outer layer into compact patches, named by their centres in MNI."""
    grid = head.mni_positions
    x, y, z = grid.T
    is_outer = (head.depth <= DEEPEST_MM) & (z >= FLOOR_MM + FLOOR_SLOPE * y)
    sides = [np.flatnonzero(is_outer & (sign * x > MIDLINE_MM)) for sign in (-1, 1)]
    if (fewest := min(map(len, sides))) < PATCHES // 2:
        raise InputError(
            f"--head: one side has {fewest} positions within {DEEPEST_MM:g} mm of the skull, too "
            f"few for {PATCHES // 2} patches. Use a finer grid of the whole brain, or give --atlas."
        )
    members = [
        patch for side in sides for patch in _rounded(grid, _divide(grid, side, PATCHES // 2))
    ]
    centres = np.array([grid[rows].mean(axis=0) for rows in members])
    names = ("({}, {}, {})".format(*map(round, centre)) for centre in centres.tolist())
    return Parcels(tuple(names), tuple(members), centres)


def _rounded(grid: Floats, pieces: list[Rows]) -> list[Rows]:
    """Make the pieces compact, by moving each position to the nearest centre as k-means does.

    The straight cuts of `_divide` can leave distant parts in one piece.
    """
    rows = np.concatenate(pieces)
    rows = rows[np.lexsort(grid[rows].round(3).T)]
    points = grid[rows].round(3)
    for _ in range(ROUNDS):
        centres = np.array([grid[piece].mean(axis=0) for piece in pieces])
        nearest = vq(points, centres.round(3))[0]
        pieces = [rows[nearest == number] for number in np.unique(nearest)]
        while len(pieces) < len(centres):  # a centre has lost all its positions
            pieces.sort(key=len)
            pieces += _divide(grid, pieces.pop(), 2)
    return pieces


def _divide(grid: Floats, rows: Rows, count: int) -> list[Rows]:
    """Cut across the longest side, again and again. Nothing is random."""
    if count == 1:
        return [rows]
    points = grid[rows].round(3)  # so that rounding errors settle no tie
    axes = np.argsort(np.ptp(points, axis=0).round(3), kind="stable")
    rows = rows[np.lexsort(points.T[axes])]
    half = count // 2
    cut = round(len(rows) * half / count)
    return _divide(grid, rows[:cut], half) + _divide(grid, rows[cut:], count - half)
