"""`rtbci train`, on made-up people whose imagery calms the opposite hand area."""

import json
import shutil

import mne
import numpy as np
import pytest
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from scipy.signal import butter, sosfilt
from scipy.stats import ttest_1samp
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

import rtbci
from rtbci.analysis.training.inputs import decoders_alone
from rtbci.api.training import train_decoders
from rtbci.files.hints import Hints
from rtbci.files.markers import parse_marker_map
from rtbci.protocol.training import learners
from rtbci.recording.model_files import model_files, owner_of_model, read_model
from tests.conftest import ROOT
from tests.study.studies import REAL, SHAM, record, study_with
from tests.support import MARKERS, changed_fields, save_fif, write_yaml

CAP = ("C3", "C4", "CP3", "CP4")
EPOCHS = {"phases": ["left", "right"], "from": "0 s", "to": "1 s"}
PHASES = [{"name": "rest", "duration": "500 ms"}, {"name": "$hand", "duration": "1 s"}]
FIELDS = {
    "format": 1,
    "name": "hands",
    "update_rate": "2 Hz",
    "inputs": {"eeg": {"kind": "eeg"}},
    "signals": {"decoder": {"kind": "decoder", "method": "mdm", "classes": EPOCHS}},
    "trials": {"imagine": {"vary": {"hand": ["left", "right"]}, "phases": PHASES}},
    "runs": [{"name": "only", "trial": "imagine", "repeat": 6}],
}


def protocol(**decoder):
    return changed_fields(FIELDS, {f"signals__decoder__{k}": v for k, v in decoder.items()})


def recording(path, seed, left_of=0.3, rate=160, cap=CAP, trials=12, seconds=1, spoil=None):
    """Write trials in which the opposite channel keeps the share `left_of` of its amplitude."""
    rng = np.random.default_rng(seed)
    eeg = rng.normal(0, 10, (round(((seconds + 0.5) * trials + 2) * rate), len(cap)))
    markers = [(0.0, "T0")]
    for number, hand in enumerate(rng.permutation(np.arange(trials) % 2)):
        onset = (seconds + 0.5) * number + 1.5
        during = slice(round(onset * rate), round((onset + seconds) * rate))
        eeg[during, cap.index("C3" if hand else "C4")] *= left_of
        markers += [(onset, f"T{hand + 1}"), (onset + seconds, "T0")]
        if spoil:
            spoil(eeg[during], hand, rng)
    path.parent.mkdir(parents=True, exist_ok=True)
    return save_fif(path, eeg, rate, cap, markers)


def people(folder, count=3, **options):
    return [recording(folder / f"p{n}" / "a.fif", n, **options).parent for n in range(count)]


def trained(fields, paths, markers=MARKERS):
    """The result, without the second that its page takes."""
    markers = markers and parse_marker_map(markers)
    return train_decoders(rtbci.load_protocol(fields), paths, markers, None, None, Hints())


def score(fields, paths, **options):
    return trained(fields, paths, **options).decoders["decoder"].as_json()


def test_the_command_trains_on_mixed_caps_and_rates_and_a_replay_takes_its_model(cli, tmp_path):
    folders = [
        recording(tmp_path / "<b>ann" / "a.fif", 1).parent,
        recording(tmp_path / "bo" / "a.fif", 2, rate=250, cap=("Cz", *CAP[::-1])).parent,
    ]
    file, out = write_yaml(tmp_path / "p.yaml", protocol()), tmp_path / "model"
    status, said, _ = cli("train", file, *folders, "--markers", MARKERS, "--out", out)

    assert status == 0
    assert "Leaving one person out" in said
    assert "It beats guessing" in said
    assert "Not tested as an explanation: muscle, the eyes" in said
    assert "Cz are missing or dead" in said
    results = json.loads((out / "results.json").read_text())["decoders"]["decoder"]
    assert [fold["accuracy"] for fold in results["folds"]] == [1, 1]
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;ann" in page
    assert "<b>ann" not in page
    assert owner_of_model(out, "decoder") == ""
    assert tmp_path.name not in (out / "models" / "decoder.json").read_text()
    new = recording(tmp_path / "new.fif", 3, rate=500)
    (run,) = rtbci.replay(file, new, tmp_path / "new", markers=MARKERS, models={"decoder": out})
    assert run.summary["decoder"]["accuracy"] == 1

    before = {path: path.read_bytes() for path in out.rglob("*.*")}
    status, _, error = cli("train", file, folders[0], "--markers", MARKERS, "--out", out)
    assert (status, "already holds models" in error) == (2, True)
    assert before == {path: path.read_bytes() for path in out.rglob("*.*")}


