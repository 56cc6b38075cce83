"""The cleaning on recordings from inside a scanner, with MNE and SleepECG as the oracles."""

import mne
import numpy as np
import pytest
import sleepecg
from msgspec.structs import replace
from scipy.signal import resample_poly, welch

from rtbci.cleaning.cleaner import Cleaner
from rtbci.cleaning.heartbeats import HeartbeatDetector
from rtbci.messages import SourceMarker
from tests.cleaning.artefacts import MARKER, STEPS, real_eeg
from tests.cleaning.test_steps import RATE, clean
from tests.support import LABELS, eeg_info

TR = 2 * RATE


@pytest.fixture(scope="module")
def volumes(data):
    """The raw ECG of the scan, as (volumes, samples)."""
    raw = mne.io.read_raw(data / "in-scanner/inscanner_ecg.vhdr", verbose="error")
    first = round(raw.annotations.onset[raw.annotations.description == MARKER][0] * RATE)
    ecg = raw.get_data()[0, first:] * 1e6
    return ecg[: len(ecg) // TR * TR].reshape(-1, TR)


@pytest.fixture(scope="module")
def brain(data):
    """A minute of EEG from outside a scanner, with an empty column for the ECG."""
    eeg = real_eeg([data / "eegmmidb/S007R04.edf"], LABELS)[0][: 60 * 5000]
    return np.pad(resample_poly(eeg, 1, 5), [(0, 0), (0, 1)])


def follow(ecg):
    """Clean an ECG with its copy as C3. Return the beats, the usable blocks and the cleaner."""
    info = replace(eeg_info(RATE, ("C3", "ECG")), is_eeg=(True, False), clean=STEPS)
    cleaner, beats, usable = Cleaner(info), set(), []
    for first in range(0, len(ecg), 125):
        if first % TR == 0:
            cleaner.receive(SourceMarker(first / RATE, MARKER))
        block = np.tile(ecg[first : first + 125, None], 2)
        usable.append(cleaner.apply(block, (first + np.arange(125)) / RATE, first))
        beats.update(cleaner._pulse.recent_beats)
    return np.array(sorted(beats)), np.array(usable), cleaner


def test_the_beats_of_a_real_ecg_are_those_of_two_offline_detectors(volumes):
    beats, usable, cleaner = follow(volumes.ravel())
    offline = np.ravel(
        [v - volumes[max(0, n - 12) : n + 13].mean(0) for n, v in enumerate(volumes)]
    )
    raw = mne.io.RawArray(offline[None] / 1e6, mne.create_info(1, RATE, "ecg"), verbose="error")
    by_mne = mne.preprocessing.find_ecg_events(raw, verbose="error")[0][:, 0]
    by_sleepecg = sleepecg.detect_heartbeats(offline, RATE)

    def share_near(some, others):
        return np.mean(np.abs(some[some > 60 * RATE, None] - others).min(axis=1) < 0.08 * RATE)

    assert share_near(by_mne, beats) >= 0.95
    assert share_near(beats, by_mne) >= 0.95 and share_near(beats, by_sleepecg) >= 0.95
    # SleepECG also finds four beats a second in the movement, so it is no oracle for missed ones.
    assert usable[60 * 8 :].mean() >= 0.85
    assert cleaner.summary()["pulse"]["per_minute"] == pytest.approx(55, abs=4)


def test_a_real_ecg_that_goes_to_zero_gives_no_beats_and_no_feedback(volumes, brain):
    dirty = np.resize(brain, (80 * RATE, 7)) + np.tile(volumes.mean(axis=0), 40)[:, None]
    dirty[:, 6] = volumes[:40].ravel()
    dirty[50 * RATE :, 6] = 0
    cleaned, cleaner = clean(dirty, np.arange(0, 80, 2.0), STEPS)
    assert (
        np.isfinite(cleaned[45 * RATE : 50 * RATE]).any() and np.isnan(cleaned[52 * RATE :]).all()
    )
    is_ready, steps = cleaner.state
    assert not is_ready and steps["pulse"] == "no steady heartbeat on ECG"


def beta(eeg):
    frequencies, power = welch(eeg[:, :6], RATE, nperseg=RATE, axis=0)
    return power[(frequencies >= 13) & (frequencies <= 30)].sum(axis=0)


@pytest.mark.parametrize("slice_seconds", [2 / 35, 0.057])
def test_slice_markers_on_a_real_gradient_waveform(volumes, brain, slice_seconds):
    dirty = brain + np.tile(volumes.mean(axis=0), 30)[:, None]
    markers = np.round(np.arange(0, 60, 2.0)[:, None] + slice_seconds * np.arange(35), 3).ravel()
    cleaned, cleaner = clean(dirty, np.delete(markers, [50, 35 * 20]))
    assert cleaner.summary()["gradient"]["tr"] == 2
    np.testing.assert_allclose(beta(cleaned[30 * RATE :]) / beta(brain[30 * RATE :]), 1, atol=0.2)


def test_a_real_gradient_that_is_not_locked_to_the_amplifier_is_never_ready(volumes, brain):
    tr = 2.0004
    times = np.arange(len(brain)) / RATE
    artefact = np.interp(times % tr * RATE, np.arange(TR), volumes.mean(axis=0))
    cleaned, cleaner = clean(brain + artefact[:, None], np.arange(0, 60, tr))
    assert np.isnan(cleaned).all() and cleaner.summary()["gradient"]["residue"] > 1
    assert any("clock is locked" in note.text for note in cleaner.take_notes(0))


def test_a_real_pulse_artefact_gives_beats_without_an_ecg(data):
    raw = mne.io.read_raw(data / "in-scanner/inscanner_30ch.vhdr", verbose="error")
    eeg = raw.get_data(tmin=21.5).T * 1e6  # after the gradients
    detector = HeartbeatDetector(500, None, list(range(30)))
    beats = [b for at in range(0, len(eeg), 50) for b in detector.find(eeg[at : at + 50], at)]
    # With no ECG to compare, the rate is checked against the period of the EEG's power.
    power = np.square(mne.filter.filter_data(eeg.T, 500, 3, 20, verbose="error")).mean(axis=0)
    power = np.minimum(power, np.percentile(power, 95)) - np.median(power)
    lags = np.arange(250, 700)
    period = lags[np.argmax([power[lag:] @ power[:-lag] for lag in lags])]
    assert len(beats) >= 7 and np.median(np.diff(beats)) == pytest.approx(period, rel=0.05)


def test_real_eeg_without_a_pulse_artefact_gives_no_feedback_from_invented_beats(brain):
    cleaned, cleaner = clean(brain, [], [{"kind": "pulse", "channel": None}])
    assert np.isnan(cleaned).all() and cleaner.state[1]["pulse"] == "no steady heartbeat in the EEG"
