"""How far a figure can be trusted: intervals, and what guessing achieves."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import stats

from rtbci.messages import Json

ALPHA = 0.05


def accuracy_interval(accuracy: float, trials: int) -> tuple[float, float]:
    """Return Wilson's 95 % interval. Folds share training trials, so the true one is wider."""
    interval = stats.binomtest(round(accuracy * trials), trials).proportion_ci(1 - ALPHA, "wilson")
    return float(interval.low), float(interval.high)


def chance_threshold(counts_by_class: Iterable[int]) -> float:
    """Return the accuracy that the best guess, the largest class, exceeds 5 % of the time."""
    counts = list(counts_by_class)
    trials = sum(counts)
    return float(stats.binom.ppf(1 - ALPHA, trials, max(counts) / trials)) / trials


def mean_interval(values: Iterable[float | None]) -> tuple[float, float, float]:
    """Return the mean and Student's 95 % interval, of the values that are numbers."""
    known = np.array([value for value in values if value is not None and math.isfinite(value)])
    if len(known) < 2:
        return float(known[0]) if len(known) else math.nan, math.nan, math.nan
    mean = float(known.mean())
    margin = float(stats.t.ppf(1 - ALPHA / 2, len(known) - 1) * stats.sem(known))
    return mean, mean - margin, mean + margin


def add_holm(tests: Iterable[Json]) -> None:
    """Give each test of a family `p_holm`, and say whether it `is_significant`."""
    if not (family := list(tests)):
        return
    from statsmodels.stats.multitest import multipletests

    corrected = multipletests(np.nan_to_num([test["p"] for test in family], nan=1), method="holm")
    for test, p in zip(family, corrected[1], strict=True):
        test["p_holm"] = math.nan if math.isnan(test["p"]) else float(p)
        test["is_significant"] = bool(p < ALPHA)
