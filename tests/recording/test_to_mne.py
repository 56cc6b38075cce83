"""`Run.to_mne`, judged by what MNE makes of it."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np
import pytest
from msgspec.structs import replace

import rtbci
from rtbci.messages import MarkedBad, Phase
from tests.bids.test_export import RATE, START, record
from tests.support import LABELS, MARKERS, eeg_info, noise

STORED = Path(__file__).parents[1] / "stored" / "format-1"
LOST = range(10 * RATE, 12 * RATE)
LATER_PHASES = [
    Phase(name, START + onset, 4.0, trial)
    for trial, (onset, name) in enumerate([(5, "left"), (9, "right"), (13, "left")], 3)
]


@pytest.fixture(autouse=True)
def _quiet():
    with mne.use_log_level("warning"):
        yield


@pytest.fixture(scope="module")
def eeg():
    """20 s from a DC-coupled amplifier: offsets of up to 30 mV, which drift."""
    drift = np.linspace(0, 4000, 20 * RATE)[:, None]
    return noise(20) + np.linspace(-3e4, 3e4, len(LABELS)) + drift


@pytest.fixture(scope="module")
def run(eeg, tmp_path_factory):
    folder = tmp_path_factory.mktemp("gap") / "run"
    return rtbci.read_run(record(folder, eeg, extras=LATER_PHASES, lost=LOST))


def stretches(raw):
    rate = raw.info["sfreq"]
    return [
        (each["description"], round(each["onset"] * rate), round(each["duration"] * rate))
        for each in raw.annotations
    ]


def phases(run):
    rate = run.read_eeg().rate
    return [(e["trial_type"], e["sample"], round(e["duration"] * rate)) for e in run.events]


def test_samples_and_phases_keep_their_places_after_a_gap(run, eeg):
    raw = run.to_mne()
    received = np.delete(eeg, LOST, axis=0)
    np.testing.assert_allclose(np.delete(raw.get_data().T, LOST, axis=0), received * 1e-6)
    np.testing.assert_array_equal(run.read_eeg().microvolts, received)
    assert sorted(stretches(raw)) == sorted([*phases(run), ("BAD_GAP", 2500, 500)])
    assert ("left", 13 * RATE, 7 * RATE) in stretches(raw)
    assert raw.info["meas_date"] == datetime(2026, 3, 1, 12, tzinfo=UTC)


def test_mne_drops_the_epoch_that_touches_the_gap(run, eeg):
    options = {"tmin": 0, "tmax": 1.5, "baseline": None, "preload": True}
    epochs = mne.Epochs(run.to_mne(), event_id=["left", "right"], **options)
    assert (epochs.events[:, 0] / RATE).tolist() == [1, 3, 5, 13]
    assert ("BAD_GAP",) in epochs.drop_log
    np.testing.assert_allclose(epochs.get_data(units="uV")[-1].T, eeg[3250:3626])


def test_filtering_and_resampling_do_not_ring_at_the_gap(run, eeg):
    whole = mne.io.RawArray(eeg.T * 1e-6, mne.create_info(list(LABELS), RATE, "eeg"))
    ours, theirs = (raw.filter(1, 40).resample(100) for raw in (run.to_mne(), whole))
    error = np.abs(ours.get_data(units="uV") - theirs.get_data(units="uV")).max(axis=0)
    distance = np.abs(ours.times - 11) - 1
    assert error[distance > 0].max() < 20  # the size of the EEG, where the offsets are 30,000
    assert error[distance > 1].max() < 0.5


def test_it_survives_saving(run, tmp_path):
    raw = run.to_mne()
    raw.save(tmp_path / "run_raw.fif", fmt="double")
    back = mne.io.read_raw(tmp_path / "run_raw.fif")
    np.testing.assert_allclose(back.get_data(), raw.get_data())
    assert stretches(back) == stretches(raw)


def test_channels_get_standard_names_types_and_status(tmp_path):
    electrodes = ("Fc1.", "EEG CP1-REF", "fc2", "CP2", "Oz", "OZ", "", "Pz", "Fz")
    labels = (*electrodes, "HEOG", "EKG", "EMG left", "Trigger", "AccX")
    is_eeg = tuple(label in electrodes for label in labels)
    info = replace(eeg_info(labels=labels, scale=0.5), is_eeg=is_eeg, notch=60.0)
    data = noise(4, channels=len(labels))
    data[:, 7], data[:, 8], data[:, 12] = 5.0, np.nan, 0
    data[600:620, 1], data[610:630, 2], data[290:300, 12], data[800:810, 12] = np.nan, np.inf, 7, 3
    folder = record(tmp_path / "run", data, info, [MarkedBad((4,))], lost=range(300, 400))

    raw = rtbci.read_run(folder).to_mne()

    assert raw.ch_names[:7] == ["FC1", "CP1", "FC2", "CP2", "Oz", "Oz-2", "ch7"]
    assert raw.get_channel_types() == ["eeg"] * 9 + ["eog", "ecg", "emg", "stim", "misc"]
    assert (raw.info["bads"], raw.info["line_freq"]) == (["Oz", "Pz", "Fz"], 60)
    assert ("BAD_NAN", 600, 30) in stretches(raw)
    assert np.isfinite(raw.get_data()).all()
    np.testing.assert_allclose(raw.get_data()[[9, 13], 0], data[0, [9, 13]] * [0.5e-6, 1])
    assert mne.find_events(raw).tolist() == [[290, 0, 7], [800, 0, 3]]


def test_gaps_at_both_ends_and_a_phase_that_mne_would_take_for_bad(tmp_path):
    phase = Phase("badminton", START + 3.2, 1.0, 3)
    folder = record(tmp_path / "run", extras=[phase], lost=[*range(50), *range(900, 1000)])
    raw = rtbci.read_run(folder).to_mne()
    gaps = [each for each in stretches(raw) if each[0] == "BAD_GAP"]
    assert gaps == [("BAD_GAP", 0, 50), ("BAD_GAP", 900, raw.n_times - 900)]
    epochs = mne.Epochs(raw, tmin=0, tmax=0.2, baseline=None, preload=True)
    assert epochs["badminton"].events[:, 0].tolist() == [800]


def test_a_killed_run_gives_what_reached_the_disk(run, eeg, tmp_path):
    content = run.journal.read_bytes()
    (tmp_path / "run.xdf").write_bytes(content[: len(content) * 4 // 5])
    killed = rtbci.read_run(tmp_path)
    raw = killed.to_mne()
    assert not killed.summary["complete"] and LOST.stop < raw.n_times < len(eeg)
    np.testing.assert_allclose(raw.get_data(units="uV")[:, -1], eeg[raw.n_times - 1])
    assert sorted(stretches(raw)) == sorted([*phases(killed), ("BAD_GAP", 2500, 500)])


def test_a_run_without_a_sample_says_so(run, tmp_path):
    content = run.journal.read_bytes()
    (tmp_path / "run.xdf").write_bytes(content[: content.index(b'"type":"Phase"')])
    with pytest.raises(rtbci.InputError, match="ended before its first sample"):
        rtbci.read_run(tmp_path).to_mne()


@pytest.mark.parametrize(
    "name", ["training/02-bar", "scanner/02-feedback", "study/sub-01/ses-01/01-training"]
)
def test_a_stored_run(name, tmp_path):
    run = rtbci.read_run(shutil.copytree(STORED / name, tmp_path / "run"))
    raw = run.to_mne(cleaned=False).set_montage("colin27_1005")
    np.testing.assert_allclose(raw.get_data().T * 1e6, run.read_eeg().microvolts)
    assert stretches(raw) == phases(run)
    assert (raw.info["meas_date"] is not None) == name.startswith("study")


def test_a_replay_of_a_real_recording_is_what_mne_reads_from_the_file(data, tmp_path):
    file = next((data / "eegmmidb").rglob("S007R04.edf"))
    (run,) = rtbci.replay("laterality", file, tmp_path, markers=MARKERS)
    ours, theirs = run.to_mne(), mne.io.read_raw_edf(file)
    mne.datasets.eegbci.standardize(theirs)

    assert (ours.ch_names, ours.info["sfreq"]) == (theirs.ch_names, theirs.info["sfreq"])
    np.testing.assert_allclose(ours.get_data(), theirs.get_data(), rtol=0, atol=1e-15)
    np.testing.assert_array_equal(
        mne.events_from_annotations(ours, {"rest": 1, "left": 2, "right": 3})[0],
        mne.events_from_annotations(theirs, {"T0": 1, "T1": 2, "T2": 3})[0],
    )
    assert len(ours.set_montage("colin27_1005").get_montage().ch_names) == 64
