"""Tests across participants. A table is (participants, levels), with NaN for what is missing."""

import numpy as np
from scipy import stats

from rtbci.arrays import Floats
from rtbci.messages import Json

LEAST_PARTICIPANTS = 3
_NO_SPREAD = 1e-10


def against_zero(values: Floats) -> Json | None:
    """Student's t with Cohen's d. On differences, this is the paired test with d_z."""
    if len(values) < LEAST_PARTICIPANTS or values.std() < _NO_SPREAD:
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


def repeated_anova(table: Floats) -> Json | None:
    """One-way, on a table without gaps. `p` has Greenhouse and Geisser's correction."""
    import pandas
    from statsmodels.stats.anova import AnovaRM

    people, levels = table.shape
    if people < LEAST_PARTICIPANTS:
        return None
    spread = np.cov(table - table.mean(axis=1, keepdims=True), rowvar=False)
    if np.trace(spread) < _NO_SPREAD:
        return None
    person, level = np.indices(table.shape).reshape(2, -1)
    long = pandas.DataFrame({"value": table.ravel(), "person": person, "level": level})
    f, df, df_error, p = AnovaRM(long, "value", "person", ["level"]).fit().anova_table.iloc[0]
    epsilon = np.trace(spread) ** 2 / ((levels - 1) * np.sum(spread**2))
    return {
        "n": people,
        "F": float(f),
        "df": [round(df), round(df_error)],
        "epsilon": float(epsilon),
        "p_sphericity_assumed": float(p),
        "p": float(stats.f.sf(f, epsilon * df, epsilon * df_error)),
        "partial_eta_squared": float(f * df / (f * df + df_error)),
    }
