"""Tests between independent groups."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import stats

from rtbci.analysis.chance import ALPHA

FEWEST = 3  # participants, for an interval or a test
SHUFFLES = 9999


@dataclass(frozen=True)
class Contrast:
    """The first group's mean less the second's."""

    first: str
    second: str
    sizes: tuple[int, int]
    difference: float
    low: float
    high: float
    hedges_g: float
    p: float
    p_holm: float

    @property
    def is_significant(self) -> bool:
        return self.p_holm < ALPHA


def compare(groups: Mapping[str, Sequence[float]]) -> list[Contrast]:
    """Return Welch's test of each pair of groups that have enough values, and some spread."""
    enough = [name for name, values in groups.items() if len(values) >= FEWEST]
    contrasts = []
    for first, second in combinations(enough, 2):
        a, b = np.array(groups[first], dtype=float), np.array(groups[second], dtype=float)
        if not (np.ptp(a) or np.ptp(b)):
            continue
        contrasts.append(Contrast(first, second, (len(a), len(b)), *_welch(a, b)))
    return contrasts


def _welch(a: np.ndarray, b: np.ndarray) -> tuple[float, float, float, float, float, float]:
    from statsmodels.stats.weightstats import CompareMeans

    means = CompareMeans.from_data(a, b)
    p = float(means.ttest_ind(usevar="unequal")[1])
    low, high = means.tconfint_diff(ALPHA, usevar="unequal")
    difference, freedom = float(a.mean() - b.mean()), len(a) + len(b) - 2
    pooled = math.sqrt((len(a) * a.var() + len(b) * b.var()) / freedom)
    hedges_g = difference / pooled * (1 - 3 / (4 * freedom - 1))
    return difference, float(low), float(high), hedges_g, p, p


def with_holm(family: Mapping[str, list[Contrast]]) -> dict[str, list[Contrast]]:
    """Correct for every test of a family, which holds the contrasts of several outcomes."""
    from statsmodels.stats.multitest import multipletests

    raw = [contrast.p for contrasts in family.values() for contrast in contrasts]
    corrected = iter(multipletests(raw, method="holm")[1].tolist() if len(raw) > 1 else raw)
    return {
        key: [replace(contrast, p_holm=next(corrected)) for contrast in contrasts]
        for key, contrasts in family.items()
    }


def association(counts: Sequence[Sequence[int]]) -> float | None:
    """Return the p of Fisher's exact test, from seeded draws if the table is larger than 2 × 2."""
    table = np.array(counts)
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2 or table.sum(axis=1).min() < FEWEST:
        return None
    if table.shape == (2, 2):
        return float(stats.fisher_exact(table).pvalue)
    tables = stats.random_table(table.sum(axis=1), table.sum(axis=0), seed=0)
    as_rare = tables.logpmf(tables.rvs(SHUFFLES)) <= tables.logpmf(table) + 1e-9
    return (int(as_rare.sum()) + 1) / (SHUFFLES + 1)
