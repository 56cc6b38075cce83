"""The simulated participant's BOLD signal in both motor cortices.

Each ROI is baseline × (1 + skill × activation + noise). The activation is the imagery convolved
with the haemodynamic response, and is largest opposite the imagined hand. In a phase named `both`,
the effort waxes and wanes, which makes the two ROIs correlate.
"""

import math

import numpy as np

from rtbci.arrays import Floats
from rtbci.simulator.imagery import HANDS, SETTLED_SECONDS, Imagery, asks_for, imagined_hand
from rtbci.simulator.noise import Noise, peak

CHANNELS = ("left_m1", "right_m1")
BASELINES = np.array([812.0, 790.0])
# The lasting change that perfect imagery brings: a row for each hand, a column for each ROI.
ACTIVATION = np.array([[0.004, 0.024], [0.024, 0.004]])
BOTH = "both"
BOTH_ACTIVATION, EFFORT_SPREAD, EFFORT_HZ = 0.02, 0.5, 0.08
THERMAL_NOISE, DRIFT = 0.002, 0.003  # standard deviations, as shares of the baseline
DRIFT_HZ = 0.004
DRIFT_MIXING = np.sqrt([[0.8, 0.8], [0.2, 0.0], [0.0, 0.2]])  # mostly common to both ROIs

# The canonical double-gamma response (Friston et al. 1998), integrated for a lasting step.
_AGES = np.linspace(0, SETTLED_SECONDS, 641)
_HRF = np.exp(-_AGES) * (_AGES**5 / math.gamma(6) - _AGES**15 / math.gamma(16) / 6)
_STEP_RESPONSE = np.cumsum(_HRF) / _HRF.sum()


def _task_of(phase: str) -> str | None:
    return BOTH if asks_for(phase, BOTH) else imagined_hand(phase)


class SimulatedBold:
    """One run's ROI means, which do not depend on how many volumes are taken at a time.

    `skill`, from 0 to 1, scales the activation. `noise` scales the thermal noise and the drift.
    """

    def __init__(
        self, tr: float = 2.0, skill: float = 0.8, noise: float = 1.0, seed: int = 0
    ) -> None:
        self._tr, self._skill, self._noise, self._taken = tr, skill, noise, 0
        imagery_rng, drift_rng, self._thermal_rng, effort_rng = np.random.default_rng(seed).spawn(4)
        self._imagery = Imagery(imagery_rng, _task_of, (*HANDS, BOTH))
        spread = np.array([[EFFORT_SPREAD]])
        self._effort = Noise(effort_rng, 1 / tr, peak(0, EFFORT_HZ), spread, 100.0)
        self._drift = Noise(drift_rng, 1 / tr, peak(0, DRIFT_HZ), DRIFT * DRIFT_MIXING, 1000.0)

    def set_cue(self, phase: str, time: float | None = None) -> None:
        """Start a phase, at `time` seconds into the run or else with the next volume."""
        self._imagery.set_cue(phase, self._taken * self._tr if time is None else time)

    def take(self, count: int) -> Floats:
        """Return the next `count` volumes × `CHANNELS`, each as it is at its midpoint."""
        times = (np.arange(self._taken, self._taken + count) + 0.5) * self._tr
        self._taken += count
        flow = self._imagery.response(times, lambda age: np.interp(age, _AGES, _STEP_RESPONSE))
        change = self._skill * (flow[:, :-1, None] * ACTIVATION).sum(axis=1)
        change += self._skill * BOTH_ACTIVATION * flow[:, -1:] * (1 + self._effort.take(count))
        thermal = self._thermal_rng.normal(0, THERMAL_NOISE, (count, len(CHANNELS)))
        volumes: Floats = BASELINES * (
            1 + change + self._noise * (thermal + self._drift.take(count))
        )
        return volumes
