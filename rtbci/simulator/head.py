"""The simulated participant's head, as a scanner images it. Positions are in mm, RAS.

`export` saves these images, so that realignment and the localizer can be tried without a scanner.
"""

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.simulator.noise import Noise, peak

SHAPE = (56, 64, 24)
AFFINE = np.array([[-3.0, 0, 0, 82.5], [0, 3, 0, -94.5], [0, 0, 4, -22], [0, 0, 0, 1]])
RADII = (70, 85, 62)
BRIGHTNESS = 1000.0
HAND_AREAS = np.array([[-37.5, -4.5, 38], [37.5, -4.5, 38]])  # left, then right
AREA_MM = 8.0  # the standard deviation of the activation about its centre
PEAK_OVER_MEAN = 2.3  # the change at an area's centre, over that of a 9 × 9 × 3 box about it

# Standard deviations: of a voxel and of the whole image as shares of the brightness, then motion.
THERMAL_NOISE, DRIFT = 0.006, 0.003
SHIFT_MM, TURN_RADIANS = 0.2, 0.003
SLOW_HZ = 0.01


def anatomy(points: Floats) -> Floats:
    """Return the brightness at points (..., 3): an ellipsoid with a pattern of folds.

    The folds give realignment something to match inside the head.
    """
    x, y, z = np.moveaxis(points, -1, 0)
    inside = np.clip(10 * (1 - np.linalg.norm(points / RADII, axis=-1)), 0, 1)
    folds = 0.1 * np.cos(x / 9) * np.sin(y / 11) * np.cos(z / 8)
    return np.asarray(BRIGHTNESS * inside * (1 + folds))


class SimulatedHead:
    """A head that moves a little, in images that drift, through all the runs of a session."""

    def __init__(self, tr: float, noise: float, seed: int) -> None:
        self._noise = noise
        slow_rng, self._thermal_rng = np.random.default_rng([seed, 1]).spawn(2)
        sizes = np.diag([DRIFT, *[SHIFT_MM] * 3, *[TURN_RADIANS] * 3])
        self._slow = Noise(slow_rng, 1 / tr, peak(0, SLOW_HZ), noise * sizes, 1000.0)
        self._grid = np.moveaxis(np.indices(SHAPE), 0, 3) @ AFFINE[:3, :3].T + AFFINE[:3, 3]

    def image(self, changes: Floats) -> NDArray[np.int16]:
        """Return the next volume, given the relative change of each hand area's mean."""
        drift, shift, turn = np.split(self._slow.take(1)[0], [1, 4])
        points = self._grid + shift + np.cross(turn, self._grid)  # the angles are small
        gain = 1 + drift
        for centre, change in zip(HAND_AREAS, changes, strict=True):
            nearness = np.exp(-0.5 * ((points - centre) ** 2).sum(axis=-1) / AREA_MM**2)
            gain = gain + PEAK_OVER_MEAN * change * nearness
        thermal = self._thermal_rng.normal(0, self._noise * THERMAL_NOISE * BRIGHTNESS, SHAPE)
        voxels = np.abs(anatomy(points) * gain + thermal).round().clip(0, 2**15 - 1)
        return np.asarray(voxels, np.int16)
