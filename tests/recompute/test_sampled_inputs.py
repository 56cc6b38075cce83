"""Replays with EMG, from each place that it can come from, and what can be read afterwards."""

import csv
import gzip
import json
from collections import Counter

import mne
import numpy as np
import pytest
import pyxdf
from scipy.signal import butter, sosfilt, sosfilt_zi

import rtbci
from rtbci.analysis.learning.records import read_record
from rtbci.bids.export import export_bids
from rtbci.errors import InputError
from rtbci.report.methods import describe_recording
from tests.bids.test_export import validator_errors
from tests.core.test_outputs import expected_activations
from tests.files.xdf_writer import stream, write_xdf
from tests.support import LABELS, noise, save_fif, short_fields, write_yaml

FIELDS = short_fields(
    inputs__emg={"kind": "emg", "channels": ["arm"]},
    signals__muscle={"kind": "rms", "input": "emg", "derivation": "arm", "band": "20-200 Hz"},
    runs__0__repeat=1,
)
del FIELDS["signals"]["skill"]
EEG, EMG = noise(3), np.random.default_rng(2).normal(0, 10, (1500, 1))


def described(*labels, unit="microvolts"):
    return "".join(f"<channel><label>{n}</label><unit>{unit}</unit></channel>" for n in labels)


def rig_with(folder, emg):
    inputs = {"eeg": {"source": "lsl"}, "emg": emg}
    return write_yaml(folder / "rig.yaml", {"format": 1, "name": "lab", "inputs": inputs})


def as_columns(folder, label="arm", scale=1.0):
    data = np.hstack([EEG, scale * EMG[:750]])
    return save_fif(folder / "both_raw.fif", data, labels=(*LABELS, label))


def as_xdf(folder, kept=slice(None)):
    values = np.hstack([-EMG, EMG])[kept] / 1000
    stamps = (50 + np.arange(1500) / 500)[kept]
    return write_xdf(
        folder / "lab.xdf",
        stream("amp", 50 + np.arange(750) / 250, EEG, "EEG", 250, described(*LABELS)),
        stream("myo", stamps, values, "ExG", 500, described("leg", "arm", unit="mV")),
    )


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def test_a_stream_of_an_xdf_a_file_of_its_own_and_a_journal_give_the_same(tmp_path):
    eeg = save_fif(tmp_path / "eeg_raw.fif", EEG)
    emg = save_fif(tmp_path / "emg_raw.fif", EMG, 500, ["arm"])
    (first,) = rtbci.replay(FIELDS, as_xdf(tmp_path), tmp_path / "out")
    (apart,) = rtbci.replay(FIELDS, eeg, tmp_path / "out", inputs={"emg": emg})
    (again,) = rtbci.replay(FIELDS, first.folder, tmp_path / "out")

    assert np.isfinite(first.signals["muscle"][2:]).all()
    for run in (apart, again):
        np.testing.assert_allclose(run.signals["muscle"], first.signals["muscle"], rtol=1e-6)
    verdict = rtbci.verify(tmp_path / "out")
    assert (verdict.passed, verdict.largest_difference) == (True, 0.0)
    read = first.read_input("emg")
    assert (read.labels, read.rate, read.kind) == (("leg", "arm"), 500, "emg")
    np.testing.assert_allclose(read.values[:, 1:], EMG)
    np.testing.assert_allclose(read.times, np.arange(1500) / 500, atol=1e-9)


def test_mapped_columns_keep_their_kind_and_place_in_a_later_replay(tmp_path):
    rig = rig_with(tmp_path, {"source": "columns", "channels": {"arm": "X1"}, "unit": "mV"})
    (run,) = rtbci.replay(FIELDS, as_columns(tmp_path, "X1", 1e-3), tmp_path / "out", rig=rig)
    (again,) = rtbci.replay(FIELDS, run.folder, tmp_path / "out")

    np.testing.assert_allclose(again.signals["muscle"], run.signals["muscle"])
    assert 8 < np.nanmean(run.signals["muscle"]) < 10
    assert "20-200 Hz is cut to 20-125 Hz" in json.dumps(run.summary)
    raw = run.to_mne()
    assert raw.get_channel_types() == ["eeg"] * 6 + ["emg"]
    np.testing.assert_allclose(raw.get_data("X1")[0] * 1e6, run.read_input("emg").values[:, 0])
    with pytest.raises(InputError, match="no sampled input 'egm'"):
        run.read_input("egm")


def test_a_signal_that_forgets_its_input_is_refused_on_loading():
    muscle = {"kind": "rms", "derivation": "ARM"}
    with pytest.raises(InputError, match="belongs to input 'emg'"):
        rtbci.load_protocol(FIELDS | {"signals": FIELDS["signals"] | {"muscle": muscle}})
    meant = FIELDS["signals"] | {"muscle": muscle | {"input": "eeg"}}
    assert rtbci.load_protocol(FIELDS | {"signals": meant}).input_of("muscle") == "eeg"


def test_the_methods_say_where_the_emg_came_from(tmp_path):
    for file, words in (
        (as_columns, "250 Hz) came with the EEG"),
        (as_xdf, "500 Hz) was replayed"),
    ):
        (run,) = rtbci.replay(FIELDS, file(tmp_path), tmp_path / "out")
        sentences = describe_recording([read_record(run.folder, False)])
        assert f"The EMG input emg (arm; {words}" in " ".join(sentences)


