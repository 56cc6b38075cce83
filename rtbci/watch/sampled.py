"""Notices a dead or railed channel of an input such as EMG, from its newest samples."""

import numpy as np

from rtbci.arrays import Floats
from rtbci.watch.finder import RAIL_UV

JUDGED_SECONDS = 0.2  # with a tick of up to 0.25 s, a device is then off within 0.5 s
FLAT_UV = 0.1  # peak to peak: less than any amplifier's own noise
RAILED_SHARE = 0.2
FEWEST_SAMPLES = 4

NO_NUMBER, FLAT, RAILED = "no numbers", "no signal", "a railed signal"


def faults_of(samples: Floats, is_voltage: bool) -> dict[int, str]:
    """Return the cause for each faulty column of (samples, channels), in µV if `is_voltage`."""
    if len(samples) < FEWEST_SAMPLES:
        return {}
    high, low = samples.max(axis=0), samples.min(axis=0)
    faults = {}
    for column, (top, bottom) in enumerate(zip(high.tolist(), low.tolist(), strict=True)):
        rails = [each for each in {top, bottom} if is_voltage and abs(each) >= RAIL_UV]
        if rails and _share_at(rails, samples[:, column]) >= RAILED_SHARE:
            faults[column] = RAILED
        elif top - bottom <= (FLAT_UV if is_voltage else 0.0):
            faults[column] = FLAT
    return faults


def _share_at(rails: list[float], samples: Floats) -> float:
    """An extreme value is a rail only if it lasts for three samples in a row."""
    masks = (samples == rail for rail in rails)
    held = (np.count_nonzero(at) for at in masks if (at[:-2] & at[1:-1] & at[2:]).any())
    return float(sum(held)) / len(samples)
