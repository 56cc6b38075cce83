"""Checks whether a template from the last run still fits.

Between runs the head may have moved, or the sequence changed. So the old template is first
subtracted as a test, while feedback stays neutral. It passes if the residual (what remains after
subtracting it) has about as little power as it had in the last run.
"""

import numpy as np

from rtbci.arrays import Floats

ATTEMPTS = 3  # so that a twitch does not cost the template
TYPICAL_GROWTH = 2.0  # of the median electrode's residual power, since the last run
USUAL_SECONDS = 10.0


class ResidualPower:
    """Each electrode's mean residual power over about the last `USUAL_SECONDS`.

    It is saved with the template, and is what the next run's `TemplateCheck` compares with.
    """

    def __init__(self, electrodes: int, rate: float) -> None:
        self.power = np.zeros(electrodes)
        self._samples, self._memory = 0, USUAL_SECONDS * rate

    def follow(self, power: Floats, samples: int) -> None:
        self._samples += samples
        weight = samples / max(min(self._samples, self._memory), samples)
        self.power += weight * (power - self.power)


class TemplateCheck:
    """Compares a template's residual power with the `usual` one (electrodes,) of the last run.

    An attempt is one stretch of EEG: call `add` for each of its blocks, and then `conclude`.
    """

    def __init__(self, usual: Floats) -> None:
        self._usual = usual
        self._power = np.zeros_like(usual)
        self.samples = 0  # of this attempt
        self.attempts_left = ATTEMPTS

    def add(self, power: Floats, samples: int) -> None:
        self._power += power * samples
        self.samples += samples

    def conclude(self, worst_growth: float = np.inf) -> bool:
        """End an attempt, and return whether the template passed.

        The power may have grown by `TYPICAL_GROWTH` on the median electrode, and by `worst_growth`
        on any.
        """
        was_alive = self._usual > 0
        growth = self._power[was_alive] / self.samples / self._usual[was_alive]
        self._power[:], self.samples = 0, 0
        self.attempts_left -= 1
        return bool(
            growth.size and np.median(growth) <= TYPICAL_GROWTH and growth.max() <= worst_growth
        )
