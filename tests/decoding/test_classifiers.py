import numpy as np
import pytest
from pyriemann.classification import MDM
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy.stats import binomtest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from rtbci.decoding.classifier import probabilities, scores
from rtbci.decoding.mirror import make_mirror, opposite_channels
from rtbci.decoding.scores import chance_bound, score
from rtbci.decoding.training import cross_validate, fit


def trials(classes, seed):
    labels = np.tile(np.arange(classes), 12)
    windows = np.random.default_rng(seed).standard_normal((len(labels), 6, 60))
    windows[np.arange(len(labels)), labels] *= 1.3
    return windows @ windows.swapaxes(1, 2) / 60, labels


PIPELINES = {
    "csp_lda": lambda: make_pipeline(CSP(6), LinearDiscriminantAnalysis("lsqr", "auto")),
    "mdm": MDM,
    "tangent_space": lambda: make_pipeline(TangentSpace(), LogisticRegression()),
}


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("method", PIPELINES)
def test_the_arrays_give_what_the_libraries_pipeline_gives(method, classes):
    (matrices, labels), (unseen, _) = trials(classes, 0), trials(classes, 1)
    classifier = fit(method, matrices[:, None], labels)
    expected = PIPELINES[method]().fit(matrices, labels).predict_proba(unseen)
    ours = [probabilities(scores(classifier, each[None])) for each in unseen]
    np.testing.assert_allclose(ours, expected, atol=1e-6)

    folds = cross_val_score(PIPELINES[method](), matrices, labels, cv=StratifiedKFold(4))
    assert cross_validate(
        method, matrices[:, None], labels, np.arange(len(labels)), None
    ) == pytest.approx(folds.mean())


@pytest.mark.parametrize("count", [8, 15, 40, 200])
def test_the_chance_bound_is_the_binomial_tests(count):
    hits = round(chance_bound(count, 0.5) * count)
    assert binomtest(hits, count, alternative="greater").pvalue > 0.05
    assert binomtest(hits + 1, count, alternative="greater").pvalue <= 0.05


def test_scores():
    result = score(["left", "right"], [(0, 0), (0, 1), (1, 1), (1, 1)], [0, 0, 1, 1])
    assert (result["accuracy"], result["class_accuracy"]) == (0.75, {"left": 0.5, "right": 1.0})
    assert result["confusion"]["left"] == {"left": 1, "right": 1}


def test_mirroring_swaps_the_sides_and_the_hands():
    mirror = make_mirror(["C3", "Cz", "c4."], ["feet", "left_hand", "right_hand"], copies=2)
    matrices, labels = mirror.augment(np.diag(np.arange(6.0))[None, None], np.array([1]))
    assert (matrices[1, 0].diagonal().tolist(), labels.tolist()) == ([2, 1, 0, 5, 4, 3], [1, 2])
    with pytest.raises(ValueError, match="FC3 has no counterpart"):
        opposite_channels(["C3", "C4", "FC3"])
