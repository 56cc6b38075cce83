"""From samples to findings about channels."""

import mne
import msgspec
import numpy as np
import pytest
from msgspec.structs import replace
from scipy.signal import sawtooth

from rtbci.files.description import describe_eeg
from rtbci.preflight.quality import channel_quality, to_microvolts
from rtbci.preflight.signal import check_names, check_signal, without_dead
from tests.support import LABELS, eeg_info, noise

TIMES = np.arange(500)[:, None] / 250
SINES = 20 * np.sin(2 * np.pi * 10 * TIMES + np.arange(6))


def faults(data, info=None, needed=(0, 1), rig_states_unit=False):
    info = info or eeg_info()
    quality = channel_quality(to_microvolts([data], info), info)
    findings = check_signal(quality, info, needed, rig_states_unit)
    return {each.check: each for each in findings if each.level != "ok"}


def levels(*arguments, **options):
    return {check: each.level for check, each in faults(*arguments, **options).items()}


def declared(unit):
    return describe_eeg("test", LABELS, [unit] * 6, [""] * 6, 250, "float64")


@pytest.mark.parametrize(
    ("unit", "factor"), [("microvolts", 1), ("uV", 1), ("µV", 1), ("mV", 1e-3), ("V", 1e-6)]
)
def test_declared_units_give_the_same_amplitude(unit, factor):
    info = declared(unit)
    quality = channel_quality(to_microvolts([SINES * factor], info), info)
    assert [each.amplitude_uv for each in quality] == pytest.approx([20 / 2**0.5] * 6, rel=0.01)
    assert levels(SINES * factor, info) == {}


def test_a_missing_unit_warns_unless_the_rig_states_it():
    info = replace(eeg_info(), has_unit=False)
    assert levels(SINES, info) == {"amplitude": "warning"}
    assert levels(SINES, info, rig_states_unit=True) == {}


@pytest.mark.parametrize("data", [SINES, noise(2)], ids=["sines", "noise"])
@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3, 1e6])
def test_a_wrong_unit_fails_unless_the_rig_states_it(data, factor):
    wrong = (data + 4000) * factor
    found = faults(wrong)["amplitude"]
    assert (found.level, found.is_wrong_input) == ("failure", True)
    assert "flat" not in faults(wrong)
    assert levels(wrong, rig_states_unit=True)["amplitude"] == "warning"


@pytest.mark.parametrize("dtype", ["int16", "int32", "float64"])
def test_large_offsets_and_integers_change_nothing(dtype):
    clean = noise(2).round()
    data = (clean + np.array([30000, -30000, -800, -5400, 0, 32000])).astype(dtype)
    info = eeg_info(dtype=dtype)
    ours, theirs = (channel_quality(to_microvolts([d], info), info) for d in (data, clean))
    assert [q.amplitude_uv for q in ours] == pytest.approx([q.amplitude_uv for q in theirs])
    assert levels(data, info) == {}


def test_a_flat_channel_is_named_and_left_out_with_the_columns_that_are_no_eeg():
    labels = [*(f"E{n}" for n in range(1, 17)), "AccX", "Counter", "Battery"]
    info = describe_eeg("test", labels, ["uV"] * 19, ["EEG"] * 19, 250, "float32")
    data = noise(2, channels=19)
    data[:, 0], data[:, 16], data[:, 17], data[:, 18] = 0, 1, np.arange(500) % 256, 87

    (found,) = faults(data, info, needed=[1]).values()
    assert found.level == "warning"
    assert "on E1 (flat at 0 µV):" in found.text
    kept = without_dead(info, channel_quality(data, info)).is_eeg
    assert np.flatnonzero(kept).tolist() == list(range(1, 16))
    assert levels(data, info, needed=[0]) == {"flat": "failure"}
    assert levels(data * 0, info, needed=[]) == {"flat": "failure"}


