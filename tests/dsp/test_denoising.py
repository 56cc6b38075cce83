"""The GLM against statsmodels, its task response against nilearn, and the finding of spikes."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from rtbci.dsp.denoising import drift_terms, find_spikes, hold_over_spikes, nuisance_in
from rtbci.dsp.hrf import step_response


@pytest.mark.parametrize("seed", range(3))
def test_the_nuisance_is_that_of_statsmodels_on_a_series_with_gaps(seed):
    rng = np.random.default_rng(seed)
    numbers = np.delete(np.arange(90.0), [20, 21, 50])
    task = (numbers // 10 % 2)[:, None]
    group = rng.normal(size=(87, 3)).cumsum(axis=0) * [1, 1e-3, 50] + [0, 0, 900]
    noise = np.convolve(rng.normal(size=87), [1, 0.6, 0.3], "same")
    series = 1000 + 2 * task[:, 0] + group @ [1, 500, 0] + noise
    fitted = numbers != 33

    design, known = sm.add_constant(np.column_stack([task, group]))[fitted], series[fitted]
    rho = sm.tsa.acf(sm.OLS(known, design).fit().resid, nlags=1)[1]
    lags = np.abs(numbers[fitted] - numbers[fitted, None])
    fit = sm.GLS(known, design, sigma=rho**lags).fit()
    weight = 1 - stats.f.ppf(0.95, 3, fit.df_resid) / fit.f_test(np.eye(5)[2:]).fvalue
    assert rho > 0.1
    assert 0.5 < weight < 1
    expected = weight * (group - group[fitted].mean(axis=0)) @ fit.params[2:]
    found = nuisance_in(series, numbers, task, [group], fitted)
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_an_unrelated_nuisance_is_seldom_subtracted():
    rng, numbers, every = np.random.default_rng(0), np.arange(80.0), np.ones(80, dtype=bool)
    task = (numbers // 10 % 2)[:, None]
    draws = ((rng.normal(size=80), rng.normal(size=(80, 6)) + task) for _ in range(400))
    used = [nuisance_in(noise, numbers, task, [group], every).any() for noise, group in draws]
    assert 0.02 < np.mean(used) < 0.09


def test_constant_and_repeated_regressors_change_nothing():
    rng, numbers, every = np.random.default_rng(0), np.arange(60.0), np.ones(60, dtype=bool)
    group, no_task = rng.normal(size=(60, 1)), np.empty((60, 0))
    series = 3 * group[:, 0] + rng.normal(size=60)
    padded = np.column_stack([group, group, np.full(60, 0.1)])
    plain, found = (nuisance_in(series, numbers, no_task, [g], every) for g in (group, padded))
    assert plain.std() > 2
    np.testing.assert_allclose(found, plain, atol=1e-9)


def test_a_long_run_has_more_terms_of_drift():
    assert [drift_terms(np.arange(0, end, 2.0)).shape[1] for end in (100, 200, 620)] == [1, 2, 5]


def test_the_response_is_nilearns():
    first_level = pytest.importorskip("nilearn.glm.first_level")
    times = np.arange(0, 80, 2.0)
    expected, _ = first_level.compute_regressor(np.array([[20.0], [20.0], [1.0]]), "spm", times)
    block = step_response(times - 20) - step_response(times - 40)
    np.testing.assert_allclose(block, expected[:, 0], atol=0.02)


def test_a_spike_is_held_over_and_a_true_jump_is_one_volume_late():
    series = np.random.default_rng(1).uniform(-1, 1, 60)
    series[[0, 20]] += 30
    series[40:] += 30
    assert np.flatnonzero(find_spikes(series)).tolist() == [0, 20]
    assert hold_over_spikes(series)[[0, 20]].tolist() == series[[1, 19]].tolist()
    newest = [hold_over_spikes(series[: last + 1])[-1] for last in (20, 21, 40, 41)]
    assert newest == series[[19, 21, 39, 41]].tolist()
