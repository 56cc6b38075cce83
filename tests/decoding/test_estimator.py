"""The decoders as a scikit-learn classifier."""

import numpy as np
import pytest
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.base import clone, is_classifier
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from rtbci import DecoderClassifier, InputError

CAP = ["Oz", "C4", "C3"]
PRIOR = {"rate": 160, "bands": [(8, 13), (13, 30)], "channels": CAP, "recentre": True}


def epochs(seed=0, left_of=0.4, names=("left_hand", "right_hand"), count=24):
    """The first class calms C4, the second C3, and a third Oz."""
    rng = np.random.default_rng(seed)
    data, labels = rng.normal(size=(count, 3, 320)), rng.permutation(np.arange(count) % len(names))
    data[np.arange(count), (labels + 1) % 3] *= left_of
    return data, np.array(names)[labels]


@pytest.mark.parametrize(
    ("method", "steps"),
    [
        ("mdm", [MDM()]),
        ("tangent_space", [TangentSpace(), LogisticRegression(class_weight="balanced")]),
    ],
)
@pytest.mark.parametrize("names", [("a", "b"), (7, 3, 5)])
def test_it_gives_pyriemanns_probabilities(method, steps, names):
    learnt, (new, _) = epochs(0, 0.9, names), epochs(1, 0.9, names)
    ours = DecoderClassifier(method).fit(*learnt)
    theirs = make_pipeline(Covariances("lwf"), *steps).fit(*learnt)
    np.testing.assert_allclose(ours.predict_proba(new), theirs.predict_proba(new), atol=1e-6)
    np.testing.assert_array_equal(ours.predict(new), theirs.predict(new))


@pytest.mark.parametrize(
    "decoder",
    [
        DecoderClassifier("csp_lda", rate=160, bands=[(8, 30)]),
        DecoderClassifier("augmented", rate=160),
        DecoderClassifier(prior="own", **PRIOR | {"channels": ["Cz", "C4", "C3"]}, mirror=True),
        DecoderClassifier(prior="hands", mirror=True, **PRIOR),
    ],
)
def test_it_scores_in_a_pipeline_in_volts_and_not_on_noise(decoder):
    assert is_classifier(decoder)
    assert clone(decoder).get_params() == decoder.get_params()
    in_volts = make_pipeline(FunctionTransformer(lambda data: data * 1e-7), decoder)
    assert cross_val_score(in_volts, *epochs(), cv=2, scoring="roc_auc").mean() > 0.9
    assert cross_val_score(decoder, *epochs(left_of=1, count=60), cv=2).mean() < 0.68


def test_a_grid_search_varies_the_method():
    search = GridSearchCV(DecoderClassifier(), {"method": ["mdm", "csp_lda"]}, cv=2)
    assert search.fit(*epochs()).score(*epochs(1)) == 1


@pytest.mark.parametrize("names", [(0, 1), ("left", "right"), ("the_left", "right")])
def test_the_shipped_prior_knows_the_hands_before_it_has_learnt(names):
    uninformative, _ = epochs(left_of=1, count=2)
    decoder = DecoderClassifier(prior="hands", **PRIOR).fit(uninformative, names)
    assert decoder.score(*epochs(1, names=names)) > 0.85


def test_recentring_is_causal():
    decoder, (new, _) = DecoderClassifier(**PRIOR).fit(*epochs()), epochs(1)
    whole = decoder.decision_function(new)
    np.testing.assert_array_equal(decoder.decision_function(new[:5]), whole[:5])


@pytest.mark.parametrize(
    ("options", "change", "message"),
    [
        ({"method": "svm"}, np.copy, "Choose a method"),
        ({"bands": [(8, 30)]}, np.copy, "need `rate`"),
        ({"bands": [(8, 30)], "rate": 50}, np.copy, "high < rate / 2"),
        (PRIOR | {"prior": "hands", "channels": ["a", "b", "c"]}, np.copy, "C3 and C4"),
        ({}, lambda data: data[:, 0], r"Give \(trials, channels, times\)"),
        ({}, lambda data: data[1:], "one label for each"),
        ({}, lambda data: data * np.nan, "not finite"),
        ({}, np.ones_like, "flat on every channel"),
    ],
)
def test_bad_input_is_named_and_leaves_it_unfitted(options, change, message):
    (data, labels), decoder = epochs(), DecoderClassifier(**options)
    with pytest.raises(InputError, match=message):
        decoder.fit(change(data), labels)
    with pytest.raises(NotFittedError):
        decoder.predict(data)
