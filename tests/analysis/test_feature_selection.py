"""Ranking, the discriminant and the choice of a vector, on plain matrices."""

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import davies_bouldin_score

from rtbci.analysis.features import selection
from rtbci.analysis.features.discriminant import davies_bouldin, growing_scores, rank
from rtbci.analysis.features.extraction import Features
from rtbci.analysis.features.participant import matched_dispersions
from rtbci.analysis.features.vector import index_of_dispersion
from rtbci.analysis.validation import design_of

IS_SECOND = np.arange(30) % 5 < 2  # 18 and 12


def test_davies_bouldin_agrees_with_scikit_learn():
    x = np.random.default_rng(0).gamma(2, size=(30, 12)) + IS_SECOND[:, None] * np.arange(12) / 4
    expected = [davies_bouldin_score(column[:, None], IS_SECOND) for column in x.T]
    np.testing.assert_allclose(davies_bouldin(x, IS_SECOND), expected, rtol=1e-6)


@pytest.mark.parametrize("shrinkage", selection.SHRINKAGES)
def test_every_size_of_discriminant_agrees_with_scikit_learn(shrinkage):
    rng = np.random.default_rng(1)
    x, test = np.split(rng.normal(size=(37, 130)) @ rng.normal(size=(130, 130)) + 5, [30])
    scores = growing_scores(x, IS_SECOND, test, [shrinkage])[0]

    scale = np.sqrt(0.6 * x[~IS_SECOND].var(0) + 0.4 * x[IS_SECOND].var(0))
    for size in (1, 2, 29, 48, 49, 130):
        lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=shrinkage)
        lda.fit((x / scale)[:, :size], IS_SECOND)
        without_priors = lda.decision_function((test / scale)[:, :size]) - np.log(12 / 18)
        np.testing.assert_allclose(scores[size - 1], without_priors, atol=1e-8)


def test_a_constant_feature_ranks_last_and_changes_no_score():
    x = np.random.default_rng(2).normal(size=(30, 4))
    x[:, 1] = -27.6
    assert rank(x, IS_SECOND)[-1] == 1
    scores = growing_scores(x, IS_SECOND, x, [0.5])[0]
    np.testing.assert_allclose(scores[1], scores[0], atol=1e-9)


def nested_accuracy(x, labels, seed):
    design = design_of(labels, np.zeros(len(x), int), [])
    return np.mean(selection.nested_predictions(x, design, seed) == labels)


def test_shuffled_labels_leave_the_nested_accuracy_at_chance_but_not_the_papers():
    rng = np.random.default_rng(3)
    labels = np.arange(40) % 2 == 1
    x = rng.normal(size=(40, 96))
    x[:, :3] += 3 * labels[:, None]
    shuffles = [rng.permutation(labels) for _ in range(10)]

    nested = [nested_accuracy(x, each, 0) for each in shuffles]
    papers = [selection.accuracy_selected_on_test_trials(x, each, 0) for each in shuffles]

    assert np.mean(nested) == pytest.approx(0.5, abs=0.06)
    assert np.mean(papers) > 0.7
    assert nested_accuracy(x, labels, 10**17) > 0.8


def test_the_papers_maximum_discards_a_lone_peak():
    assert selection.highest_but_outliers(np.array([0.5, 0.55, 0.6, 0.6, 0.65, 0.95])) == 0.65


def test_index_of_dispersion():
    assert index_of_dispersion([7, 0, 0]) == 0
    assert index_of_dispersion([2, 2, 2]) == 1
    assert index_of_dispersion([3, 1, 0]) == 3 * (16 - 10) / (16 * 2)
    assert np.isnan(index_of_dispersion([4]))


def test_cues_are_compared_on_vectors_from_equally_many_trials(monkeypatch):
    power = np.random.default_rng(0).normal(size=(60, 3, 2, 4))
    features = Features(power, ("C3", "Cz", "C4"), ((8, 12), (16, 24)), (0.0, 0.5, 1.0, 1.5))
    x, is_second, is_heard = power.reshape(60, -1), np.arange(60) % 2 == 1, np.arange(60) < 39
    designs = {
        cue: (is_used, design_of(is_second[is_used], np.zeros(is_used.sum(), int), []))
        for cue, is_used in {"heard": is_heard, "seen": ~is_heard}.items()
    }
    whole = selection.choose(designs["seen"][1].centred(x[~is_heard]), is_second[~is_heard], 0)
    counts, choose = [], selection.choose

    def counting(x, is_second, seed):
        counts.append(np.bincount(is_second).tolist())
        return choose(x, is_second, seed)

    monkeypatch.setattr(selection, "choose", counting)
    matched = matched_dispersions(features, x, designs, 0)

    assert counts == [[10, 11], [10, 11]]
    places = np.bincount(whole.columns // 8, minlength=3)
    assert matched["seen"]["place"] == index_of_dispersion(places.tolist())
