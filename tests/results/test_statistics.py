"""The tests behind a verdict, against SciPy and statsmodels, and on known truths."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from benchmarks.claims.harness import is_too_often
from rtbci.results.estimates import holm, mean_of
from rtbci.results.trends import Sample, steady_change


def change_in(values, error=np.nan):
    return steady_change([[Sample(place, value, error) for place, value in enumerate(values)]])


def test_means_differences_and_corrections_agree_with_others():
    rng = np.random.default_rng(0)
    first, second, p_values = rng.normal(1, 1, 7), rng.normal(0, 3, 12), rng.random(6) / 4
    for ours, theirs in [
        (mean_of(first), stats.ttest_1samp(first, 0)),
        (mean_of(first).minus(mean_of(second)), stats.ttest_ind(first, second, equal_var=False)),
        (change_in(second), stats.ttest_1samp(np.diff(second), 0)),
    ]:
        assert ours.p_value == pytest.approx(theirs.pvalue)
        assert (ours.low, ours.high) == pytest.approx(tuple(theirs.confidence_interval()))
    assert holm(p_values.tolist()) == pytest.approx(multipletests(p_values, method="holm")[1])


def test_a_change_within_its_sampling_errors_is_the_least_squares_line():
    values = np.arange(6) + np.random.default_rng(0).normal(0, 0.1, 6)
    ours = change_in(values, error=1.0)
    assert ours.value == pytest.approx(stats.linregress(np.arange(6), values).slope)
    assert ours.error == pytest.approx(1 / np.sqrt(6 * np.var(np.arange(6))))


def test_three_runs_of_a_random_walk_are_seldom_learning():
    rng = np.random.default_rng(0)
    walks = rng.normal(0, 3, (1000, 3)).cumsum(axis=1) + rng.normal(size=(1000, 3))
    samples = ([Sample(place, value, 1.0) for place, value in enumerate(walk)] for walk in walks)
    assert not is_too_often(sum(steady_change([each], 27).sign > 0 for each in samples), 1000)


def test_ten_sessions_of_a_random_walk_are_no_learning():
    rng = np.random.default_rng(0)
    walks = rng.normal(size=(400, 10)).cumsum(axis=1) + rng.normal(0, 0.3, (400, 10))
    lines = [stats.linregress(np.arange(10), walk) for walk in walks]

    assert np.mean([line.slope > 0 and line.pvalue < 0.05 for line in lines]) > 0.2
    assert not is_too_often(sum(change_in(walk, 0.3).sign != 0 for walk in walks), 400)
    assert np.mean([change_in(walk + 2 * np.arange(10), 0.3).sign for walk in walks]) > 0.95
