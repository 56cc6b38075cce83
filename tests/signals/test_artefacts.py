import mne
import numpy as np
import pytest
from msgspec.structs import replace
from scipy.signal import periodogram

from rtbci.signals.reference import reference_weights
from tests.support import LABELS, MOTOR, drive, eeg_info, noise, short_protocol

LIMITS = {"amplitude": "150 uV", "muscle": "10 uV", "potato": 4}
TIMES = np.arange(250) / 250
BURSTS = {
    "amplitude": 200 * np.sin(np.pi * TIMES) ** 4,
    "muscle": 30 * np.sin(2 * np.pi * 38 * TIMES),
    "potato": 60 * np.sin(2 * np.pi * 5 * TIMES),
}


def run_with(limits, data, **info):
    protocol = short_protocol(artefacts=limits, runs__0__repeat=10)
    return drive(protocol, data, eeg_info(**info), cuts=range(100, len(data), 100))


@pytest.mark.parametrize("cause", LIMITS)
def test_an_artefact_is_neutral_and_stays_out_of_the_epochs(cause):
    limits, data = {cause: LIMITS[cause], "potato_learns": "10 s"}, noise(30) - 5400
    clean, untouched = run_with(limits, data)
    data[round(18.5 * 250) : round(19.5 * 250), 0] += BURSTS[cause]
    columns, outcome = run_with(limits, data)

    assert untouched.signals["rejected"]["share"] == 0
    assert 0.02 < outcome.signals["rejected"]["by_cause"][cause] < 0.1
    assert np.isnan(columns["eeg_lat"][152:160]).all()
    assert (
        outcome.signals["skill"]["left_out"]["left"] + outcome.signals["skill"]["left_out"]["right"]
        > 0
    )
    np.testing.assert_allclose(columns["eeg_lat"][190:], clean["eeg_lat"][190:])


def test_volts_and_microvolts_get_the_same_decisions():
    data = noise(30)
    data[2000:2250, 1] += BURSTS["amplitude"]
    microvolts, _ = run_with(LIMITS, data)
    volts, _ = run_with(LIMITS, data * 1e-6, scale=1e6)
    assert np.isnan(volts["mu_left"][70])
    np.testing.assert_allclose(volts["eeg_lat"], microvolts["eeg_lat"], atol=1e-9)


def test_the_potato_learns_again_after_a_lasting_change():
    data = noise(30)
    data[2500:, 0] *= 6
    columns, _ = run_with({"potato": 4, "potato_learns": "5 s"}, data)
    assert np.isnan(columns["mu_left"][90:110]).all()
    assert np.isfinite(columns["mu_left"][-40:]).mean() > 0.8


def test_an_electrode_that_dies_in_mid_run_stops_only_its_own_signal():
    data = noise(9)
    data[1000:1500, 0] = 3276.7
    columns, _ = drive(short_protocol(), data)
    assert np.isnan(columns["mu_left"][35:48]).all()
    assert np.isfinite(columns["mu_left"][56:]).all()
    assert np.isfinite(columns["mu_right"][4:]).all()


def test_the_notch_takes_the_mains_out():
    protocol, data = short_protocol(signals__mu_left__band="45-55 Hz"), noise(4, 1000)
    quiet, _ = drive(protocol, data, eeg_info(1000.0))
    data[:, 0] += 100 * np.sin(2 * np.pi * 50 * np.arange(4000) / 1000)
    columns, _ = drive(protocol, data, replace(eeg_info(1000.0), notch=50.0))
    assert columns["mu_left"][-1] < 1.1 * quiet["mu_left"][-1]


def test_the_average_reference_is_mnes_and_leaves_other_sensors_out():
    data = noise(2, channels=7)
    data[:, 6] *= 1000
    info = replace(eeg_info(labels=(*LABELS, "AccX")), is_eeg=(True,) * 6 + (False,))
    protocol = short_protocol(inputs__eeg__reference="average", signals__mu_left__derivation="C3")
    columns, _ = drive(protocol, data, info)

    raw = mne.io.RawArray(data.T[:6], mne.create_info(list(LABELS), 250, "eeg"), verbose=False)
    c3 = raw.set_eeg_reference("average", verbose=False).get_data("C3")[0, -125:]
    frequencies, density = periodogram(c3, 250, "hamming")
    expected = 2 * density[(frequencies >= 8) & (frequencies <= 12)].sum()
    assert columns["mu_left"][-1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("reference", "others"),
    [
        (["laplacian"], {"FC3", "CP3", "C1", "C5"}),
        (["large_laplacian"], {"F3", "P3", "Cz", "T3"}),
        (["cz", "P3"], {"Cz", "P3"}),
    ],
)
def test_the_reference_of_c3(reference, others):
    labels = (*MOTOR, "F3", "P3", "Cz", "T3")
    weights = reference_weights(reference, eeg_info(labels=labels), [labels.index("C3")])[:, 0]
    expected = [1 if name == "C3" else -(name in others) / len(others) for name in labels]
    assert weights.tolist() == expected


@pytest.mark.parametrize("dead", [0.0, np.nan])
def test_a_dead_channel_does_not_blind_the_limits_to_the_others(dead):
    labels, data = (*LABELS, "Fp1"), noise(30, channels=7)
    data[500:, 6] = dead
    data[2000:2250, 0] += BURSTS["amplitude"]
    limits = {"amplitude": "150 uV", "channels": list(labels)}
    columns, _ = run_with(limits, data, labels=labels)
    assert np.isnan(columns["mu_right"][69:72]).all()
    assert np.isfinite(columns["mu_right"][100:]).all()


def test_a_channel_that_only_an_all_channel_signal_reads_is_judged_too():
    data = noise(30)
    data[2000:2250, LABELS.index("C3")] += BURSTS["amplitude"]
    assert run_with({"amplitude": "150 uV"}, data)[1].signals["rejected"]["share"] > 0
