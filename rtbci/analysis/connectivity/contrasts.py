"""The t-test of a difference, over one participant's trials or over participants."""

import math

import numpy as np
from statsmodels.stats.weightstats import DescrStatsW

from rtbci.analysis.chance import ALPHA, welch
from rtbci.arrays import Floats
from rtbci.messages import Json

_ROUNDING = 1e-12


def contrast(first: Floats, second: Floats, is_paired: bool = False) -> Json:
    """Return the means, and the second less the first with its t-test: Welch's unless paired."""
    if is_paired:
        has_both = np.isfinite(first + second)
        first, second = first[has_both], second[has_both]
    first, second = first[np.isfinite(first)], second[np.isfinite(second)]
    means = [float(values.mean()) if len(values) else math.nan for values in (first, second)]
    result = {"means": means, "difference": means[1] - means[0]}
    samples = [second - first] if is_paired else [second, first]
    if min(map(len, samples)) < 2 or max(map(np.ptp, samples)) < _ROUNDING:
        return result | {"interval": [math.nan, math.nan], "p": math.nan}
    if is_paired:
        change = DescrStatsW(second - first)
        (low, high), p = change.tconfint_mean(ALPHA), change.ttest_mean()[1]
    else:
        low, high, p = welch(second, first)
    return result | {"interval": [low, high], "p": p}
