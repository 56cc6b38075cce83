import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.classification import class_distinctiveness
from pyriemann.geometry.distance import distance_riemann
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.mean import mean_riemann
from sklearn.covariance import ledoit_wolf

import rtbci
from rtbci.dsp.covariance import shrunk_covariance
from rtbci.dsp.distinctiveness import chance
from rtbci.dsp.means import RunningMean
from rtbci.dsp.riemann import Point

seeds = st.integers(0, 2**32 - 1)


def matrices(seed, count, size=6, gain=1.0, samples=40):
    rng = np.random.default_rng(seed)
    windows = rng.standard_normal((count, size, samples)) * rng.lognormal(0, 0.2, (count, size, 1))
    windows[:, 0] *= gain
    return windows @ windows.swapaxes(1, 2) / samples


@given(seeds, st.integers(3, 300), st.integers(1, 64), st.sampled_from([1e-3, 1, 1e3]))
def test_covariance_is_scikit_learns(seed, samples, channels, scale):
    rng = np.random.default_rng(seed)
    window = scale * rng.normal(3, 1, (samples, channels)) @ rng.normal(size=(channels, channels))
    expected = ledoit_wolf(window)[0]
    np.testing.assert_allclose(shrunk_covariance(window), expected, atol=1e-8 * expected.max())


def test_a_flat_window_has_no_covariance_and_one_sine_an_invertible_one():
    assert shrunk_covariance(np.full((100, 4), 800.0)) is None
    square_wave = np.outer((-1.0) ** np.arange(100), np.ones(4))
    assert np.linalg.eigvalsh(shrunk_covariance(square_wave)).min() > 0


@given(seeds, st.floats(0, 1))
def test_distance_and_geodesic_are_pyriemanns(seed, fraction):
    a, b = matrices(seed, 2)
    between, length = Point.at(a).towards(b, fraction)
    assert Point.at(a).distance(b) == pytest.approx(distance_riemann(a, b))
    assert length == pytest.approx(Point.at(b).distance(a))
    np.testing.assert_allclose(between.matrix, geodesic_riemann(a, b, fraction), atol=1e-9)
    np.testing.assert_allclose(between.exp(between.log(b)).matrix, b, atol=1e-9)


@given(seeds, st.integers(1, 30), st.sampled_from([7, 40]))
def test_the_mean_is_pyriemanns_even_for_matrices_far_apart(seed, count, samples):
    covariances = matrices(seed, count, samples=samples)
    expected = mean_riemann(covariances, maxiter=500, tol=1e-10)
    assert distance_riemann(rtbci.riemannian_mean(covariances), expected) < 1e-4


@pytest.mark.parametrize("classes", [2, 3, 4])
def test_class_dis_is_pyriemanns(classes):
    groups = [matrices(seed, 8 + seed, gain=1 + seed) for seed in range(classes)]
    labels = np.repeat(range(classes), [len(group) for group in groups])
    expected = class_distinctiveness(np.concatenate(groups), labels)
    assert rtbci.class_dis(*groups) == pytest.approx(expected, rel=1e-5)


@given(seeds)
def test_the_metrics_ignore_how_channels_are_mixed(seed):
    a, b = matrices(seed, 5), matrices(seed + 1, 6, gain=2)
    mix = np.random.default_rng(seed).normal(size=(6, 6)) + 5 * np.eye(6)
    assert rtbci.rest_dis(mix @ a @ mix.T, mix @ b @ mix.T) == pytest.approx(rtbci.rest_dis(a, b))
    assert rtbci.class_stab(mix @ a @ mix.T) == pytest.approx(rtbci.class_stab(a))


def test_a_running_mean_keeps_up_on_a_small_budget():
    covariances, running = matrices(3, 300, samples=15), RunningMean(2e-3)
    for count, matrix in enumerate(covariances, start=1):
        running.add(matrix)
        for _ in range(16):
            running.refine(budget=4)
        if count in (3, 10, 50, 300):
            exact = mean_riemann(covariances[:count])
            spread = np.mean([distance_riemann(each, exact) for each in covariances[:count]])
            assert running.cluster.spread == pytest.approx(spread, rel=2e-3)
            assert running.cluster.mean.distance(exact) < 5e-3 * spread


@pytest.mark.parametrize("gain", [1.0, 2.0])
def test_the_chance_level_is_that_of_a_full_permutation_test(gain):
    a, b = matrices(1, 10), matrices(2, 10, gain=gain)
    rng, labels = np.random.default_rng(0), np.repeat([0, 1], 10)
    pooled = np.concatenate([a, b])
    shuffled = [class_distinctiveness(pooled, rng.permutation(labels)) for _ in range(1000)]
    assert rtbci.chance_level(a, b) == pytest.approx(np.quantile(shuffled, 0.95), rel=0.05)


def test_noise_beats_chance_one_time_in_twenty():
    p_values = [chance(np.split(matrices(seed, 16), 2), 1.0).p_value for seed in range(200)]
    assert 2 <= sum(p <= 0.05 for p in p_values) <= 20


@pytest.mark.parametrize("wrong", [np.eye(3), np.zeros((4, 3, 3)), np.ones((1, 3, 3))])
def test_what_is_no_class_of_covariances_is_refused(wrong):
    with pytest.raises(rtbci.InputError):
        rtbci.class_stab(wrong)


def test_epochs_of_one_block_do_not_count_as_independent():
    def in_blocks(seed):
        gains = np.random.default_rng(seed).lognormal(0, 0.3, 10)
        return np.concatenate([matrices(10 * seed + n, 8, gain=g) for n, g in enumerate(gains)])

    blocks = [np.repeat(range(5), 8).tolist()] * 2
    p_values = [chance(np.split(in_blocks(seed), 2), 1.0, blocks).p_value for seed in range(100)]
    assert sum(p <= 0.05 for p in p_values) <= 11
