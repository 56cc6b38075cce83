"""A flat map of the scalp, and how much of a source each electrode picks up.

Positions are (right, front) from Cz, in steps of the 10-10 system, which are about 3.5 cm.
"""

import numpy as np

from rtbci.arrays import Floats

Position = tuple[float, float]

ELECTRODES: dict[str, Position] = {
    "Fp1": (-1.2, 3.8), "Fp2": (1.2, 3.8),
    "F3": (-1.7, 2.1), "Fz": (0, 2), "F4": (1.7, 2.1),
    "FC5": (-3, 1), "FC3": (-2, 1), "FC1": (-1, 1), "FCz": (0, 1),
    "FC2": (1, 1), "FC4": (2, 1), "FC6": (3, 1),
    "T7": (-4, 0), "C5": (-3, 0), "C3": (-2, 0), "C1": (-1, 0), "Cz": (0, 0),
    "C2": (1, 0), "C4": (2, 0), "C6": (3, 0), "T8": (4, 0),
    "CP5": (-3, -1), "CP3": (-2, -1), "CP1": (-1, -1), "CPz": (0, -1),
    "CP2": (1, -1), "CP4": (2, -1), "CP6": (3, -1),
    "P3": (-1.7, -2.1), "Pz": (0, -2), "P4": (1.7, -2.1),
    "Oz": (0, -4),
}  # fmt: skip


def radial(source: Position, depth: float) -> Floats:
    """Return the field of a dipole that points outward: one hill, of height 1."""
    squared_distance = (_offsets(source) ** 2).sum(axis=1)
    field: Floats = (1 + squared_distance / depth**2) ** -1.5
    return field


def tangential(source: Position, depth: float) -> Floats:
    """Return the field of a dipole that points forward: a hill before it and a valley behind."""
    return radial(source, depth) * _offsets(source)[:, 1] / depth


def _offsets(source: Position) -> Floats:
    offsets: Floats = np.array(list(ELECTRODES.values()), dtype=float) - source
    return offsets