@pytest.mark.parametrize("method", ["csp_lda", "mdm", "tangent_space", "augmented"])
def test_one_run_gives_the_model_that_a_calibration_gives(tmp_path, method):
    fields, file = protocol(method=method, recentre=True, update=True), tmp_path / "a.fif"
    fields["runs"][0]["train"] = ["decoder"]
    (run,) = rtbci.replay(fields, recording(file, 0, left_of=0.8), tmp_path, markers=MARKERS)
    ours = trained(fields, [file]).decoders["decoder"]

    np.testing.assert_equal(ours.model.unpacked(), read_model(run.folder, "decoder").unpacked())
    assert ours.as_json()["accuracy"] == pytest.approx(run.summary["decoder"]["cv_accuracy"])


@pytest.mark.parametrize("options", [{"method": "csp_lda"}, {"prior": "own"}])
def test_a_model_of_several_people_adapts_to_a_new_one_and_verifies(tmp_path, options):
    fields = protocol(**{"method": "tangent_space", "recentre": True, "update": True} | options)
    model = trained(fields, people(tmp_path, 2)).decoders["decoder"].model
    assert "centre" not in model.arrays
    (tmp_path / "models").mkdir()
    for path, content in model_files("decoder", model, "").items():
        (tmp_path / path).write_bytes(content)

    new, models = recording(tmp_path / "new.fif", 9), {"decoder": tmp_path}
    (run,) = rtbci.replay(fields, new, tmp_path / "new", markers=MARKERS, models=models)
    assert run.summary["decoder"]["accuracy"] > 0.8
    assert rtbci.verify(run.folder).passed


def test_each_persons_accuracy_is_pyriemanns(tmp_path):
    folders, epochs, labels = people(tmp_path, left_of=0.85), [], []
    for folder in folders:
        raw = mne.io.read_raw_fif(folder / "a.fif", verbose="error")
        eeg = sosfilt(butter(5, (8, 30), "bandpass", fs=160, output="sos"), raw.get_data() * 1e6)
        cues = [each for each in raw.annotations if each["description"] != "T0"]
        epochs += [eeg[:, round(each["onset"] * 160) :][:, :160] for each in cues]
        labels += [each["description"] for each in cues]
    theirs = cross_val_score(
        make_pipeline(Covariances("lwf"), MDM()),
        np.array(epochs),
        np.array(labels),
        groups=np.repeat(range(3), 12),
        cv=LeaveOneGroupOut(),
    )
    assert theirs.min() < 1
    ours = score(protocol(), folders)
    assert [fold["accuracy"] for fold in ours["folds"]] == list(theirs)
    assert ours["interval"][0] <= max(0, ttest_1samp(theirs, 0).confidence_interval().low) + 1e-9


def test_noise_is_not_told_from_guessing(tmp_path):
    result = score(protocol(method="tangent_space"), people(tmp_path, left_of=1))
    assert result["above_chance"] is False
    assert result["accuracy"] < result["bound"]


def test_the_patterns_show_the_hand_areas(tmp_path):
    decoder = trained(protocol(), people(tmp_path, 2)).decoders["decoder"]
    beta = dict(zip(decoder.channels, decoder.patterns["right"][2], strict=True))
    assert beta["C3"] < -0.8 < -0.6 < beta["CP3"] < 0.6 < 0.8 < beta["C4"]


def test_muscle_that_tells_the_classes_apart_is_named(tmp_path):
    def clench(eeg, hand, rng):
        eeg[:, 2 + hand] += rng.normal(0, 25, len(eeg))

    files = people(tmp_path, 2, left_of=1, cap=("C3", "C4", "C5", "C6"), seconds=2, spoil=clench)
    result = trained(protocol(), files)
    assert result.decoders["decoder"].as_json()["above_chance"]
    assert [each.code for each in result.warnings] == ["muscle"]


@pytest.mark.parametrize("channels", [["C3", "C4"], ["F7", "F8"]])
def test_a_decoder_follows_gaze_only_if_it_rests_on_it(tmp_path, channels):
    def look(eeg, hand, rng):
        size = rng.uniform(0, 3)
        eeg[:, 2 + hand] = eeg[:, 2 + hand] * (1 + size) + 30 * size

    files = people(tmp_path, 1, cap=("C3", "C4", "F7", "F8"), trials=24, spoil=look)
    result = trained(protocol(channels=channels), files)
    (gaze,) = [each for each in result.decoders["decoder"].following if "gaze" in each.measure]
    assert (abs(gaze.correlation) > gaze.bound) == ("F7" in channels)
    assert "eyes" in [each.code for each in result.warnings]


def test_one_person_is_judged_by_runs_and_epochs_of_a_phase_count_once(tmp_path):
    files = [recording(tmp_path / f"{n}.fif", n) for n in range(2)]
    result = score(protocol(classes={"phases": ["left", "right"], "every": "500 ms"}), files)
    assert (result["left_out"], result["trials"]) == ("run", 24)
    assert [each["epochs"] for each in result["recordings"]] == [24, 24]


