"""Calibration and training with synthetic users, whose sources fade as each case asks."""

import json

import numpy as np
import pytest

import rtbci
from rtbci.results.charts import progress_charts
from rtbci.results.overview import result_of
from tests.support import (
    LABELS,
    Sender,
    drive,
    noise,
    run_folder,
    save_fif,
    session_arguments,
    short_fields,
    short_protocol,
    started,
    write_yaml,
)

GOOD = {"left": {0: 0.5}, "right": {1: 0.5}}


def graz(classes=("left", "right"), repeat=4, **decoder):
    epochs = {"phases": list(classes), "from": "0 s", "to": "500 ms"}
    return {
        "signals__decoder": {"kind": "decoder", "method": "csp_lda", "classes": epochs, **decoder},
        "signals__skill__classes": epochs,
        "signals__skill__rest__phases": list(classes),
        "feedback": {"bar": {"kind": "bar", "signal": "decoder.cued"}},
        "trials__imagine__vary__hand": list(classes),
        "runs": [
            {"name": "calibration", "trial": "imagine", "repeat": repeat, "train": "decoder"},
            {"name": "training", "trial": "imagine", "repeat": repeat, "feedback": "bar"},
        ],
    }


def user(path, patterns, seed=0, each=20, gains=1.0, unsteadiness=0.0, labels=LABELS):
    """Save a run in which each class scales some channels, and return the file."""
    rng = np.random.default_rng(seed)
    cues = rng.permutation(np.repeat(list(patterns), each))
    data, markers = rng.normal(0, 10, (375 * len(cues), 6)), []
    for index, cue in enumerate(cues):
        markers += [(1.5 * index, "rest"), (1.5 * index + 0.76, str(cue))]
        imagery = data[375 * index + 190 : 375 * index + 315]
        imagery *= rng.lognormal(0, unsteadiness, 6)
        for channel, factor in patterns[cue].items():
            imagery[:, channel] *= factor
    return save_fif(path / f"{seed}_raw.fif", data * gains, labels=labels, markers=markers)


def replay(protocol, files, out, classes=GOOD, **options):
    return rtbci.replay(protocol, files, out, markers=",".join(["rest", *classes]), **options)


@pytest.mark.parametrize("method", ["csp_lda", "mdm", "tangent_space", "augmented"])
def test_each_method_learns_three_classes_and_verifies(tmp_path, method):
    patterns = {"left": {0: 0.4}, "right": {1: 0.4}, "feet": {2: 0.4}}
    protocol = short_protocol(**graz(patterns, method=method, recentre=True, update=True))
    files = [user(tmp_path, patterns, seed, each=6) for seed in (0, 1)]
    calibration, training = replay(protocol, files, tmp_path, patterns)
    assert calibration.summary["decoder"]["accuracy"] is None
    assert training.summary["decoder"]["accuracy"] > 0.75
    assert rtbci.verify(training.folder).largest_difference == 0


def test_accuracy_hides_learning_that_class_dis_shows(tmp_path):
    """The patterns grow on new channels, while those that were calibrated stay weak."""
    files = [
        user(tmp_path, {"left": {0: 0.85, 2: new}, "right": {1: 0.85, 3: new}}, seed, each=40)
        for seed, new in enumerate([1.0, 1.0, 0.75, 0.55, 0.4])
    ]
    _, *runs = replay(short_protocol(**graz()), files, tmp_path)
    accuracies = [run.summary["decoder"]["accuracy"] for run in runs]
    class_dis = [run.summary["skill"]["class_dis"] for run in runs]
    assert max(accuracies) - accuracies[0] < 0.1
    assert class_dis == sorted(class_dis)
    assert class_dis[-1] > 3 * class_dis[0]
    assert result_of(runs[-1]).case == "stale_decoder"
    clarity, hits = progress_charts(list(map(result_of, runs)))
    assert (clarity.heights[-1], hits.heights) == (1.0, tuple(accuracies))


@pytest.mark.parametrize(
    ("case", "patterns", "options"),
    [
        ("good", GOOD, {}),
        ("no_modulation", {"left": {}, "right": {}}, {}),
        ("alike", {"left": {0: 0.5}, "right": {0: 0.5}}, {}),
        ("unstable", GOOD, {"unsteadiness": 0.5}),
        ("too_few_trials", GOOD, {"each": 4}),
    ],
)
def test_the_operator_is_told_the_case(tmp_path, cli, case, patterns, options):
    protocol = write_yaml(tmp_path / "p.yaml", short_fields(**graz()))
    file = user(tmp_path, patterns, **options)
    _, out, _ = cli("replay", protocol, file, "--markers", "rest,left,right", "--out", tmp_path)
    result = result_of(rtbci.read_run(tmp_path / "01-0_raw"))
    assert result.case == case
    assert all(line in out for line in (result.advice, *result.findings))
    assert "(p " in " ".join(result.findings) or case == "too_few_trials"


