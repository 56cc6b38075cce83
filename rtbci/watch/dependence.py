"""Which faults concern a signal, judged by the weights with which it reads the inputs."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.messages import InputFault

MINOR_WEIGHT = 0.1  # of the largest. An average reference gives every channel such a weight.


class Dependence:
    """What one buffer reads: `weights` is (all channels, its own columns).

    The watch sets `faulty_since` to the sample from which its input cannot be used, or to None.
    `cancelled` lists the bad channels whose replacement leaves nothing of the signal.
    """

    def __init__(self, weights: Floats) -> None:
        self._weights = weights
        self.faulty_since: int | None = None
        self.replace({})

    def replace(self, donors: Mapping[int, Sequence[int]]) -> None:
        """Follow the repair of bad channels, each of which becomes the mean of its donors."""
        weights = self._weights.copy()
        for column, others in donors.items():
            weights[list(others)] += weights[column] / max(len(others), 1)
            weights[column] = 0
        self._sizes = np.abs(weights).sum(axis=1)
        self._is_major = self._sizes > MINOR_WEIGHT * self._sizes.max()
        # A Laplacian whose centre is replaced by the mean of its neighbours is 0.
        is_left = self._sizes.sum() > MINOR_WEIGHT * np.abs(self._weights).sum()
        self.cancelled = [c for c in donors if not is_left and self._weights[c].any()]

    @property
    def columns(self) -> list[int]:
        return list(np.flatnonzero(self._sizes).tolist())

    def stopped_by(self, faults: Collection[InputFault]) -> list[InputFault]:
        """Return the faults that make its input unusable.

        A bridge that has always been there is in the baseline and the training too. It only
        blurs a signal of many channels, and so counts where bridges take most of the weight.
        """
        single = [f for f in faults if len(f.columns) == 1 and self._sizes[f.columns[0]]]
        bridges = [
            f for f in faults if len(f.columns) == 2 and self._is_major[list(f.columns)].all()
        ]
        bridged = list({column for fault in bridges for column in fault.columns})
        is_most = self._sizes[bridged].sum() > self._sizes[self._is_major].sum() / 2
        return single + [fault for fault in bridges if is_most or not fault.is_old]
