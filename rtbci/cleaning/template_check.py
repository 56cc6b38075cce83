"""A template from the last run must prove that it fits before anything rests on it."""

import numpy as np

from rtbci.arrays import Floats

ATTEMPTS = 3  # so that a twitch does not cost the template
TYPICAL_GROWTH = 2.0  # in what is left on the typical electrode, since the last run
USUAL_SECONDS = 10.0


class ResidualPower:
    """The power that a template has lately left on each electrode."""

    def __init__(self, electrodes: int, rate: float) -> None:
        self.power = np.zeros(electrodes)
        self._samples, self._memory = 0, USUAL_SECONDS * rate

    def follow(self, power: Floats, samples: int) -> None:
        self._samples += samples
        weight = samples / max(min(self._samples, self._memory), samples)
        self.power += weight * (power - self.power)


class TemplateCheck:
    """Sums up attempts: stretches of EEG from which the template was subtracted on trial."""

    def __init__(self, usual: Floats) -> None:
        self._usual = usual
        self._power = np.zeros_like(usual)
        self.samples = 0  # of this attempt
        self.attempts_left = ATTEMPTS

    def add(self, power: Floats, samples: int) -> None:
        self._power += power * samples
        self.samples += samples

    def conclude(self, worst_growth: float = np.inf) -> bool:
        """End an attempt. Return whether about as little was left as in the last run."""
        was_alive = self._usual > 0
        growth = self._power[was_alive] / self.samples / self._usual[was_alive]
        self._power[:], self.samples = 0, 0
        self.attempts_left -= 1
        return bool(
            growth.size and np.median(growth) <= TYPICAL_GROWTH and growth.max() <= worst_growth
        )