def test_too_few_trials_to_judge_say_so(tmp_path):
    result = score(protocol(), [recording(tmp_path / "a.fif", 0, trials=8)])
    assert (result["accuracy"], result["above_chance"]) == (None, None)
    assert "has 3 trials" in result["obstacle"]


def test_a_recording_with_a_dead_electrode_is_named_and_teaches_nothing(tmp_path):
    folders = people(tmp_path, 2)
    raw = mne.io.read_raw_fif(folders[1] / "a.fif", preload=True, verbose="error")
    raw.apply_function(lambda x: 0 * x, ["C3"]).save(
        folders[1] / "a.fif", overwrite=True, verbose=50
    )
    result = trained(protocol(channels=list(CAP)), folders)
    assert result.decoders["decoder"].people == ["p0"]
    assert any("spoilt 12 of its 12 trials" in remark for remark in result.remarks)
    with pytest.raises(rtbci.InputError, match="faulty electrodes spoilt 12 trials"):
        trained(protocol(channels=list(CAP)), folders[1:])


def test_a_file_given_twice_counts_once_and_a_copy_is_refused(tmp_path):
    file, fields = recording(tmp_path / "a.fif", 0), protocol(recentre=True)
    assert score(fields, [file, file])["classes"] == {"left": 6, "right": 6}
    raw = mne.io.read_raw_fif(file, verbose="error").crop(3)
    raw.save(copy := tmp_path / "b.fif", fmt="single", verbose="error")
    with pytest.raises(rtbci.InputError, match=r"b\.fif holds the same EEG as .*a\.fif"):
        trained(fields, [file, copy])


@pytest.mark.parametrize(
    ("decoder", "second", "markers", "message"),
    [
        ({}, {}, None, "nothing says when each class was cued"),
        ({}, {}, "T0=rest,T1=left", "class 'right' has no trials"),
        ({"channels": list(CAP)}, {"cap": CAP[:2]}, MARKERS, r"b\.fif: .*CP3"),
        ({"band": "8-70 Hz"}, {"rate": 128}, MARKERS, r"b\.fif: .*usable only below 64 Hz"),
        ({"method": "augmented"}, {"rate": 250}, MARKERS, r"b\.fif at 250 Hz .* the lag"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, decoder, second, markers, message):
    files = [recording(tmp_path / "a.fif", 0), recording(tmp_path / "b.fif", 1, **second)]
    with pytest.raises(rtbci.InputError, match=message):
        rtbci.train(protocol(**decoder), files, tmp_path / "out", markers=markers)
    assert not (tmp_path / "out").exists()


def test_every_shipped_protocol_is_reduced_to_its_decoders_or_refused():
    reduced = 0
    for file in ROOT.glob("protocols/*.yaml"):
        whole = rtbci.load_protocol(file)
        if names := [name for name, each in learners(whole).items() if each.collector]:
            alone, reduced = decoders_alone(whole), reduced + 1
            assert alone.signals == {name: whole.signals[name] for name in names}
            assert (alone.artefacts, alone.reference) == (whole.artefacts, whole.reference)
        else:
            with pytest.raises(rtbci.InputError, match="has no decoder"):
                decoders_alone(whole)
    assert reduced >= 3


def test_a_blinded_study_is_read_by_participant_and_names_no_arm(tmp_path):
    study = study_with(tmp_path, [REAL, SHAM])
    for participant in ("01", "02"):
        record(study, participant)
    classes = {"phases": ["left", "right"], "from": "0 s", "to": "500 ms"}
    results = rtbci.train(protocol(classes=classes), study, out := tmp_path / "out")

    assert [each["person"] for each in results["decoders"]["decoder"]["recordings"]] == ["01", "02"]
    written = b"".join(path.read_bytes() for path in out.rglob("*.*"))
    assert REAL.encode() not in written
    assert SHAM.encode() not in written


def test_a_bids_data_set_is_read_by_subject(tmp_path):
    mne_bids = pytest.importorskip("mne_bids")
    for folder in people(tmp_path, 2):
        raw = mne.io.read_raw_fif(folder / "a.fif", preload=True, verbose="error")
        raw.annotations.rename({"T0": "rest", "T1": "left", "T2": "right"})
        path = mne_bids.BIDSPath(folder.name, task="imagery", root=tmp_path / "bids")
        options = {"format": "BrainVision", "allow_preload": True, "verbose": "error"}
        mne_bids.write_raw_bids(raw, path, **options)
        shutil.rmtree(folder)
    folds = score(protocol(), [tmp_path / "bids"], markers=None)["folds"]
    assert [(fold["name"], fold["accuracy"]) for fold in folds] == [("p0", 1), ("p1", 1)]
