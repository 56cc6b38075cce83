"""Finds the head in a volume: its voxels, its midline, and its left motor area.

The motor localizer needs no anatomical scan and no template. So it goes by the head's
outline in a functional volume, both to limit its search and to mirror the ROI.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize

from rtbci.arrays import Floats, Mask
from rtbci.scanner.realign import smooth
from rtbci.scanner.volume import Voxels, transform

# In MNI space the hand area is about 38 mm from the midline, 20 mm below the top of the brain,
# and 5 mm behind the middle of its upper part. The margins allow for size, tilt and scalp.
LEFT_OF_MIDLINE_MM = (18.0, 62.0)
AHEAD_OF_MIDDLE_MM = (-40.0, 30.0)
BELOW_TOP_MM = 55.0
UPPER_PART_MM = 70.0  # which leaves out the eyes and the neck
MIDLINE_POINTS = 8000


@dataclass(frozen=True, eq=False)
class Midline:
    """The plane between the hemispheres, in RAS mm. Its methods take points (..., 3)."""

    normal: Floats  # a unit vector to the head's right
    point: Floats

    def distance(self, points: Floats) -> Floats:
        """In mm, negative on the left."""
        return np.asarray((points - self.point) @ self.normal)

    def mirror(self, points: Floats) -> Floats:
        return points - 2 * self.distance(points)[..., None] * self.normal


def head_mask(voxels: Voxels) -> Mask:
    """The largest connected part that is brighter than the image's mean."""
    labels, _ = ndimage.label(voxels > voxels.mean())
    return np.asarray(labels == 1 + np.bincount(labels.ravel(), minlength=2)[1:].argmax())


def find_midline(voxels: Voxels, affine: Floats, head: Mask) -> Midline:
    """Return the plane about which the image is most nearly symmetric.

    A simplex search over one shift and two tilts minimises the mean squared difference between the
    smoothed image and its mirror image.
    """
    # Clipping lets the outline and the fissures count, and not the coil's bright side.
    image = smooth(np.minimum(voxels, np.median(voxels[head])), affine, 6.0)
    indices = np.argwhere(ndimage.binary_dilation(head, iterations=2))
    indices = indices[:: max(1, len(indices) // MIDLINE_POINTS)]
    points, values = transform(affine, indices), image[tuple(indices.T)]
    centre = transform(affine, np.argwhere(head)).mean(axis=0)
    to_voxels = np.linalg.inv(affine).astype(np.float64)

    def plane(guess: Floats) -> Midline:
        normal = np.array([1.0, *np.tan(np.radians(guess[1:]))])
        normal /= np.linalg.norm(normal)
        return Midline(normal, centre + guess[0] * normal)

    def asymmetry(guess: Floats) -> float:
        at = transform(to_voxels, plane(guess).mirror(points))
        mirrored = ndimage.map_coordinates(image, at.T, order=1, mode="nearest")
        inside = (np.minimum(at, np.array(image.shape) - 1 - at).min(axis=1) + 1).clip(1e-6, 1)
        return float(np.average((mirrored - values) ** 2, weights=inside))

    simplex = np.vstack([np.zeros(3), 4 * np.eye(3)])  # mm, degrees, degrees
    options = {"initial_simplex": simplex, "xatol": 0.02, "fatol": np.inf}
    return plane(optimize.minimize(asymmetry, simplex[0], method="Nelder-Mead", options=options).x)


def left_motor_region(head: Mask, affine: Floats, midline: Midline) -> Mask:
    """Return the voxels of `head` in a generous box around the left hand area."""
    points = transform(affine, np.argwhere(head))
    up = np.array([0.0, 0.0, 1.0]) - midline.normal[2] * midline.normal
    up /= np.linalg.norm(up)
    left, ahead = -midline.distance(points), points @ np.cross(up, midline.normal)
    depth = np.percentile(points @ up, 99.9) - points @ up
    ahead -= np.percentile(ahead[depth < UPPER_PART_MM], [0.5, 99.5]).mean()
    region = np.zeros_like(head)
    region[head] = (
        (depth < BELOW_TOP_MM)
        & _between(left, *LEFT_OF_MIDLINE_MM)
        & _between(ahead, *AHEAD_OF_MIDDLE_MM)
    )
    return region


def _between(values: Floats, low: float, high: float) -> Mask:
    return (low <= values) & (values <= high)
