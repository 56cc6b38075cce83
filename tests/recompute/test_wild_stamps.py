import numpy as np
import pytest

import rtbci
from rtbci.files.hints import Hints
from rtbci.files.readers import read_recording
from tests.files.xdf_writer import stream, write_xdf
from tests.support import LABELS, noise, short_fields, write_yaml

CHANNELS = "".join(f"<channel><label>{label}</label></channel>" for label in LABELS)
STAMPS = 100 + np.arange(750) / 250


def replay(folder, stamps):
    folder.mkdir()
    file = write_xdf(folder / "eeg.xdf", stream("eeg", stamps, noise(3), "EEG", 250, CHANNELS))
    protocol = write_yaml(folder / "protocol.yaml", short_fields(runs__0__repeat=1))
    (run,) = rtbci.replay(protocol, [file], out=folder / "out")
    return run


@pytest.mark.parametrize("wild", [np.inf, np.nan, 1e12, 0.0])
def test_a_replay_repairs_wild_stamps(tmp_path, caplog, wild):
    stamps = STAMPS.copy()
    stamps[[0, 333, -1]] = wild
    run, clean = replay(tmp_path / "wild", stamps), replay(tmp_path / "clean", STAMPS)
    assert (run.summary["complete"], run.summary["gaps"]) == (True, [])
    np.testing.assert_array_equal(run.signals["mu_left"], clean.signals["mu_left"])
    assert "3 of its timestamps cannot be true" in caplog.text
    assert run.to_mne().n_times == 750


@pytest.mark.parametrize("wild", ["nan", "0", "1e15"])
def test_a_text_file_with_a_wild_stamp_keeps_its_rate_and_has_no_gap(tmp_path, wild):
    stamps = [f"{1.7e9 + number / 256:.3f}" for number in range(600)]
    stamps[0] = stamps[300] = wild
    rows = "".join(f"{stamp},1,2,3,4,0\n" for stamp in stamps)
    (path := tmp_path / "muse.csv").write_text(f"timestamps,TP9,AF7,AF8,TP10,Right AUX\n{rows}")
    recording = read_recording(path, Hints())
    np.testing.assert_allclose(recording.read(0, 600).stamps, np.arange(600) / 256)