@pytest.mark.parametrize(
    ("spoil", "state", "check", "if_needed"),
    [
        (lambda x: x[:, 5] * 1e-3, "flat", "flat", "failure"),
        (lambda x: np.nan, "missing", "flat", "failure"),
        (lambda x: -187_500, "railed", "flat", "failure"),
        (lambda x: np.minimum(3400 + 20 * x[:, 5], 3276.7), "railed", "flat", "failure"),
        (lambda x: np.minimum(900 + 20 * x[:, 5], 1000), "railed", "railed", "warning"),
        (lambda x: 30 * x[:, 5], "noisy", "noisy", "warning"),
        (lambda x: x[:, 4] + 0.01 * x[:, 5] + 700, "bridged", "bridged", "warning"),
    ],
)
def test_a_bad_channel_is_named(spoil, state, check, if_needed):
    data = noise(2)
    data[:, 5] = spoil(data)
    quality = channel_quality(data, eeg_info())
    assert [each.state for each in quality[:4]] + [quality[5].state] == ["ok"] * 4 + [state]
    assert levels(data) == {check: "warning"}
    assert "C4" in faults(data)[check].text
    assert levels(data, needed=[5]) == {check: if_needed}


@pytest.mark.parametrize("hertz", [50, 60])
def test_mains_noise_is_measured_and_warns_without_its_notch(hertz):
    data = noise(2) + 100 * np.sin(2 * np.pi * (hertz + 0.1) * TIMES)
    first = channel_quality(data, eeg_info())[0]
    assert (first.mains_hz, first.mains_uv) == (hertz, pytest.approx(100 / 2**0.5, rel=0.03))
    assert f"notch: {hertz} Hz" in faults(data)["mains"].text
    assert levels(data, replace(eeg_info(), notch=hertz)) == {}
    assert levels(data, replace(eeg_info(), notch=110 - hertz)) == {"mains": "warning"}


def test_test_signals_and_a_burst_of_nan_only_warn():
    assert levels(np.random.default_rng(0).normal(0, 100, (500, 6))) == {}
    assert levels(np.tile(SINES[:, :1], 6)) == {"bridged": "warning"}
    assert "failure" not in levels(1875 * np.sign(SINES)).values()
    data = noise(2) + 5000
    data[100:125], data[300, 2] = np.nan, np.inf
    assert levels(data) == {"samples": "warning"}


def test_raw_gradient_artefacts_only_warn():
    times = np.arange(10_000)[:, None] / 5000
    readout = np.sin(2 * np.pi * 700 * times) * (times * 16 % 1 < 0.7)
    gradients = (8000 * readout + 4000 * sawtooth(2 * np.pi * 16 * times)) * np.linspace(1, 0.5, 6)
    found = levels(noise(2, 5000) + gradients, eeg_info(5000))
    assert set(found.values()) == {"warning"}


@pytest.mark.parametrize("count", [0, 1, 8, 30])
def test_a_record_holds_only_finite_numbers(count):
    data = noise(2)[:count]
    data[:, 0], data[:, 1] = np.nan, 1e300
    quality = channel_quality(data, eeg_info())
    numbers = [v for q in quality for v in msgspec.structs.astuple(q) if isinstance(v, float)]
    assert len(quality) == 6
    assert np.isfinite(numbers).all()


def test_names_that_are_missing_fail_and_repeated_ones_warn():
    assert check_names(eeg_info(labels=("",) * 8)).level == "failure"
    repeated = check_names(eeg_info(labels=("EEG", "EEG", "C3", "C3", "C4")))
    assert repeated.level == "warning"
    assert "EEG (columns 1, 2), C3 (columns 3, 4)" in repeated.text


def test_real_eeg_is_not_refused(data):
    raw = mne.io.read_raw_edf(data / "eegmmidb" / "S001R04.edf", verbose="error")
    info = eeg_info(160, tuple(raw.ch_names))
    for window in np.split(raw.get_data(units="uV", stop=320 * 30).T, 30):
        assert "failure" not in levels(window, info, needed=range(64)).values()
