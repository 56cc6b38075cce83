"""The true rate, the room on the disk, and the edges on a photodiode."""

import shutil
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from rtbci.messages import Samples
from rtbci.preflight.clocks import check_rate, measure_rate
from rtbci.preflight.diode import flash_delays
from rtbci.preflight.disk import check_disk
from tests.support import eeg_info


def hear(rate, stamp_rate=None, chunk=5, delay=lambda due: due):
    numbers = np.arange(round(2 * rate) // chunk * chunk).reshape(-1, chunk)
    arrivals = np.maximum.accumulate(delay(numbers[:, -1] / rate)) + 1e-6 * np.arange(len(numbers))
    chunks = (Samples(each / (stamp_rate or rate), np.zeros((chunk, 1))) for each in numbers)
    return list(zip(arrivals, chunks, strict=True))


@pytest.mark.parametrize("stamp_rate", [128, 256])
def test_a_gross_mismatch_fails_with_both_numbers_whatever_the_stamps_say(stamp_rate):
    found = check_rate(measure_rate(hear(256, stamp_rate)), eeg_info(128))
    assert (found.level, found.is_wrong_input) == ("failure", True)
    assert "declares 128 Hz and delivers 256.0 Hz" in found.text


@pytest.mark.parametrize(("rate", "level"), [(250.003, "ok"), (260, "warning"), (200, "failure")])
def test_a_small_mismatch_does_not_fail(rate, level):
    measured = measure_rate(hear(rate))
    assert measured.hertz == pytest.approx(rate, rel=1e-9)
    assert check_rate(measured, eeg_info(250)).level == level


@pytest.mark.parametrize(
    "delay",
    [
        lambda due: np.maximum(due, 1.2),
        lambda due: np.where((due > 0.5) & (due < 1.5), 1.5, due),
        lambda due: np.ceil(due / 0.3) * 0.3,
        lambda due: due + np.random.default_rng(0).exponential(0.05, len(due)),
    ],
    ids=["backlog", "stall", "bursts", "busy"],
)
def test_late_chunks_are_no_wrong_rate(delay):
    assert check_rate(measure_rate(hear(250, delay=delay)), eeg_info(250)).level == "ok"


def test_too_few_chunks_warn():
    assert check_rate(measure_rate(hear(250, chunk=250)), eeg_info(250)).level == "warning"


@pytest.mark.parametrize(("free", "level"), [(1e9, "failure"), (2e9, "warning"), (4e9, "ok")])
def test_the_disk_must_hold_the_runs(tmp_path, monkeypatch, free, level):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=free))
    info = eeg_info(5000, ("E",) * 64, "float32")
    found = check_disk(tmp_path / "数据 étude" / "sub-01", info, 1000)
    assert (found.level, found.is_wrong_input) == (level, False)
    assert "1,335 MB" in found.text
    assert not list(tmp_path.iterdir())


def test_a_folder_that_cannot_be_made_is_a_wrong_input(tmp_path):
    (tmp_path / "file").touch()
    found = check_disk(tmp_path / "file" / "out", eeg_info(), 1)
    assert (found.level, found.is_wrong_input) == ("failure", True)


FLIPS = 1 + np.cumsum(np.random.default_rng(0).uniform(0.8, 1, 20))
TIMES = np.arange(22_000) / 1000


def light(delays):
    since = TIMES[:, None] - (FLIPS + delays)
    return ((since >= 0) & (since < 0.2)).sum(axis=1).astype(float)


@pytest.mark.parametrize("gain", [3000, -1e-3])
@pytest.mark.parametrize("is_high_passed", [False, True])
def test_edges_are_found_through_noise_spikes_and_a_high_pass(gain, is_high_passed):
    rng = np.random.default_rng(1)
    delays = rng.uniform(0.02, 0.04, len(FLIPS))
    diode = light(delays)
    if is_high_passed:
        diode = lfilter(*butter(1, 3, "high", fs=1000), diode)
    diode += rng.normal(0, 0.02, len(diode)) + 0.04 * np.sin(2 * np.pi * 50 * TIMES) + 7
    diode[::701], diode[350::1500] = 20, np.nan
    np.testing.assert_allclose(flash_delays(TIMES, gain * diode, FLIPS), delays, atol=0.002)


def test_a_missed_flash_has_no_delay():
    delays = np.full(len(FLIPS), 0.03)
    delays[4] = 100
    assert np.flatnonzero(np.isnan(flash_delays(TIMES, light(delays), FLIPS))).tolist() == [4]


@pytest.mark.parametrize("seed", range(5))
def test_no_flash_is_seen_in_what_is_no_diode(seed):
    white = np.random.default_rng(seed).normal(size=len(TIMES))
    for other in (white, white.cumsum(), np.sin(63 * TIMES + seed), 0 * white, white * np.nan):
        assert np.isnan(flash_delays(TIMES, other, FLIPS)).all()
