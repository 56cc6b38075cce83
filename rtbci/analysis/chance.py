"""Intervals, tests and corrections for multiple tests, which all analyses share."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import stats

from rtbci.arrays import Floats
from rtbci.messages import Json
from rtbci.results import estimates

ALPHA = 0.05


def mean_interval(values: Iterable[float | None]) -> tuple[float, float, float]:
    """Return the mean and Student's 95 % interval, of the values that are numbers."""
    known = np.array([value for value in values if value is not None and math.isfinite(value)])
    if len(known) < 2:
        return float(known[0]) if len(known) else math.nan, math.nan, math.nan
    mean = float(known.mean())
    margin = float(stats.t.ppf(1 - ALPHA / 2, len(known) - 1) * stats.sem(known))
    return mean, mean - margin, mean + margin


def group_above(accuracies: Sequence[float], chance: float, each_p: Sequence[float]) -> float:
    """Return the one-sided p that a group's accuracy is above chance, by Student's t.

    Without any spread, as when all are at 100 %, the participants' own p-values are combined.
    """
    if len(accuracies) < 2:
        return math.nan
    if np.ptp(accuracies) < 1e-12:
        return float(stats.combine_pvalues(each_p).pvalue) if accuracies[0] > chance else 1.0
    return float(stats.ttest_1samp(accuracies, chance, alternative="greater").pvalue)


def welch(first: Floats, second: Floats) -> tuple[float, float, float]:
    """Return the 95 % interval of the first mean less the second, and the two-sided p."""
    from statsmodels.stats.weightstats import CompareMeans  # SciPy warns if a group is constant

    means = CompareMeans.from_data(first, second)
    low, high = means.tconfint_diff(ALPHA, usevar="unequal")
    return float(low), float(high), float(means.ttest_ind(usevar="unequal")[1])


def holm(family: Sequence[float]) -> list[float]:
    """Return a family's p-values with Holm's correction. A NaN counts as a test, and stays NaN."""
    corrected = estimates.holm(np.nan_to_num(family, nan=1).tolist())
    return [float(p) for p in np.where(np.isnan(family), math.nan, corrected)]


def add_holm(tests: Iterable[Json]) -> None:
    """Give each test of a family `p_holm`, and say whether it `is_significant`."""
    family = list(tests)
    for test, p in zip(family, holm([test["p"] for test in family]), strict=True):
        test["p_holm"], test["is_significant"] = p, p < ALPHA
