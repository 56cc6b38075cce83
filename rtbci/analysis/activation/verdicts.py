"""Says which of one participant's measures differ from chance."""

import math
from collections.abc import Mapping

from scipy import stats

from rtbci.analysis.activation.measures import describe, tested_part
from rtbci.analysis.chance import ALPHA, add_holm
from rtbci.messages import Json

FEWEST_BLOCKS = 3


def add_verdicts(tasks: Mapping[str, Json]) -> None:
    """Give each task's `csp`, and each other measure's `test`, a p-value and `is_significant`.

    Holm's correction treats the tasks' ERD as one family, and the other measures as another.
    """
    with_erd = [task for task in tasks.values() if task["csp"]]
    add_holm(task["csp"] for task in with_erd)
    for task in with_erd:
        task["csp"]["is_significant"] &= task["measures"]["erd"]["mean"] > 0
    tests = []
    for task in tasks.values():
        for key, measure in task["measures"].items():
            if key != "erd" and not describe(key).is_in_sample:
                measure["test"] = {"p": _against_zero(tested_part(measure))}
                tests.append(measure["test"])
    add_holm(tests)


def _against_zero(estimate: Json) -> float:
    """Return the two-sided p of the t-test that agrees with the estimate's interval."""
    if estimate["n"] < FEWEST_BLOCKS or not estimate["high"] > estimate["mean"]:
        return math.nan
    df = estimate["n"] - 1
    error = (estimate["high"] - estimate["mean"]) / stats.t.ppf(1 - ALPHA / 2, df)
    return float(2 * stats.t.sf(abs(estimate["mean"]) / error, df))
