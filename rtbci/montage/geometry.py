"""Triangle meshes, and the 4×4 transforms between heads. Points are (points, 3), in mm."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import ConvexHull, KDTree

from rtbci.arrays import Floats


class Surface(NamedTuple):
    points: Floats  # (points, 3) mm
    triangles: NDArray[np.int64]


def moved(matrix: Floats, points: Floats) -> Floats:
    """Apply a 4×4 matrix to points."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]


def icosahedral_part(surface: Surface, count: int) -> Surface:
    """Return a coarser version of a divided icosahedron, which lists those points first."""
    points = surface.points[:count]
    rays = points - points.mean(axis=0)
    triangles = ConvexHull(rays / np.linalg.norm(rays, axis=1, keepdims=True)).simplices
    is_inward = np.linalg.det(rays[triangles]) < 0
    triangles[is_inward] = triangles[is_inward, ::-1]
    return Surface(points, triangles)


def ray_hits(surface: Surface, origin: Floats, directions: Floats) -> Floats:
    """Return the multiple of each direction at which it first meets the surface, or infinity."""
    corners = (surface.points[surface.triangles] - origin).transpose(0, 2, 1)
    to_weights = np.linalg.pinv(corners)
    multiples = np.full(len(directions), np.inf)
    for row, direction in enumerate(directions):
        weights = to_weights @ direction  # none is negative for a triangle that the ray crosses
        if len(crossed := weights[(weights > -1e-9).all(axis=1)]):
            multiples[row] = 1 / crossed.sum(axis=1).max()
    return multiples


def distance_to(surface: Surface, points: Floats) -> Floats:
    """Return each point's distance from the surface, which is sampled 45 times a triangle."""
    weights = np.array([(a, b, 8 - a - b) for a in range(9) for b in range(9 - a)]) / 8
    samples = weights @ surface.points[surface.triangles]
    return np.asarray(KDTree(samples.reshape(-1, 3)).query(points)[0])


def box_fit(points: Floats, target: Floats) -> Floats:
    """Return the 4×4 that stretches and shifts the box around `points` onto that of `target`."""
    scale = np.ptp(target, axis=0) / np.ptp(points, axis=0)
    matrix = np.diag([*scale, 1.0])
    matrix[:3, 3] = target.min(axis=0) - scale * points.min(axis=0)
    return matrix


def similarity_fit(points: Floats, target: Floats) -> Floats:
    """Return the 4×4 that best turns, scales and shifts each point onto its target."""
    ours, theirs = points - points.mean(axis=0), target - target.mean(axis=0)
    left, values, right = np.linalg.svd(theirs.T @ ours)
    signs = np.array([1, 1, np.linalg.det(left @ right)])  # never a mirror image (Umeyama 1991)
    matrix = np.eye(4)
    matrix[:3, :3] = (left * signs) @ right * (values @ signs) / (ours**2).sum()
    matrix[:3, 3] = target.mean(axis=0) - matrix[:3, :3] @ points.mean(axis=0)
    return matrix


def nearest_neighbour(points: Floats) -> float:
    """Return the usual distance from a point to the next."""
    return float(np.median(KDTree(points).query(points, k=2)[0][:, 1]))
