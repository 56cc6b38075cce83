"""The kinds that read ROIs, against SciPy and plain arithmetic."""

import numpy as np
import pytest
from scipy.stats import pearsonr

from tests.signals.bold_runs import bold_protocol, by_volume, volumes_of

CORRELATION = {"kind": "roi_correlation", "between": ["a", "b"], "window": 10, "denoise": False}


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


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        (CORRELATION | {"between": ["a"]}, "two ROIs"),
        (CORRELATION | {"between": ["a", "d"]}, "no ROI 'd'"),
        (CORRELATION | {"window": 3}, "at least 5"),
    ],
)
def test_wrong_settings_are_refused(signal, message):
    with pytest.raises(ValueError, match=message):
        bold_protocol(x=signal)
