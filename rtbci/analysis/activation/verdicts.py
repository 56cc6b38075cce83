"""Says which of one participant's measures, or a group's, differ from chance."""

import math
from collections.abc import Mapping

from scipy import stats

from rtbci.analysis.activation.measures import describe, tested_part
from rtbci.analysis.chance import ALPHA, add_holm
from rtbci.arrays import Floats
from rtbci.messages import Json

FEWEST_BLOCKS = 3
LEAST_PARTICIPANTS = 3
NO_SPREAD = 1e-10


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
                measure["test"] = {"p": _p_of_interval(tested_part(measure))}
                tests.append(measure["test"])
    add_holm(tests)


def against_zero(values: Floats) -> Json | None:
    """Test the participants' values against zero by Student's t. None if too few, or all equal.

    The effect size is Cohen's d = mean / SD. On differences, this is the paired test with d_z.
    """
    if len(values) < LEAST_PARTICIPANTS or values.std() < NO_SPREAD:
        return None
    test = stats.ttest_1samp(values, 0)
    low, high = test.confidence_interval()
    return {
        "n": len(values),
        "mean": float(values.mean()),
        "low": float(low),
        "high": float(high),
        "t": float(test.statistic),
        "df": int(test.df),
        "p": float(test.pvalue),
        "d": float(values.mean() / values.std(ddof=1)),
    }


def _p_of_interval(estimate: Json) -> float:
    """Return the two-sided p of the t-test that agrees with the estimate's interval."""
    if estimate["n"] < FEWEST_BLOCKS or not estimate["high"] > estimate["mean"]:
        return math.nan
    df = estimate["n"] - 1
    error = (estimate["high"] - estimate["mean"]) / stats.t.ppf(1 - ALPHA / 2, df)
    return float(2 * stats.t.sf(abs(estimate["mean"]) / error, df))