@pytest.mark.parametrize("classes", [("left", "right"), ("Right", "Left")])
def test_the_right_hand_is_positive_in_either_order(tmp_path, classes):
    patterns = {name: GOOD[name.lower()] for name in classes}
    files = [user(tmp_path, patterns, seed, each=8) for seed in (0, 1)]
    _, run = replay(short_protocol(**graz(classes)), files, tmp_path, patterns)
    right = run.signals["decoder"][np.char.lower(run.phase) == "right"]
    assert np.nanmean(right) > 0.2
    assert np.mean(np.abs(right) > 0.95) < 0.2  # a bar of degrees, not all or nothing


def test_recentring_carries_a_model_over_to_a_day_with_other_gains(tmp_path):
    files = [
        user(tmp_path, GOOD),
        user(tmp_path, GOOD, 1, 40, gains=np.array([0.4, 2, 1, 1, 1, 1])),
    ]
    fixed, recentred = (
        replay(short_protocol(**graz(recentre=on)), files, tmp_path)[1].summary["decoder"]
        for on in (False, True)
    )
    assert fixed["accuracy"] < 0.6 < 0.8 < recentred["accuracy"]


def test_a_trials_label_changes_nothing_until_its_phase_is_over(tmp_path):
    protocol = short_protocol(**graz(method="tangent_space", recentre=True, update=True))
    (calibration,) = replay(protocol, user(tmp_path, GOOD), tmp_path)
    outputs = []
    for cue in ("left", "right"):
        markers = [(0, "rest"), (1, "left"), (2, "right"), (3, cue), (5, "rest")]
        file = save_fif(tmp_path / f"{cue}_raw.fif", noise(7), markers=markers)
        models = {"decoder": calibration.folder}
        (run,) = replay(protocol, file, tmp_path, runs=["training"], models=models)
        outputs.append(run.signals["decoder"])
    np.testing.assert_array_equal(outputs[0][:40], outputs[1][:40])
    assert (outputs[0][42:] != outputs[1][42:]).all()


def test_chunking_changes_nothing_in_training():
    protocol = short_protocol(**graz(recentre=True, bands=["8-13 Hz", "13-30 Hz"]))
    _, whole = drive(protocol, noise(12))
    _, pieces = drive(protocol, noise(12), cuts=range(7, 3000, 7))
    assert whole.models["decoder"] == pieces.models["decoder"]


def test_a_stored_model_is_arrays_and_json_and_is_refused_where_it_does_not_fit(tmp_path):
    protocol, file = short_protocol(**graz()), user(tmp_path, GOOD, each=6)
    first, straight_on = replay(protocol, [file, file], tmp_path)
    stored = first.folder / "models" / "decoder.json"
    assert json.loads(stored.read_text())["model"]["channels"] == list(LABELS)
    options = {"runs": ["training"], "models": {"decoder": stored}}
    np.testing.assert_equal(
        replay(protocol, file, tmp_path, **options)[0].signals, straight_on.signals
    )

    other_cap = user(tmp_path, GOOD, 1, labels=(*LABELS[:5], "Pz"))
    with pytest.raises(rtbci.InputError, match="'decoder' needs the channels C4"):
        replay(protocol, other_cap, tmp_path, **options)
    with pytest.raises(rtbci.InputError, match="has method csp_lda, where this session has mdm"):
        replay(short_protocol(**graz(method="mdm")), file, tmp_path, **options)
    np.savez(stored.with_suffix(".npz"), weights=np.ones((1, 6)))
    with pytest.raises(rtbci.InputError, match="damaged"):
        replay(protocol, file, tmp_path, **options)
    np.savez(stored.with_suffix(".npz"), weights=np.array([print]))
    with pytest.raises(rtbci.InputError, match="not a whole model"):
        replay(protocol, file, tmp_path, **options)


def test_what_cannot_be_trained_is_refused_before_it_costs_a_run(tmp_path):
    with pytest.raises(ValueError, match="class 'left' has 3 trials, and training needs 4"):
        short_protocol(**graz(repeat=3))
    protocol, out = short_protocol(**graz()), tmp_path / "out"
    file = user(tmp_path, {"left": {}})
    with pytest.raises(rtbci.InputError, match="class 'right' has no trials"):
        replay(protocol, file, out, ["left"])
    with pytest.raises(rtbci.InputError, match="needs a trained 'decoder'"):
        replay(protocol, file, out, ["left"], runs=["training"])
    assert not out.exists()


def test_a_live_session_trains_verifies_and_carries_over(tmp_path):
    fields = short_fields(**graz(method="tangent_space", recentre=True, update=True))
    fields["runs"][1]["repeat"] = 2
    with Sender(noise(60)) as sender:
        arguments = session_arguments(tmp_path, sender.source, fields)
        for more in ([], ["--session", "02", "--runs", "training"]):
            with started(*arguments, *more) as session:
                out, error = session.communicate(timeout=120)
            assert session.returncode == 0, error
    assert f"starts from {run_folder(tmp_path, '02-training')}" in out
    journals = list(tmp_path.rglob("run.xdf"))
    assert [rtbci.verify(journal).largest_difference for journal in journals] == [0, 0, 0]
    next_day = rtbci.read_run(next(path for path in journals if "ses-02" in path.parts))
    assert next_day.summary["decoder"]["accuracy"] is not None
