"""Tests between independent groups."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import stats

from rtbci.analysis.chance import ALPHA, holm, welch
from rtbci.arrays import Floats

FEWEST = 3  # participants, for an interval or a test
SHUFFLES = 9999


@dataclass(frozen=True)
class GroupContrast:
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


def compare(groups: Mapping[str, Sequence[float]]) -> list[GroupContrast]:
    """Return Welch's test of each pair of groups that have enough values, and some spread."""
    enough = [name for name, values in groups.items() if len(values) >= FEWEST]
    contrasts = []
    for first, second in combinations(enough, 2):
        a, b = np.array(groups[first], dtype=float), np.array(groups[second], dtype=float)
        if not (np.ptp(a) or np.ptp(b)):
            continue
        low, high, p = welch(a, b)
        sizes, difference = (len(a), len(b)), float(a.mean() - b.mean())
        g = hedges_g(difference, a, b)
        contrasts.append(GroupContrast(first, second, sizes, difference, low, high, g, p, p))
    return contrasts


def pooled_sd(*groups: Floats) -> float:
    squares = sum(len(each) * each.var() for each in groups)
    return math.sqrt(squares / sum(len(each) - 1 for each in groups))


def hedges_g(difference: float, a: Floats, b: Floats) -> float:
    freedom = len(a) + len(b) - 2
    return difference / pooled_sd(a, b) * (1 - 3 / (4 * freedom - 1))


def with_holm(family: Mapping[str, list[GroupContrast]]) -> dict[str, list[GroupContrast]]:
    """Correct for every test of a family, which holds the contrasts of several outcomes."""
    corrected = iter(holm([contrast.p for contrasts in family.values() for contrast in contrasts]))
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
