"""The t-test behind every confound: differences within runs, pooled over the runs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from rtbci.arrays import Floats

LEAST_TRIALS = 3  # of each task, in a run


class Difference(NamedTuple):
    size: float
    p: float  # two-sided
    trials: int


def pooled_difference(runs: Sequence[Sequence[Floats]]) -> Difference | None:
    """Test the first sample of each run against its second, or against 0 if it has one only.

    For one run this is Welch's test, or the one-sample t-test. Runs are weighted by their trials,
    so a level that drifts between runs cannot pass for a difference. NaN is left out, and so is
    a run with too few trials. Returns None if nothing is left.
    """
    size = weights = variance = spread = 0.0
    trials = 0
    for run in runs:
        samples = [sample[~np.isnan(sample)] for sample in run]
        if min(map(len, samples)) < LEAST_TRIALS:
            continue
        weight = 1 / sum(1 / len(sample) for sample in samples)
        weights += weight
        for sign, sample in zip((1, -1), samples, strict=False):
            count, mean = len(sample), float(sample.sum()) / len(sample)
            part = weight**2 * float((sample - mean) @ (sample - mean)) / (count - 1) / count
            size += sign * weight * mean
            variance += part
            spread += part**2 / (count - 1)
            trials += count
    if not spread > 0:
        return None
    p = 2 * stdtr(variance**2 / spread, -abs(size) / math.sqrt(variance))  # Satterthwaite
    return Difference(size / weights, float(p), trials)
