"""Tests whether a group's accuracy and dispersion differ between methods, and between tasks.

Everybody has both sides of a comparison, so verdicts rest on paired t-tests. Alonso-Valerdi et al.
(2015) use Kruskal-Wallis, on figures that can differ between the methods on noise too. That p
stands beside ours as `p_as_in_paper`.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from rtbci.analysis.chance import add_holm
from rtbci.analysis.contrasts import contrast
from rtbci.analysis.features.cue_tests import FEWEST_PARTICIPANTS, kruskal_wallis
from rtbci.analysis.features.extraction import DOMAINS, METHODS
from rtbci.analysis.features.selection import INFLATED
from rtbci.analysis.features.trials import TASK_PREFIXES
from rtbci.arrays import Floats
from rtbci.messages import Json

Key = tuple[str, str, str | None]  # task, method, cue
Cases = Mapping[str, Json]  # one case of each participant who has it

_PAIRS = [
    *(((task, "all_embracing"), (task, "standard")) for task in TASK_PREFIXES),
    *((("preparation", method), ("imagery", method)) for method in METHODS),
]


def compare_cases(found: Mapping[Key, Cases]) -> Json:
    """Return the differences within participants. Accuracy is one family, dispersion another."""
    families = {
        "contrasts": list(_differences(found, "accuracy")),
        "dispersion_contrasts": [test for each in DOMAINS for test in _differences(found, each)],
    }
    for tests in families.values():
        add_holm(tests)
    return families


def _differences(found: Mapping[Key, Cases], measure: str) -> Iterator[Json]:
    for case, baseline in _PAIRS:
        a, b = found.get((*case, None), {}), found.get((*baseline, None), {})
        table = np.array([[_values(b[p], measure), _values(a[p], measure)] for p in a if p in b])
        complete = table[np.isfinite(table[..., 0]).all(axis=1)] if len(table) else table
        if len(complete) < 2:
            continue
        (first, second), papers = complete.T
        test, is_enough = contrast(first, second, True), len(first) >= FEWEST_PARTICIPANTS
        as_in_paper = kruskal_wallis(dict(zip("ab", papers, strict=True)), "participant")["p"]
        yield {
            "measure": measure if measure == "accuracy" else f"dispersion in {measure}",
            "case": case,
            "minus": baseline,
            "n": len(first),
            "mean": test["difference"],
            "interval": test["interval"] if np.ptp(second - first) else [test["difference"]] * 2,
            "p": test["p"] if is_enough else math.nan,
            "p_as_in_paper": as_in_paper if is_enough else math.nan,
        }


def _values(case: Json, measure: str) -> Floats:
    """Return the figure that we test, and the one that the paper does."""
    if measure == "accuracy":
        return np.array([case["accuracy"], case[INFLATED]], float)
    own, shuffled = np.array(
        [case[k][measure] for k in ("dispersion", "shuffled_dispersion")], float
    )
    return np.array([own - shuffled, own])
