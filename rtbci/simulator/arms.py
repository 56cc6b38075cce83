"""The simulated participant's EMG, from a muscle in each forearm.

Imagery moves nothing. An attempt gives the weak arm a little activity, and in some attempts the
other arm helps, as a patient's often does.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.messages import EegInfo
from rtbci.simulator.imagery import HANDS, REACTION_SECONDS, is_attempt, is_phase
from rtbci.simulator.noise import Noise

ARM_LABELS = ("left_arm", "right_arm", "other_arm")  # the last is the unaffected one, once more
EMG_RATE = 1000.0
REST_UV, ATTEMPT_UV, HELP_UV = 3.0, 9.0, 50.0  # root mean squares
HELP_SECONDS = (0.3, 3.0)  # from the cue until the other arm joins in


def _muscle(hertz: Floats) -> Floats:
    """Power that is largest near 70 Hz, and mostly between 20 and 200 Hz."""
    return hertz**2 / ((hertz**2 + 60**2) * (hertz**2 + 120**2) ** 2)


class SimulatedArms:
    """EMG that depends on the settings and cues alone, and not on how it is cut into chunks.

    `hand` is the affected one. `helps` is the share of attempts in which the other arm helps.
    """

    def __init__(self, hand: str | None = None, helps: float = 0.2, seed: int = 0) -> None:
        self.info = EegInfo("simulator", ARM_LABELS, EMG_RATE, "float32", (1.0,) * 3, (True,) * 3)
        self._weak, self._helps, self._taken = HANDS.index(hand or "right"), helps, 0
        self._rng, noise_rng = np.random.default_rng([seed, 3]).spawn(2)
        self._noise = Noise(noise_rng, EMG_RATE, _muscle, np.eye(2))
        self._bursts: list[tuple[int, float, float, float]] = []  # arm, start, stop, and µV

    def hear(self, marker: str, time: float) -> None:
        """Take in a session's marker, at `time` seconds from the first sample."""
        if not (is_phase(marker) or marker.startswith("run/end/")):
            return
        reacted, now = time + self._rng.uniform(*REACTION_SECONDS), self._taken / EMG_RATE
        self._bursts = [
            (arm, start, min(stop, reacted), size)
            for arm, start, stop, size in self._bursts
            if stop > now
        ]
        if is_attempt(marker):
            self._bursts.append((self._weak, reacted, math.inf, ATTEMPT_UV))
            if self._rng.random() < self._helps:
                start = time + self._rng.uniform(*HELP_SECONDS)
                self._bursts.append((1 - self._weak, start, math.inf, HELP_UV))

    def take(self, count: int) -> NDArray[np.float32]:
        """Return the next `count` samples × `ARM_LABELS`, in µV."""
        times = np.arange(self._taken, self._taken + count) / EMG_RATE
        self._taken += count
        sizes = np.full((count, 2), REST_UV)
        for arm, start, stop, size in self._bursts:
            sizes[(start <= times) & (times < stop), arm] = size
        emg: Floats = (sizes * self._noise.take(count))[:, [0, 1, 1 - self._weak]]
        return emg.astype(np.float32)
