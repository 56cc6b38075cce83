"""The kinds that read ROIs, against SciPy and plain arithmetic."""

import numpy as np
import pytest
from scipy.stats import pearsonr

from tests.signals.bold_runs import bold_protocol, by_volume, volumes_of

CORRELATION = {"kind": "roi_correlation", "between": ["a", "b"], "window": 10, "denoise": False}
CHANGE = {"kind": "bold_change", "roi": "a", "denoise": False}
SCALED = {"kind": "adaptive_scale", "signal": "value", "last": "30 s"}


def intensities(count=40, seed=0):
    rng = np.random.default_rng(seed)
    return 1000 + rng.normal(size=(count, 3)) + rng.normal(size=(count, 1))


def test_the_correlation_is_scipys_over_the_usable_volumes():
    values = intensities()
    values[20], values[22] = 5000, 0  # a jolt, and an exporter's failure
    volumes = volumes_of(values, moved=[20], missing=[24])
    r = by_volume(bold_protocol(r=CORRELATION), volumes, count=44)["r"]
    for last in (7, 9, 19, 21, 23, 30, 39):
        used = [n for n in range(max(0, last - 9), last + 1) if n not in (20, 22, 24)]
        assert r[last] == pytest.approx(pearsonr(*values[used, :2].T).statistic)
    too_few, unusable, stale = [*range(7), *range(25, 30)], [20, 22], [42, 43]
    assert np.flatnonzero(np.isnan(r)).tolist() == sorted(too_few + unusable + stale)


def test_a_constant_roi_has_no_correlation():
    values = intensities()
    values[:, 1] = 1000.1
    assert np.isnan(by_volume(bold_protocol(r=CORRELATION), volumes_of(values))["r"]).all()


def test_the_change_is_against_the_end_of_the_last_rest():
    a = (values := intensities())[:, 0]
    change = by_volume(bold_protocol(x=CHANGE), volumes_of(values))["x"]
    assert np.isnan(change[:9]).all()
    assert change[25] == pytest.approx(a[23:26].mean() / a[4:10].mean() - 1)
    assert change[35] == pytest.approx(a[33:36].mean() / a[24:30].mean() - 1)


def scaled(values, moved=(), **settings):
    protocol = bold_protocol(x=SCALED | settings, value={"kind": "roi_value", "roi": "a"})
    return by_volume(protocol, volumes_of(values, moved=moved))["x"]


def test_the_scale_follows_the_recent_range_whatever_the_unit():
    a = (values := intensities())[:, 0]
    found = scaled(values, moved=[10])
    assert np.flatnonzero(np.isnan(found)).tolist() == [0, 1, 2, 3, 4, 10]
    for n in range(26, 40):
        low, high = np.percentile(np.repeat(a[n - 15 : n], 2), [5, 95])  # two ticks a volume
        assert found[n] == pytest.approx(np.interp(a[n], [low, high], [0, 1]))
    np.testing.assert_allclose(scaled(3 * values - 50, moved=[10]), found, atol=1e-9)


def test_noise_fills_the_scale_unless_it_has_a_least_range():
    assert np.nanmax(scaled(intensities())) == 1
    assert np.nanmax(scaled(intensities(), least_range=50)) < 0.2
    assert np.isnan(scaled(np.ones((20, 3)))).all()


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (CORRELATION | {"between": ["a"]}, "two ROIs"),
        (CORRELATION | {"between": ["a", "d"]}, "no ROI 'd'"),
        (CORRELATION | {"window": 3}, "at least 5"),
        (CORRELATION | {"denoise": {"nuisance": "b"}}, "would leave nothing"),
        (CHANGE | {"denoise": {"nuisance": ["c", "white"]}}, "no ROI 'white'"),
        (SCALED | {"last": "2 s"}, "Use 10 to 1800 s"),
    ],
)
def test_wrong_settings_are_refused(signal, message):
    with pytest.raises(ValueError, match=message):
        bold_protocol(x=signal)
