"""The shipped prior, and the steps that make a prior one person's own."""

import numpy as np
import pytest
from pyriemann.tangentspace import tangent_space
from sklearn.linear_model import LogisticRegression

import rtbci
from rtbci.core.engine import Engine
from rtbci.decoding import prior as prior_module
from rtbci.decoding.classifier import scores, tangent_vectors
from rtbci.decoding.mirror import make_mirror
from rtbci.decoding.prior import fit_prior, hands_prior
from rtbci.decoding.recentring import CARRIED_WEIGHT, EVERY_SECONDS
from rtbci.decoding.steps import ChannelSubset, step
from rtbci.errors import InputError
from rtbci.messages import End, MarkedBad, Samples, Start, Tick
from rtbci.models import Model
from rtbci.protocol.plan import make_plan
from rtbci.recording.model_files import read_model
from rtbci.recording.model_supply import starting_models
from rtbci.results.overview import result_of
from tests.decoding.test_training import graz, replay, user
from tests.support import MOTOR, eeg_info, noise, save_fif, short_protocol

ERD = {"left": {5: 0.25}, "right": {4: 0.25}}  # C4 and C3 fade
PRIOR = {"method": "tangent_space", "bands": ["8-13 Hz", "13-30 Hz"], "recentre": True}


def instant(classes=("left", "right"), **changes):
    fields = graz(classes, **PRIOR | {"prior": "hands", "update": True} | changes)
    return short_protocol(**fields | {"runs": fields["runs"][1:]})


def trials_of(rng, count, gains, channels=4):
    """Recentred trials of one band, in which class k scales channel k by `gains[k]`."""
    labels = rng.permutation(np.arange(count) % len(gains))
    samples = rng.normal(size=(count, 1, channels, 40))
    samples[np.arange(count), 0, labels] *= np.array(gains)[labels, None]
    return samples @ samples.swapaxes(-1, -2) / 40, labels


def hits(classifier, trials, labels):
    return np.mean(np.array([scores(classifier, trial).argmax() for trial in trials]) == labels)


def test_a_prior_is_logistic_regression_on_pyriemanns_tangent_vectors():
    rng = np.random.default_rng(0)
    trials, labels = trials_of(rng, 60, (0.7, 0.7))
    prior = fit_prior([(trials[:30], labels[:30]), (trials[30:], labels[30:])])
    vectors = tangent_space(trials[:, 0], np.eye(4))
    variance = 1 / np.mean(np.sum(vectors**2, axis=1))
    theirs = LogisticRegression(C=variance, tol=1e-8).fit(vectors, labels)
    np.testing.assert_allclose(prior["weights"], theirs.coef_, atol=1e-5)


@pytest.mark.parametrize("classes", [2, 3])
def test_steps_overturn_a_prior_that_is_wrong_for_the_person(classes):
    rng = np.random.default_rng(classes)
    classifier = fit_prior([trials_of(rng, 30, [1.3] * classes)])
    unseen = trials_of(rng, 120, [0.6] * classes)
    assert hits(classifier, *unseen) < 0.2
    for trial, label in zip(*trials_of(rng, 150, [0.6] * classes), strict=True):
        classifier = step(classifier, trial, label)
    assert hits(classifier, *unseen) > 0.9
    assert max(array.size for array in classifier.values()) == classifier["weights"].size


def test_mirrored_steps_on_noise_favour_neither_hand():
    rng = np.random.default_rng(1)
    mirror = make_mirror(["C3", "C4", "C1", "C2"], ["left", "right"], 1)
    classifier = fit_prior([trials_of(rng, 30, (0.7, 0.7))], mirror)
    trials, labels = trials_of(rng, 50, (1, 1))
    for trial in trials:
        classifier = step(classifier, trial, 0, mirror)  # the same cue again and again
    pair, _ = mirror.augment(trials[:1], labels[:1])
    one, other = (scores(classifier, trial)[1] for trial in pair)
    assert one == pytest.approx(-other, abs=1e-5) and abs(one) > 1e-3


def test_steps_on_some_channels_leave_the_weights_of_the_others():
    rng = np.random.default_rng(2)
    trials, labels = trials_of(rng, 30, (0.7, 0.7))
    whole, subset = fit_prior([(trials, labels)]), ChannelSubset(4, [1, 3], bands=1)
    narrow = step(subset.narrowed(whole), trials[0][:, 1::2, 1::2], labels[0])
    after = subset.widened(narrow, whole)
    assert np.flatnonzero(~np.isclose(after["weights"], whole["weights"])).tolist() == [4, 6, 9]
    for name, array in subset.narrowed(after).items():
        np.testing.assert_allclose(array, narrow[name])


def test_the_shipped_prior_rests_on_mu_over_the_hand_areas():
    model = hands_prior()
    assert model.about["channels"] == MOTOR
    powers = np.ones((36, 2, 18))
    powers.reshape(36, 36)[np.diag_indices(36)] = np.e  # one channel in one band at a time
    leads = tangent_vectors(powers[..., None] * np.eye(18)) @ model.unpacked()["weights"][0]
    assert (leads.argmin(), leads.argmax()) == (MOTOR.index("C3"), MOTOR.index("C4"))


