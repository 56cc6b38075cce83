import numpy as np
import pytest
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space
from scipy import stats

import rtbci
from rtbci.dsp.separation import Blocks, separation, separation_interval

DESIGNS = {"8": ((8, 8), 1), "32": ((32, 32), 1), "unequal": ((5, 20, 9), 1), "blocks": ((6, 6), 5)}


def classes(rng, design, effect, features=21):
    """Return classes whose true δ² / σ² is `effect`. A block has up to `most` epochs, all alike."""
    sizes, most = DESIGNS[design]
    found = []
    for label, size in enumerate(sizes):
        numbers = np.repeat(range(size), rng.integers(1, most + 1, size))
        shared, own = rng.normal(size=(size, features)), rng.normal(size=(len(numbers), features))
        vectors = (shared[numbers] + own) / np.sqrt(2) + 3
        vectors[:, label] += np.sqrt(effect * features / 2)
        found.append(Blocks.of(vectors, numbers))
    return found


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("effect", [0, 0.1, 0.6])
def test_the_average_is_the_true_value(design, effect):
    rng = np.random.default_rng(0)
    values = [separation(*classes(rng, design, effect)).value for _ in range(300)]
    assert np.mean(values) == pytest.approx(effect, abs=3 * stats.sem(values))


@pytest.mark.parametrize("design", ["8", "blocks"])
def test_the_interval_holds_the_true_value(design):
    rng = np.random.default_rng(0)
    low, high = np.transpose([separation_interval(*classes(rng, design, 0.6)) for _ in range(200)])
    assert 0.91 <= np.mean((low < 0.6) & (high > 0.6)) <= 0.99


def test_it_is_the_formula_in_pyriemanns_tangent_space():
    epochs = np.random.default_rng(0).normal(size=(70, 6, 100))
    epochs[:30, 0] *= 0.6
    matrices = rtbci.covariances(epochs)
    a, b = np.split(tangent_space(matrices, mean_riemann(matrices)), [30])
    var_a, var_b = (each.var(axis=0, ddof=1).sum() for each in (a, b))
    square = np.sum((a.mean(axis=0) - b.mean(axis=0)) ** 2) - var_a / 30 - var_b / 40
    found = rtbci.class_dis_corrected(matrices[:30], matrices[30:])
    # The denominator's own correction is under 1 % with so many trials.
    assert 0.99 < found / (square / ((var_a + var_b) / 2)) < 1


def test_copies_within_a_block_add_nothing_and_one_block_gives_no_value():
    a, b = np.split(rtbci.covariances(np.random.default_rng(0).normal(size=(12, 3, 100))), 2)
    thrice, labels = [np.repeat(each, 3, axis=0) for each in (a, b)], np.repeat(list("abcdef"), 3)
    found = rtbci.rest_dis_corrected(*thrice, blocks=[labels, labels])
    assert found == pytest.approx(rtbci.rest_dis_corrected(a, b), abs=1e-3)
    assert np.isnan(rtbci.rest_dis_corrected(a, b, blocks=[[1] * 6, range(6)]))
    with pytest.raises(rtbci.InputError, match="a label for each matrix"):
        rtbci.rest_dis_corrected(a, b, blocks=[range(6)])


@pytest.mark.parametrize(("block", "replaces"), [(2, False), (2, True), (3, False)])
def test_a_window_that_stands_in_counts_as_an_epoch_would(block, replaces):
    vectors, numbers = np.random.default_rng(0).normal(size=(7, 5)), [0, 0, 0, 1, 2, 2, block]
    kept = [0, 1, 2, 3, 6] if replaces else list(range(7))
    expected = Blocks.of(vectors[kept], np.take(numbers, kept)).moments

    found = Blocks.of(vectors[:6], numbers[:6]).moments_with(vectors[6], block == 2, replaces)

    np.testing.assert_allclose(found.mean, expected.mean)
    assert (found.error, found.variance) == pytest.approx((expected.error, expected.variance))
