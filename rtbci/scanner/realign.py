"""Rigid realignment by least squares (Friston et al. 1995), and framewise displacement.

A pose is the 4×4 matrix that takes a point of the head, in RAS mm, from where it was in the
reference volume to where it is now.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.scanner.volume import WHOLE, Box, Voxels, transform, voxel_sizes

SMOOTHING_MM = 5.0
SAMPLE_SPACING_MM = 5.0
MOST_ITERATIONS = 30
CONVERGED_MM = 0.005
HEAD_RADIUS_MM = 50.0
LEAST_VOXELS_AN_AXIS = 5


def smooth(voxels: Voxels, affine: Floats, fwhm_mm: float) -> Voxels:
    """Blur with a Gaussian whose full width at half maximum is `fwhm_mm`."""
    sigma = fwhm_mm / np.sqrt(8 * np.log(2)) / voxel_sizes(affine)
    return np.asarray(ndimage.gaussian_filter(voxels, sigma, mode="nearest", truncate=3))


def pose_of(motion: Floats) -> Floats:
    """Return the 4×4 pose for six motion parameters.

    They are x, y and z in mm, then right-handed turns about those axes through the origin, in
    radians.
    """
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_euler("xyz", motion[3:]).as_matrix()
    pose[:3, 3] = motion[:3]
    return pose


def motion_of(pose: Floats) -> Floats:
    """Return the six motion parameters of a pose: the inverse of `pose_of`."""
    return np.concatenate([pose[:3, 3], Rotation.from_matrix(pose[:3, :3]).as_euler("xyz")])


def framewise_displacement(before: Floats, after: Floats) -> float:
    """Sum of the six changes in mm, with turns as arcs on a 50 mm sphere (Power et al. 2012)."""
    change = np.abs(after - before)
    return float(change[:3].sum() + HEAD_RADIUS_MM * change[3:].sum())


class Realigner:
    """Finds how the head has moved since a reference volume, and undoes that movement.

    For a small movement q (six parameters), a volume is about gain · (reference + J q), where J
    holds the reference's derivatives by q. `estimate` solves this by least squares, resamples the
    volume at the new pose, and repeats (Gauss-Newton). The gain allows for a change of brightness.
    Since J is the reference's, it is computed only once.
    """

    def __init__(self, reference: Voxels, affine: Floats) -> None:
        if min(reference.shape) < LEAST_VOXELS_AN_AXIS or np.ptp(reference) == 0:
            raise InputError(
                f"the first volume, of shape {reference.shape}, is blank or too thin to realign. "
                f"Give volumes of a head, with at least {LEAST_VOXELS_AN_AXIS} voxels each way."
            )
        self._affine, self._to_voxels = affine, np.linalg.inv(affine).astype(np.float64)
        self._last_voxel = np.array(reference.shape) - 1
        smoothed = smooth(reference, affine, SMOOTHING_MM).astype(np.float64)
        strides = np.maximum(1, np.round(SAMPLE_SPACING_MM / voxel_sizes(affine))).astype(int)
        is_sampled = np.zeros(reference.shape, dtype=bool)
        is_sampled[tuple(slice(1, -1, stride) for stride in strides)] = True
        is_sampled &= ndimage.binary_dilation(smoothed > smoothed.mean(), iterations=2)
        self._points = transform(affine, np.argwhere(is_sampled))
        gradient = np.array(np.gradient(smoothed))[:, is_sampled].T @ self._to_voxels[:3, :3]
        turning = np.cross(self._points, gradient)
        # (points, 7): three shifts, three turns, and the reference itself for the gain.
        self._jacobian = np.column_stack([gradient, turning, smoothed[is_sampled]])

    def estimate(self, voxels: Voxels, start: Floats | None = None) -> Floats:
        """The head's pose in a volume on the reference's grid. `start` saves iterations."""
        smoothed = smooth(voxels, self._affine, SMOOTHING_MM)
        pose = np.eye(4) if start is None else start
        for _ in range(MOST_ITERATIONS):
            at = transform(self._to_voxels @ pose, self._points)
            values = ndimage.map_coordinates(smoothed, at.T, order=1, mode="nearest")
            # Points fade out as they leave the slab: dropping them would make the fit jump.
            weights = np.minimum(at, self._last_voxel - at).min(axis=1).clip(0, 1)
            weighted = self._jacobian.T * weights
            fit = np.linalg.lstsq(weighted @ self._jacobian, weighted @ values, rcond=None)[0]
            if (gain := fit[6]) <= 0:  # nothing like the reference is in view
                break
            step = fit[:6] / gain
            pose = pose @ np.linalg.inv(pose_of(step))
            if framewise_displacement(np.zeros(6), step) < CONVERGED_MM:
                break
        return pose

    def match(self, voxels: Voxels, pose: Floats) -> float:
        """Return how well a volume correlates with the reference at `pose`. Near 1 is right."""
        at = transform(self._to_voxels @ pose, self._points)
        is_seen = np.minimum(at, self._last_voxel - at).min(axis=1) >= 0
        values = ndimage.map_coordinates(voxels, at[is_seen].T, order=1)
        if is_seen.mean() < 0.25 or np.ptp(values) == 0:
            return 0.0
        return float(np.corrcoef(values, self._jacobian[is_seen, 6])[0, 1])

    def reslice(self, voxels: Voxels, pose: Floats, box: Box = WHOLE) -> Voxels:
        """The box as if the head had not moved, interpolated linearly."""
        matrix = self._to_voxels @ pose @ self._affine
        matrix[:3, 3] = transform(matrix, np.array([side.start or 0 for side in box]))
        shape = voxels[box].shape
        return np.asarray(
            ndimage.affine_transform(voxels, matrix, 0, shape, order=1, mode="nearest")
        )