@pytest.mark.parametrize("classes", [("left", "right"), ("Right_hand", "Left_hand")])
def test_the_first_run_has_feedback_and_verifies_without_the_prior(tmp_path, monkeypatch, classes):
    patterns = {name: ERD[name.lower().removesuffix("_hand")] for name in classes}
    labels = ("EEG T3-REF", "Oz", "Fz", "Pz", "EEG C3-REF", "EEG C4-REF")
    file = user(tmp_path, patterns, each=14, labels=labels)
    protocol = instant(classes, update=False).model_dump(mode="json")
    protocol["signals"] = {"decoder": protocol["signals"]["decoder"]}
    (run,) = replay(protocol, file, tmp_path, patterns)
    assert run.summary["decoder"]["accuracy"] > 0.8
    assert np.isfinite(run.signals["decoder"][run.time < 3]).any()
    monkeypatch.setattr(prior_module, "HANDS", tmp_path / "gone.json")
    assert rtbci.verify(run.folder).largest_difference == 0


def test_a_label_changes_nothing_until_its_phase_is_over(tmp_path):
    cues = [(0, "rest"), (3, "left"), (5, "rest")]
    file = save_fif(tmp_path / "a_raw.fif", noise(7), markers=cues)
    protocol, outputs = instant(), []
    for markers in ("rest,left", "rest,left=right"):
        (run,) = rtbci.replay(protocol, file, tmp_path, markers=markers)
        outputs.append(run.signals["decoder"])
    is_early = run.time < 5
    np.testing.assert_array_equal(outputs[0][is_early], outputs[1][is_early])
    assert np.isfinite(outputs[0][is_early][-8:]).all()
    assert (outputs[0][run.time > 5.3] != outputs[1][run.time > 5.3]).all()


def test_a_session_goes_on_from_the_persons_model_and_passes_over_one_that_is_foreign(tmp_path):
    protocol, file = instant(), user(tmp_path, ERD, each=5)
    (own,) = replay(protocol, file, tmp_path)
    (other,) = replay(short_protocol(**graz()), file, tmp_path)
    learnt, foreign = (read_model(run.folder, "decoder") for run in (own, other))
    start = protocol.signals["decoder"].training.starting_model
    assert start([foreign, learnt]) is learnt and learnt.unpacked()["information"].any()
    assert start([foreign]).arrays == hands_prior().arrays


def test_a_calibration_becomes_the_prior_for_three_classes(tmp_path):
    patterns = {"left": {0: 0.4}, "right": {1: 0.4}, "feet": {2: 0.4}}
    protocol = short_protocol(**graz(patterns, **PRIOR, prior="own", update=True))
    files = [user(tmp_path, patterns, seed, each=6) for seed in (0, 1)]
    _, run = replay(protocol, files, tmp_path, patterns)
    assert run.summary["decoder"]["accuracy"] > 0.75
    assert "trials" not in read_model(run.folder, "decoder").arrays
    assert rtbci.verify(run.folder).largest_difference == 0


def engine_for(labels, model=None):
    whole = rtbci.load_protocol("mi_instant")
    protocol = whole.model_copy(update={"signals": {"decoder": whole.signals["decoder"]}})
    runs = make_plan(protocol, "1", 0)
    models = {"decoder": model} if model else starting_models(protocol, runs, {})
    return Engine(protocol, runs[0], eeg_info(128.0, tuple(labels)), models)


def test_each_run_of_mi_instant_opens_with_one_rest_that_recentring_can_learn_from():
    for run in make_plan(rtbci.load_protocol("mi_instant"), "1", 0):
        cues = [phase for phase in run.phases if phase.name in ("left", "right")]
        assert cues[0].onset >= CARRIED_WEIGHT * EVERY_SECONDS
        assert np.diff([cue.onset for cue in cues]).max() < 11 and len(cues) == 30


def test_marking_c3_as_bad_does_not_push_the_bar():
    engine, rng = engine_for(MOTOR), np.random.default_rng(0)
    before, after = (
        Samples(start + np.arange(128 * 25) / 128, rng.normal(0, 10, (128 * 25, 18)))
        for start in (0, 25)
    )
    messages = (Start(0.0), before, MarkedBad((MOTOR.index("C3"),)), after, End(50.0))
    outputs = [each for message in messages for each in engine.step(message)]
    leans = np.array([each.values[0] for each in outputs if isinstance(each, Tick)])
    assert abs(np.nanmean(leans[8 * 25 :])) < 0.25


def test_with_a_dead_c3_the_bar_goes_on_and_the_advice_is_to_check_the_electrodes(tmp_path):
    eeg = np.random.default_rng(0).normal(0, 10, (128 * 12, 18))
    eeg[:, MOTOR.index("C3")] = 0
    file = save_fif(tmp_path / "a_raw.fif", eeg, 128.0, MOTOR, [(0, "rest"), (5, "left")])
    (run,) = rtbci.replay("mi_instant", file, tmp_path, markers="rest,left")
    assert np.isfinite(run.signals["decoder"][run.time > 5]).all()
    result = result_of(run)
    assert "Check the electrodes" in result.advice
    assert "Warning: C3 gave no usable EEG for 12 s of 12 s" in result.digest


def test_a_cap_without_the_hand_areas_is_refused():
    with pytest.raises(InputError, match=r"shipped prior.*needs C3 and C4.*no working C4\. "):
        engine_for(["FC5", "FC6", "C3", "Oz"])


@pytest.mark.parametrize(
    "change", [{"variance": np.zeros(1)}, {"weights": np.ones((1, 400))}, {"centre": np.ones(())}]
)
def test_a_damaged_prior_is_refused(change):
    model = hands_prior()
    with pytest.raises(InputError, match="damaged"):
        engine_for(MOTOR, Model.of(model.about, model.unpacked() | change))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recentre": False}, "recentre: true"),
        ({"bands": ["8-30 Hz"]}, "8-13 Hz, 13-30 Hz"),
        ({"classes": ("left", "feet")}, "one with left in its name"),
    ],
)
def test_settings_that_do_not_fit_the_prior_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        instant(**changes)
