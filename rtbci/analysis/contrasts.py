"""The t-test of a difference, over one participant's trials or over participants."""

import math

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.weightstats import DescrStatsW

from rtbci.analysis.chance import ALPHA, welch
from rtbci.analysis.validation import TrialDesign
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


def within_runs(values: Floats, design: TrialDesign) -> Json:
    """Return `contrast` of the trials' classes, with the differences between runs taken out.

    With several runs it is least squares with a term for each run, and HC3 standard errors.
    """
    is_known = np.isfinite(values)
    _, first, units = np.unique(design.units[is_known], return_index=True, return_inverse=True)
    values = np.bincount(units, values[is_known]) / np.bincount(units)
    is_second, runs = design.is_second[is_known][first], design.runs[is_known][first]
    mixed = np.intersect1d(runs[is_second], runs[~is_second])
    is_kept = np.isin(runs, mixed)
    values, is_second, runs = values[is_kept], is_second[is_kept], runs[is_kept]
    if len(mixed) < 2 or np.ptp(values) < _ROUNDING:
        return contrast(values[~is_second], values[is_second])
    terms = np.column_stack([is_second, runs[:, None] == mixed]).astype(float)
    fit = OLS(values, terms).fit(cov_type="HC3", use_t=True)
    difference = float(fit.params[0])
    mean = float(values.mean() - difference * is_second.mean())
    result = {"means": [mean, mean + difference], "difference": difference}
    if fit.bse[0] < _ROUNDING:
        return result | {"interval": [math.nan, math.nan], "p": math.nan}
    return result | {"interval": fit.conf_int(ALPHA)[0].tolist(), "p": float(fit.pvalues[0])}
