"""Replays of public EEG, against values that SciPy, scikit-learn and pyRiemann give."""

import csv
import json

import mne
import numpy as np
import pytest
from pyriemann.classification import class_distinctiveness
from scipy.signal import butter, sosfilt, sosfilt_zi
from sklearn.covariance import ledoit_wolf

import rtbci
from tests.support import MARKERS, MOTOR

SUBJECTS = [f"S{number:03d}" for number in (1, 2, 3, 4, 7, 8, 9, 10, 11, 12, 15, 16)]


def column(path, name):
    with path.open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        return np.array([float(row[name].replace("n/a", "nan")) for row in rows])


def test_laterality_is_the_reference_at_every_tick(data, tmp_path, cli):
    file = data / "eegmmidb" / "S007R04.edf"
    assert cli("replay", "laterality", file, "--markers", MARKERS, "--out", tmp_path)[0] == 0
    for name in ("time", "mu_left", "mu_right", "eeg_lat"):
        expected = column(data.parent / "reference" / "S007R04-laterality.tsv", name)
        ours = column(tmp_path / "01-S007R04" / "signals.tsv", name)
        np.testing.assert_allclose(ours, expected, rtol=1e-5)


def trial_covariances(file):
    raw = mne.io.read_raw_edf(file, verbose="error")
    names = [name.strip(".").upper() for name in raw.ch_names]
    eeg = raw.get_data([names.index(name) for name in MOTOR], units="uV").T
    sections = butter(5, (8, 30), "bandpass", fs=160, output="sos")
    eeg, _ = sosfilt(sections, eeg, axis=0, zi=sosfilt_zi(sections)[:, :, None] * eeg[0])
    cues = [each for each in raw.annotations if each["description"] != "T0"]
    starts = [round(cue["onset"] * 160) + 80 for cue in cues]
    matrices = np.array([ledoit_wolf(eeg[start : start + 320])[0] for start in starts])
    return matrices, np.array([cue["description"] for cue in cues])


@pytest.mark.parametrize("subject", SUBJECTS)
def test_skill_metrics_are_exact_in_the_summary_and_close_between_trials(data, tmp_path, subject):
    reference = json.loads((data.parent / "reference" / "eegmmidb.json").read_text())
    files = {name: data / "eegmmidb" / f"{subject}{name}.edf" for name in ("R04", "R08", "R12")}
    runs = rtbci.replay("laterality", list(files.values()), tmp_path, markers=MARKERS)

    for (name, file), run in zip(files.items(), runs, strict=True):
        summary = json.loads((run.folder / "summary.json").read_text())["skill"]
        for key, expected in reference[subject]["skill"][name].items():
            assert summary[key] == pytest.approx(expected, rel=1e-3)

        matrices, labels = trial_covariances(file)
        rests = [event for event in run.events if event["trial_type"] == "rest"]
        for done, rest in enumerate(rests):
            inside = (run.time > rest["onset"] + 1e-9) & (
                run.time <= rest["onset"] + rest["duration"]
            )
            live = run.signals["skill.class_dis"][inside]
            if min(np.sum(labels[:done] == label) for label in ("T1", "T2")) < 2:
                assert np.isnan(live).all()
            else:
                exact = class_distinctiveness(matrices[:done], labels[:done])
                np.testing.assert_allclose(live, exact, rtol=0.01)
