import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import periodogram, sosfilt, sosfilt_zi

from rtbci.dsp.decimation import Decimator, anti_alias, decimation_factor
from rtbci.dsp.filters import Filter, band_pass
from rtbci.dsp.ring import Ring
from rtbci.dsp.spectrum import Periodogram


@given(st.integers(1, 20), st.lists(st.integers(0, 50), max_size=30))
def test_a_ring_holds_the_newest_rows(capacity, sizes):
    ring, rows = Ring(capacity, 1), np.arange(sum(sizes), dtype=float)[:, None]
    for chunk in np.split(rows, np.cumsum(sizes, dtype=int)):
        ring.append(chunk)
        oldest = max(0, ring.count - capacity)
        np.testing.assert_array_equal(ring.between(oldest, ring.count), rows[oldest : ring.count])
        assert ring.between(oldest - 1, ring.count) is None
        assert ring.between(oldest, ring.count + 1) is None


@given(st.lists(st.integers(0, 500), max_size=10).map(sorted))
def test_a_filter_in_chunks_is_scipys_in_one_piece(cuts):
    eeg = np.random.default_rng(0).normal(30_000, 20, (500, 3))
    sections = band_pass((8, 30), 250)
    step = Filter(sections)
    expected, _ = sosfilt(sections, eeg, axis=0, zi=sosfilt_zi(sections)[:, :, None] * eeg[0])
    filtered = np.concatenate([step(chunk) for chunk in np.split(eeg, cuts)])
    np.testing.assert_allclose(filtered, expected, rtol=0, atol=1e-8)
    assert np.abs(expected).max() < 100  # the offset of 30 mV does not ring


@pytest.mark.parametrize(("rate", "factor"), [(160, 1), (399, 1), (400, 2), (512, 2), (5000, 25)])
def test_decimation_leaves_at_least_200_hz(rate, factor):
    assert decimation_factor(rate) == factor


@given(st.sampled_from([2, 5, 25, 100]), st.lists(st.integers(0, 1500), max_size=4).map(sorted))
def test_decimation_is_scipys_filter_and_every_nth_sample(factor, cuts):
    eeg = np.random.default_rng(0).normal(30_000, 20, (1500, 3))
    sections, decimator = anti_alias(factor), Decimator(factor)
    expected, _ = sosfilt(sections, eeg, axis=0, zi=sosfilt_zi(sections)[:, :, None] * eeg[0])
    kept = np.concatenate(list(map(decimator, np.split(eeg, cuts), [0, *cuts])))
    np.testing.assert_allclose(kept, expected[factor - 1 :: factor], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("rate", "length"), [(160, 320), (250, 500), (204.8, 410), (250, 63), (250, 2000)]
)
def test_band_power_is_scipys_periodogram(rate, length):
    window = np.random.default_rng(1).normal(5000, 10, length)
    frequencies, density = periodogram(window, rate, "hamming")
    expected = density[(frequencies >= 8) & (frequencies <= 12)].sum() * frequencies[1]
    assert Periodogram((8, 12), rate, length)(window) == pytest.approx(expected, rel=1e-9)


def test_a_flat_line_has_no_power_at_any_offset():
    assert Periodogram((8, 12), 250, 500)(np.full(500, 1e9 / 3)) == 0
