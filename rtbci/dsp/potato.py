"""The Riemannian potato: a covariance far from the usual ones is an artefact.

The method is Barachant, Andreev and Congedo's (2013), in the form of pyRiemann's `Potato`.
"""

import math
from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.dsp.riemann import Point
from rtbci.messages import Json

MEMORY = 240  # clean windows
_LEAST_DISTANCE = 1e-12
_LEAST_DEVIATION = 0.01  # of the log distance: a test signal that repeats exactly has none


def fit_potato(matrices: Sequence[Floats], threshold: float) -> Json:
    """Find the clean windows with pyRiemann, and return the arguments of a `Potato` of them."""
    from pyriemann.artifact_detection import Potato as Reference

    windows = np.array(matrices)
    try:
        with np.errstate(all="ignore"):
            centre = Reference(threshold=threshold).fit(windows).covmean_
    except ValueError:  # they are all the same, so none stands out
        centre = windows[0]
    point = Point.at(centre)
    logs = np.array([_log_distance(point, window) for window in windows])
    while len(clean := logs[logs <= logs.mean() + threshold * logs.std()]) < len(logs):
        logs = clean
    return {
        "centre": centre.tolist(),
        "mean": float(logs.mean()),
        "variance": float(logs.var()),
        "count": len(logs),
    }


def _log_distance(point: Point, matrix: Floats) -> float:
    return math.log(max(point.distance(matrix), _LEAST_DISTANCE))


class Potato:
    """Scores a covariance C of shape (channels, channels) by z = (log δ(C, M) − mean) / SD.

    M is the `centre` of the clean windows, and `mean` and `variance` are those of their log δ.
    """

    def __init__(self, centre: Floats, mean: float, variance: float, count: int) -> None:
        self._centre = Point.at(np.array(centre))
        self._mean, self._variance, self._count = mean, variance, count

    def z_score(self, matrix: Floats) -> float:
        deviation = max(math.sqrt(self._variance), _LEAST_DEVIATION)
        return (_log_distance(self._centre, matrix) - self._mean) / deviation

    def follow(self, matrix: Floats) -> None:
        """Move a little towards a clean window, so that slow drift is no artefact."""
        self._count = min(self._count + 1, MEMORY)
        self._centre, distance = self._centre.towards(matrix, 1 / self._count)
        error = math.log(max(distance, _LEAST_DISTANCE)) - self._mean
        self._mean += error / self._count
        self._variance += (error**2 - self._variance) / self._count
