"""The tests between arms: against pingouin and SciPy, and their rate of false positives."""

import numpy as np
import pytest
from scipy import stats

from rtbci.analysis.groups.statistics import association, compare, with_holm


def test_three_arms_agree_with_pingouin():
    import pandas as pd
    import pingouin

    rng = np.random.default_rng(0)
    groups = {"a": rng.normal(0, 1, 9), "b": rng.normal(2, 3, 14), "c": rng.normal(0, 2, 6)}
    long = pd.DataFrame([(k, v) for k, each in groups.items() for v in each], columns=["arm", "y"])
    theirs = pingouin.pairwise_tests(long, "y", between="arm", correction=True, padjust="holm")
    theirs.columns = theirs.columns.str.replace("-", "_")

    ours = with_holm({"y": compare(groups)})["y"]

    found = [[each.p, each.p_holm, each.hedges_g] for each in ours]
    np.testing.assert_allclose(found, theirs[["p_unc", "p_corr", "hedges"]], rtol=1e-9)


def test_one_in_twenty_studies_without_an_effect_finds_one():
    rng = np.random.default_rng(1)
    draws = [compare({"a": rng.normal(0, 3, 8), "b": rng.normal(0, 1, 16)})[0] for _ in range(2000)]

    assert np.mean([each.is_significant for each in draws]) == pytest.approx(0.05, abs=0.015)
    assert all(each.is_significant != (each.low < 0 < each.high) for each in draws)


def test_many_exploratory_tests_find_no_more(monkeypatch):
    monkeypatch.setattr("gc.collect", lambda: 0)  # statsmodels calls it with each correction
    rng, raw, corrected = np.random.default_rng(2), [], []
    for _ in range(300):
        family = with_holm({k: compare(dict(enumerate(rng.normal(size=(3, 8))))) for k in "wxyz"})
        tests = [each for contrasts in family.values() for each in contrasts]
        raw.append(any(each.p < 0.05 for each in tests))
        corrected.append(any(each.is_significant for each in tests))

    assert np.mean(raw) > 0.3
    assert 0.01 < np.mean(corrected) < 0.075


def test_too_few_or_constant_values_give_no_contrast():
    assert compare({"a": [1, 2], "b": [3, 4, 6]}) == []
    assert compare({"a": [1, 1, 1], "b": [2, 2, 2]}) == []
    [only] = compare({"a": [1, 2, 3], "b": [], "c": [2, 2, 2]})
    assert (only.first, only.second) == ("a", "c")


def test_guesses_are_tested_as_fisher_would():
    assert association([[8, 2, 0], [1, 5, 0]]) == stats.fisher_exact([[8, 2], [1, 5]]).pvalue
    assert association([[4, 0], [5, 0]]) is None
    cells = [(a, b, 4 - a - b) for a in range(4) for b in range(4) if 0 <= 4 - a - b <= 3]
    chances = stats.multivariate_hypergeom.pmf(cells, [3, 3, 3], 4)
    exact = chances[chances <= chances[cells.index((3, 1, 0))] + 1e-12].sum()
    assert association([[3, 1, 0], [0, 2, 3]]) == pytest.approx(exact, abs=0.015)