def test_both_ways_are_exported_to_valid_bids(tmp_path):
    kept = np.r_[:600, 800:1500]
    rtbci.replay(FIELDS, [as_columns(tmp_path), as_xdf(tmp_path, kept)], tmp_path / "out")
    export_bids(tmp_path / "out", root := tmp_path / "bids")

    assert validator_errors(root) == []
    types = [row["type"] for path in root.rglob("*_channels.tsv") for row in table(path)]
    assert Counter(types) == {"EEG": 12, "EMG": 1}
    (physio,) = root.rglob("*recording-inputemg_physio.tsv.gz")
    about = json.loads(physio.with_suffix("").with_suffix(".json").read_bytes())
    assert (about["SamplingFrequency"], about["StartTime"], about["arm"]["Units"]) == (500, 0, "µV")
    rows = np.genfromtxt(gzip.decompress(physio.read_bytes()).splitlines())
    np.testing.assert_allclose(rows[kept, about["Columns"].index("arm")], EMG[kept, 0])
    assert np.isnan(rows[600:800]).all()
    (journal,) = (tmp_path / "out").glob("*lab/run.xdf")
    (own,) = (each for each in pyxdf.load_xdf(journal)[0] if each["info"]["type"] == ["EMG"])
    assert own["info"]["stream_id"] == 200
    np.testing.assert_array_equal(own["time_series"][:, 1], EMG[kept, 0] / 1000)


@pytest.mark.parametrize(
    ("label", "scale", "message"),
    [
        ("X1", 1.0, r"input 'emg': .* has no channel arm.*--input emg=FILE"),
        ("arm", 1e-6, "State the true `unit`"),
        ("arm", 1e6, "State the true `unit`"),
    ],
)
def test_a_missing_channel_or_a_wrong_unit_is_refused_first(tmp_path, label, scale, message):
    with pytest.raises(InputError, match=message):
        rtbci.replay(FIELDS, as_columns(tmp_path, label, scale), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_real_emg_gives_scipys_values(data, tmp_path):
    path = data / "grasp" / "OpenBCI-RAW-S04_S1R0.txt"
    rig = rig_with(tmp_path, {"source": "lsl", "labels": ["a", "arm", "c", "d"]})
    eeg = save_fif(tmp_path / "eeg_raw.fif", noise(60))
    (run,) = rtbci.replay(FIELDS, eeg, tmp_path / "out", inputs={"emg": path}, rig=rig)

    samples = np.loadtxt(path, comments="%", delimiter=",", usecols=2)
    design = butter(5, 20, "highpass", fs=200, output="sos")
    filtered, _ = sosfilt(design, samples, zi=sosfilt_zi(design) * samples[0])
    ends = np.floor((np.ceil(run.time * 250) - 1) / 250 * 200 + 1e-6).astype(int) + 1
    expected = [np.sqrt(np.mean(filtered[end - 50 : end] ** 2)) for end in ends[2:]]
    np.testing.assert_allclose(run.signals["muscle"][2:], expected, rtol=1e-6)


def test_the_orthosis_follows_its_rules_on_real_eeg(data, tmp_path):
    files = [data / "eegmmidb" / f"S007R{number:02d}.edf" for number in (4, 8)]
    raw = mne.concatenate_raws([mne.io.read_raw_edf(each, verbose="error") for each in files])
    sites = ["C3..", "Fc3.", "Cp3.", "C1..", "C5.."]
    eeg, rng = raw.get_data(sites, verbose="error").T * 1e6, np.random.default_rng(0)
    emg = rng.normal(0, 4, len(eeg))
    for start in rng.integers(0, len(emg), 35):
        emg[start : start + 80] *= 15
    for start in rng.integers(0, len(emg), 10):
        emg[start : start + 80] = 0
    both = save_fif(tmp_path / "both_raw.fif", np.c_[eeg, emg], 160, [*sites, "other_arm"])
    protocol = data.parent / "protocols" / "stroke_orthosis.yaml"
    parameters = {"hand": "right", "threshold": "-5 %"}
    runs = [
        rtbci.replay(protocol, both, tmp_path / "out", parameters=parameters, seed=seed)[0]
        for seed in range(2)
    ]

    causes = Counter()
    for run in runs:
        ticks = table(run.folder / "signals.tsv")
        time, erd, muscle = (
            np.array([float(row[name].replace("n/a", "nan") or "nan") for row in ticks])
            for name in ("time", "erd", "muscle")
        )
        names = np.array([row["phase"] for row in ticks])
        begins = np.r_[True, names[1:] != names[:-1]]
        expected = expected_activations(
            when=np.where(np.isnan(erd), np.nan, erd < -0.05),
            veto=np.where(np.isnan(muscle), np.nan, muscle > 20),
            phases=np.where(names == "attempt", np.cumsum(begins), 0),
            trials=np.cumsum(begins & (names == "rest")),
            hold=8,
            length=32,
            refractory=48,
        )
        rows = table(run.folder / "outputs.tsv")
        found = [(float(row["onset"]), float(row["duration"]), row["ended_by"]) for row in rows]
        assert found == [(time[a], time[b] - time[a], cause) for a, b, cause in expected]
        causes.update(cause for *_, cause in found)
    assert causes.total() >= 20
    assert causes["veto"] >= 2
