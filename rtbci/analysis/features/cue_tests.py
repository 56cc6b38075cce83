"""Tests whether a result differs between the kinds of cue, such as visual and auditory ones."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import stats

from rtbci.messages import Json

FEWEST_PARTICIPANTS = 5  # with fewer in a group, H is not distributed as χ²


def kruskal_wallis(by_cue: Mapping[str, Sequence[float]], unit: str) -> Json:
    """Return the Kruskal-Wallis test between cues. `unit` says what one value stands for."""
    groups = list(by_cue.values())
    h, p = stats.kruskal(*groups) if np.ptp(np.concatenate(groups)) else (0.0, 1.0)
    return {
        "unit": unit,
        "n": {cue: len(values) for cue, values in by_cue.items()},
        "means": {cue: float(np.mean(values)) for cue, values in by_cue.items()},
        "h": max(float(h), 0.0),
        "df": len(groups) - 1,
        "p": float(p) if h > 0 else 1.0,  # rounding can take H below 0, where p is undefined
    }


def paired_p(by_cue: Mapping[str, Sequence[float]]) -> float:
    """Return Friedman's p, or Wilcoxon's for two cues. Every cue lists the same participants."""
    table = np.array(list(by_cue.values()))
    if not np.ptp(table, axis=0).any():
        return 1.0
    test = stats.friedmanchisquare if len(table) > 2 else stats.wilcoxon
    return float(test(*table).pvalue)
