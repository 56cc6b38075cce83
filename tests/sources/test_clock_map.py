import numpy as np
import pytest

from rtbci.sources.eeg.clock_map import ClockMap

TIMES = np.arange(0, 600, 0.05)


def corrections(lags, is_measured=True):
    lags = lags + np.random.default_rng(0).exponential(0.005, len(TIMES))
    clock, found = ClockMap(lags[0], is_measured), []
    for time, lag in zip(TIMES, lags, strict=True):
        clock.observe(time, lag, went_back=False)
        found.append(clock.correction)
    return np.array(found)


def test_good_stamps_are_left_alone_through_a_slow_spell_of_the_network():
    assert not corrections(np.where((TIMES > 20) & (TIMES < 25), 1.0, 0.03)).any()


@pytest.mark.parametrize(("drift", "error"), [(-0.01, 0.04), (1.2e-5, 0.03), (0.01, 0.1)])
def test_stamps_that_drift_are_kept_near_the_local_clock(drift, error):
    assert np.abs(corrections(drift * TIMES) - drift * TIMES).max() < error


@pytest.mark.parametrize("offset", [-1.7e9, 5000.0])
def test_stamps_on_another_clock_are_mapped(offset):
    np.testing.assert_allclose(corrections(offset + 0 * TIMES), offset, atol=0.025, rtol=0)


def test_a_sender_that_pauses_its_count_is_caught_up_with():
    assert corrections(np.where(TIMES > 20, 3.0, 0.0))[TIMES > 51] == pytest.approx(3, abs=0.03)


@pytest.mark.parametrize(("lag", "seconds"), [(3.0, 12), (0.4, 20), (9.0, 25)])
def test_late_samples_keep_their_stamps(lag, seconds):
    assert not corrections(np.where((TIMES > 20) & (20 + seconds > TIMES), lag, 0.03)).any()


def test_a_backlog_that_keeps_growing_is_never_taken_for_a_pause():
    assert np.abs(corrections(np.maximum(0.2 * (TIMES - 20), 0))).max() < 0.03
