"""Notices a dead electrode where `rtbci.watch` is absent, as in runs of the first computation."""

import math
from operator import ne

import numpy as np

from rtbci.arrays import Floats, Mask

DEAD_AFTER_SECONDS = 0.25
ALL_DEAD_AFTER_SECONDS = 1.0  # EDF pads its last record, of up to a second, with a constant


class FlatWatch:
    """Says when a watched channel has kept one value for too long, given (samples, channels).

    Only a channel that has moved before can die. The check before the run finds the others.
    """

    def __init__(self, is_watched: Mask, rate: float) -> None:
        self._is_watched = is_watched
        self._rate = rate
        self._still = np.zeros(len(is_watched))  # samples since each channel last moved
        self._has_moved = np.zeros(len(is_watched), dtype=bool)
        self._last = [math.nan] * len(is_watched)
        self._were_all_moving = False

    def has_died(self, samples: Floats) -> bool:
        if len(samples) == 0:
            return False
        before, self._last = self._last, samples[-1].tolist()
        if self._were_all_moving and all(map(ne, before, self._last)):
            return False  # the usual case, on the way to the feedback
        moves = (samples != np.where(np.isnan(before), samples[0], before)).any(axis=0)
        self._has_moved |= moves
        self._still = np.where(moves, 0, self._still + len(samples))
        self._were_all_moving = bool(moves.all())
        limit = DEAD_AFTER_SECONDS if moves.any() else ALL_DEAD_AFTER_SECONDS
        return bool(
            (self._is_watched & self._has_moved & (self._still >= limit * self._rate)).any()
        )
