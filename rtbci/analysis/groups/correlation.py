"""Whether two numbers go together among the participants of one arm."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from rtbci.analysis.chance import ALPHA, holm
from rtbci.analysis.groups.members import Member

FEWEST_PAIRS = 6  # and one more for each further arm; with five, 8 % of p-values are below 0.05

Value = Callable[[Member], float]  # NaN for one who has none
Pairs = Mapping[str, Mapping[str, tuple[float, float]]]  # by group, then by participant


@dataclass(frozen=True)
class Correlation:
    count: int
    rho: float
    low: float
    high: float
    p: float
    p_holm: float

    @property
    def is_significant(self) -> bool:
        return self.p_holm < ALPHA


def pairs_of(groups: Mapping[str, Sequence[Member]], first: Value, second: Value) -> Pairs:
    """Return both values of those who have both."""
    return {
        name: {m.id: pair for m in members if math.isfinite(sum(pair := (first(m), second(m))))}
        for name, members in groups.items()
    }


def correlate(pairs: Pairs) -> Correlation | None:
    """Return Spearman's correlation with the groups partialled out, and Fisher's 95 % interval.

    An arm that gains in both numbers would otherwise make them correlate. The result is None with
    too few pairs, or if a number varies in no group.
    """
    from statsmodels.regression.linear_model import OLS

    groups = [np.array(list(each.values())) for each in pairs.values() if each]
    count = sum(map(len, groups))
    if count - (len(groups) - 1) < FEWEST_PAIRS or not groups:
        return None
    if not np.any([np.ptp(each, axis=0) for each in groups], axis=0).all():
        return None
    first, second = stats.rankdata(np.concatenate(groups), axis=0).T
    is_in_group = np.repeat(np.eye(len(groups)), [len(each) for each in groups], axis=0)
    fit = OLS(second, np.column_stack([first, is_in_group])).fit()
    with np.errstate(divide="ignore"):  # the ranks may agree perfectly
        z, p = math.asinh(fit.tvalues[0] / math.sqrt(fit.df_resid)), float(fit.pvalues[0])
    margin = stats.norm.isf(ALPHA / 2) / math.sqrt(fit.df_resid - 1)
    return Correlation(count, math.tanh(z), math.tanh(z - margin), math.tanh(z + margin), p, p)


def correlate_all(family: Mapping[str, Pairs]) -> dict[str, Correlation]:
    """Return those that can be tested, with Holm's correction."""
    found = {name: each for name, pairs in family.items() if (each := correlate(pairs))}
    corrected = holm([each.p for each in found.values()])
    return {n: replace(found[n], p_holm=p) for n, p in zip(found, corrected, strict=True)}
