"""Artefact limits that are multiples of what is usual for the person, learnt in each run."""

from abc import ABC, abstractmethod

import numpy as np

from rtbci.arrays import Floats
from rtbci.signals.base import Block
from rtbci.signals.channel_buffer import ChannelBuffer

STEP_SECONDS = 0.5  # between the windows that are learnt from
FEWEST_WINDOWS, MOST_WINDOWS = 5, 40
MOST_WHITENED = 20  # channels together: a few seconds cannot give a larger covariance
_RIDGE = 1e-4  # of the mean power, as an average reference leaves one direction empty


class RiseTest(ABC):
    """Rejects a window in which any measure is over `limit` times its median in the first ones.

    It judges from the fifth window on, and then learns only from those that pass. It stops
    learning at the fortieth, so that tension which creeps up never becomes usual.
    """

    def __init__(self, buffer: ChannelBuffer, seconds: float, limit: float) -> None:
        self._buffer, self._length, self._limit = buffer, buffer.count_in(seconds), limit
        self._steps = 0
        self.may_learn = True
        self.forget()

    def forget(self) -> None:
        self._learnt: list[Floats] = []
        self._limits: Floats | None = None

    def __call__(self, block: Block) -> bool:
        buffer = self._buffer
        buffer.advance(block)
        if (window := buffer.latest(self._length)) is None:
            return False
        features = self._features(window)
        is_over = self._limits is not None and bool((self._measures(features) > self._limits).any())
        steps = buffer.count // buffer.count_in(STEP_SECONDS)
        if steps > self._steps and self.may_learn and not is_over:
            self._steps = steps
            self._learn(features)
        return is_over

    def _learn(self, features: Floats) -> None:
        if len(self._learnt) == MOST_WINDOWS:
            return
        self._learnt.append(features)
        if len(self._learnt) >= FEWEST_WINDOWS:
            self._fit(learnt := np.array(self._learnt))
            usual = np.median(self._measures(learnt), axis=0)
            self._limits = np.where(usual > 0, self._limit * usual, np.inf)

    @abstractmethod
    def _features(self, window: Floats) -> Floats: ...

    def _fit(self, learnt: Floats) -> None:
        return

    def _measures(self, features: Floats) -> Floats:
        """Return (..., measures) for one window's features, or for a stack of them."""
        return features


class AmplitudeRise(RiseTest):
    def _features(self, window: Floats) -> Floats:
        return np.array([np.ptp(window, axis=0).max()])


class MuscleRise(RiseTest):
    """Measures each channel's RMS, and the RMS of all after whitening by their usual covariance.

    Neighbouring channels share most of their noise, which is often the reference's. Whitening
    takes that out, and so shows a muscle under the electrodes even in a noisy recording.
    """

    def __init__(self, buffer: ChannelBuffer, seconds: float, limit: float) -> None:
        super().__init__(buffer, seconds, limit)
        groups = -(-buffer.width // MOST_WHITENED)
        size = -(-buffer.width // groups)
        self._groups = np.arange(groups * size).reshape(groups, size) % buffer.width

    def _features(self, window: Floats) -> Floats:
        grouped = window.T[self._groups]
        return np.asarray(grouped @ grouped.transpose(0, 2, 1) / len(window))

    def _fit(self, learnt: Floats) -> None:
        usual = learnt.mean(axis=0)
        ridge = _RIDGE * np.einsum("gii->gi", usual).mean() or 1.0
        self._inverse = np.linalg.inv(usual + ridge * np.eye(usual.shape[-1]))

    def _measures(self, features: Floats) -> Floats:
        own = np.einsum("...gii->...gi", features).reshape(*features.shape[:-3], -1)
        whitened = np.einsum("...gij,gij->...g", features, self._inverse)
        return np.asarray(np.sqrt(np.abs(np.concatenate([own, whitened], axis=-1))))
