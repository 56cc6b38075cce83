"""Finds a rhythm's peak above the 1/f background of a spectrum."""

from typing import NamedTuple

import numpy as np
import scipy

from rtbci.arrays import Floats

LEAST_HEIGHT = 2.0  # times the background
LEAST_PROMINENCE = 1.5  # times the lowest point on each side
SIDE_HZ = 3.0
EDGE_HZ = 0.25
_FALSE_ALARMS = 0.001
_LOWEST_HZ = 1.5  # below this, a segment's mean and drift leak in


class Peak(NamedTuple):
    frequency: float
    height: float  # times the background
    is_clear: bool  # whether it is too high for noise
    is_at_edge: bool
    is_prominent: bool  # whether the spectrum itself falls on both sides


def background_range(band: tuple[float, float]) -> tuple[float, float]:
    """Return the frequencies from which the background is fitted."""
    return min(max(band[0] / 3, _LOWEST_HZ), band[0]), band[1] * 2.5


def find_peak(
    frequencies: Floats, power: Floats, band: tuple[float, float], segments: int, seconds: float
) -> Peak:
    """Return where a Welch spectrum exceeds its background most, within a band.

    The background is a line through log power against log frequency outside the band, by repeated
    medians (Siegel 1982), so that other peaks do not bend it. Without a rhythm, power over
    background is χ² / ν, with ν = 1.9 for each of the half-overlapping Hann `segments`, which last
    `seconds`. A clear peak passes that in any of the band's bins less than once in 1,000 times.
    """
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    logs = np.log(frequencies[~inside])
    # Even steps in log frequency, or the many high bins would decide the line alone.
    picked = np.unique(np.searchsorted(logs, np.linspace(logs[0], logs[-1], 60)))
    line = scipy.stats.siegelslopes(np.log(power[~inside][picked]), logs[picked])
    background = np.exp(line.intercept + line.slope * np.log(frequencies))
    top = int(np.argmax(np.where(inside, power - background, -np.inf)))
    frequency, height = float(frequencies[top]), float(power[top] / background[top])
    freedom, bins = 1.9 * segments, max((band[1] - band[0]) * seconds, 1.0)
    bound = max(LEAST_HEIGHT, scipy.stats.chi2.isf(_FALSE_ALARMS / bins, freedom) / freedom)
    near = np.abs(frequencies - frequency) <= SIDE_HZ
    sides = (near & (frequencies <= frequency), near & (frequencies >= frequency))
    return Peak(
        frequency,
        height,
        is_clear=bool(height >= bound),
        is_at_edge=min(frequency - band[0], band[1] - frequency) < EDGE_HZ,
        is_prominent=all(power[top] >= LEAST_PROMINENCE * power[side].min() for side in sides),
    )
