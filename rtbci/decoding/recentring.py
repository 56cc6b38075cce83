"""Removes slow drift, and the difference between days, without any label."""

import numpy as np

from rtbci.arrays import Floats
from rtbci.dsp.riemann import Point, inverse_root

EVERY_SECONDS = 1.0
MEMORY = 120  # windows: long against a trial, so that the mean follows no class
CARRIED_WEIGHT = 20  # windows that an earlier run's mean counts for: a new day soon outweighs it


class Recentring:
    """Whitens by a running Riemannian mean of all recent EEG, at rest and at work alike.

    In each band, a trial's C becomes M^(−½) C M^(−½). `follow` moves M by 1 / n of the geodesic
    towards the n-th window, with n at most `MEMORY`. Windows, trials and the `carried` mean of an
    earlier run are all (bands, channels, channels).
    """

    def __init__(self, carried: Floats | None) -> None:
        self._means = [] if carried is None else [Point.at(matrix) for matrix in carried]
        self._weight = 0 if carried is None else CARRIED_WEIGHT
        self._whiteners = None if carried is None else inverse_root(carried)

    @property
    def centre(self) -> Floats:
        return np.array([mean.matrix for mean in self._means])

    def follow(self, window: Floats) -> None:
        self._weight = min(self._weight + 1, MEMORY)
        if self._means:
            pairs = zip(self._means, window, strict=True)
            self._means = [mean.towards(matrix, 1 / self._weight)[0] for mean, matrix in pairs]
        else:
            self._means = [Point.at(matrix) for matrix in window]
        self._whiteners = inverse_root(self.centre)

    def __call__(self, trial: Floats) -> Floats:
        if self._whiteners is None:
            self.follow(trial)
        assert self._whiteners is not None
        return self._whiteners @ trial @ self._whiteners
