import numpy as np
import pytest
from mne.time_frequency import tfr_array_morlet
from mne_connectivity import spectral_connectivity_time

import rtbci
from rtbci.dsp.synchrony import plv, wpli
from rtbci.errors import InputError
from rtbci.protocol.load import load_protocol
from tests.support import drive, eeg_info, noise, save_fif, short_fields, short_protocol, write_yaml

PAIR = {"between": ["C3", "C4"], "band": "8-13 Hz"}
LIVE = {
    "signals": {"plv": {"kind": "plv", **PAIR}, "wpli": {"kind": "wpli", **PAIR}},
    "feedback__ball": {"kind": "gauge", "signal": "wpli", "target": 1},
}


def live(data, rate=250.0, **options):
    columns = drive(short_protocol(**LIVE), data, eeg_info(rate), **options)[0]
    return np.array([columns["plv"], columns["wpli"]])


def test_both_measures_equal_mne_connectivitys_on_the_same_wavelets():
    rng = np.random.default_rng(0)
    trials = rng.normal(size=(2, 4, 480))
    trials[:, 1] += np.roll(trials[:, 0], 3, axis=-1)
    theirs = spectral_connectivity_time(
        trials, [10.0], ["plv", "wpli"], sfreq=160, n_cycles=5, verbose="error"
    )
    analytic = tfr_array_morlet(trials, 160, [10.0], 5, zero_mean=False, verbose="error")[:, :, 0]

    rows, columns = np.tril_indices(4, -1)
    for measure, expected in zip((plv, wpli), theirs, strict=True):
        ours = np.array([measure(trial) for trial in analytic])
        expected = expected.get_data("dense")[:, rows, columns, 0]
        np.testing.assert_allclose(ours[:, rows, columns], expected, atol=1e-4)
        np.testing.assert_allclose(ours, ours.swapaxes(1, 2), atol=1e-15)


def test_one_source_seen_twice_is_locked_without_lag_and_silence_has_no_phase():
    source = np.random.default_rng(0).normal(size=(300, 2)) @ [1, 1j]
    signals = np.array([source, -0.3 * source, 1j * source, 0 * source])

    np.testing.assert_allclose(plv(signals)[0], [1, 1, 1, np.nan])
    np.testing.assert_allclose(wpli(signals)[0], [0, 0, 1, np.nan])


@pytest.mark.parametrize("rate", [160.0, 1000.0])
def test_live_values_are_high_for_a_lagged_rhythm_and_low_without_one(rate):
    locked = live(noise(9, rate) + 50_000, rate)
    apart = live(np.random.default_rng(0).normal(0, 5, (round(9 * rate), 6)), rate)

    assert np.isnan(locked[:, :15]).all()  # until the window is full
    assert locked[:, 24:].min() > 0.95
    assert (apart[:, 24:].mean(axis=1) < 0.5).all()


def test_chunking_changes_nothing_and_a_dead_electrode_gives_no_value():
    data = noise(9)
    data[1500:, 5] = 7.0
    whole = live(data)

    np.testing.assert_array_equal(live(data, cuts=[1, 1, *range(8, 2250, 37)]), whole)
    assert np.isfinite(whole[:, 24:48]).all()
    assert np.isnan(whole[:, 56:]).all()


def test_a_replay_with_feedback_on_synchrony_verifies(tmp_path, cli):
    recording = save_fif(tmp_path / "a_raw.fif", noise(9))
    (run,) = rtbci.replay(short_protocol(**LIVE), recording, tmp_path)

    assert np.nanmin(run.signals["wpli"]) > 0.9
    assert cli("verify", run.folder)[0] == 0


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"between": ["C3"]}, "between: name two"),
        ({"between": ["C3 - Cz", "2 * cz - 2 * C3"]}, "between: these two are one signal"),
        ({"window": "250 ms"}, "window: a band 5 Hz wide needs a window of 0.4 s"),
    ],
)
def test_a_signal_that_could_not_vary_is_refused(tmp_path, fields, message):
    protocol = short_fields(signals__plv={"kind": "plv", **PAIR, **fields})
    with pytest.raises(InputError, match=message):
        load_protocol(write_yaml(tmp_path / "p.yaml", protocol))
