import numpy as np
import pytest

from rtbci.dsp.stamps import repair_stamps

TRUE = 100 + np.arange(500) / 250


def repair(stamps):
    return repair_stamps(stamps, None, 250, 0.04, is_final=True)


@pytest.mark.parametrize("wild", [np.inf, -np.inf, np.nan, 0.0, 1e308, -1e308, 1.7e9, 110.0])
@pytest.mark.parametrize("where", [[0], [1], [250], [498], [499], [7, 9], range(200, 225)])
def test_wild_stamps_get_their_true_times(wild, where):
    stamps = TRUE.copy()
    stamps[list(where)] = wild
    repaired, count = repair(stamps)
    np.testing.assert_allclose(repaired, TRUE, rtol=0, atol=1e-9)
    assert count == len(where)


@pytest.mark.parametrize("wild", [np.nan, 0.0])
def test_a_long_stretch_without_stamps_is_no_jump(wild):
    stamps = TRUE.copy()
    stamps[100:400] = wild
    repaired, count = repair(stamps)
    np.testing.assert_allclose(repaired, TRUE, rtol=0, atol=1e-9)
    assert count == 300


def test_a_clock_that_restarts_at_zero_is_left_alone():
    stamps = np.concatenate((TRUE, TRUE - 100))
    assert repair(stamps).stamps.tolist() == stamps.tolist()


@pytest.mark.parametrize("step", [0.06, 0.5, 3.0, 1.7e9, -0.5, -50.0])
def test_a_gap_or_a_jump_is_left_alone(step):
    stamps = TRUE + step * (np.arange(500) >= 250)
    repaired, count = repair(stamps)
    assert (repaired.tolist(), count) == (stamps.tolist(), 0)


def test_a_wild_stamp_beside_a_gap_leaves_the_gap():
    stamps = TRUE + 2.0 * (np.arange(500) >= 250)
    spoilt = np.where(np.arange(500) == 249, 1e9, stamps)
    np.testing.assert_allclose(repair(spoilt).stamps, stamps, rtol=0, atol=1e-9)
