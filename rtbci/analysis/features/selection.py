"""Choosing the highest-quality feature vector, and two ways to say how good that choice is.

The features are ranked by their Davies-Bouldin index, and the vector is the first so many.
`nested_predictions` repeats that choice without the trials that it tests. The procedure of
Alonso-Valerdi et al. (2015), `accuracy_selected_on_test_trials`, is there for comparison.

`x` is (trials, features), and `is_second` says which trials belong to the second class.
"""

from dataclasses import dataclass

import numpy as np

from rtbci.analysis.features.discriminant import Indices, growing_scores, rank
from rtbci.analysis.validation import TrialDesign, stratified_folds
from rtbci.arrays import Floats, Mask

SHRINKAGES = (0.9, 0.5, 0.1)  # of equals, the first wins
OUTER_FOLDS, INNER_FOLDS, PAPER_FOLDS = 10, 5, 10
INFLATED = "inflated_accuracy_selected_on_test_trials"  # its key in the results


@dataclass(frozen=True)
class Selection:
    columns: Indices  # the vector's features, the best first
    shrinkage: float
    curve: Floats  # the inner folds' accuracy with 1, 2, … features


def choose(x: Floats, is_second: Mask, seed: int) -> Selection:
    """Return the smallest set with the best cross-validated accuracy. Each fold ranks anew."""
    hits = np.zeros((len(SHRINKAGES), x.shape[1]))
    for train, test in stratified_folds(is_second, INNER_FOLDS, seed):
        hits += _hits(x[:, rank(x[train], is_second[train])], is_second, train, test)
    last = int(hits.max(0).argmax())
    shrinkage = SHRINKAGES[hits[:, last].argmax()]
    return Selection(rank(x, is_second)[: last + 1], shrinkage, hits.max(0) / len(x))


def predict(x: Floats, is_second: Mask, unseen: Floats, seed: int) -> Mask:
    """Choose and fit on `x`, and say which `unseen` trials are taken for the second class."""
    choice = choose(x, is_second, seed)
    columns = choice.columns
    scores = growing_scores(x[:, columns], is_second, unseen[:, columns], [choice.shrinkage])
    return np.asarray(scores[0, -1] > 0)


def nested_predictions(x: Floats, design: TrialDesign, seed: int) -> Mask:
    """Say of each trial whether it is taken for the second class when no step has seen it."""
    is_second, says_second = design.is_second, np.zeros(len(x), dtype=bool)
    for train, test in design.folds(OUTER_FOLDS, seed):
        says_second[test] = predict(x[train], is_second[train], x[test], seed)
    return says_second


def accuracy_selected_on_test_trials(x: Floats, is_second: Mask, seed: int) -> float:
    """Return the paper's figure. It is inflated: the test trials help to rank, and pick the set.

    The earlier half of each class trains, and the later half tests.
    """
    ranked = x[:, rank(x, is_second)]
    classes = np.flatnonzero(~is_second), np.flatnonzero(is_second)
    train = np.concatenate([trials[: (len(trials) + 1) // 2] for trials in classes])
    test = np.setdiff1d(np.arange(len(x)), train)
    validated = np.zeros((len(SHRINKAGES), x.shape[1]))
    for fit, check in stratified_folds(is_second[train], PAPER_FOLDS, seed):
        validated += _hits(ranked, is_second, train[fit], train[check])
    hits = _hits(ranked, is_second, train, test)[validated.argmax(0), np.arange(x.shape[1])]
    return highest_but_outliers(hits / len(test))


def highest_but_outliers(accuracies: Floats) -> float:
    """Return the paper's "maximum performance": the best within 1.5 IQR of the upper quartile."""
    lower, upper = np.quantile(accuracies, [0.25, 0.75])
    return float(accuracies[accuracies <= upper + 1.5 * (upper - lower) + 1e-9].max())


def _hits(ranked: Floats, is_second: Mask, train: Indices, test: Indices) -> Floats:
    """Return (shrinkages, sizes): how many of the test trials are classified rightly."""
    scores = growing_scores(ranked[train], is_second[train], ranked[test], SHRINKAGES)
    return np.asarray(((scores > 0) == is_second[test]).sum(-1), dtype=float)
