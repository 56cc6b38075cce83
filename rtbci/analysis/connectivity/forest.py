"""Scores a set of features by how well a random forest classifies held-out trials with it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import StratifiedKFold

from rtbci.analysis.connectivity.measures import log_shares
from rtbci.analysis.connectivity.options import ConnectivityOptions
from rtbci.analysis.validation import Indices, TrialDesign
from rtbci.arrays import Floats, Mask
from rtbci.decoding import classifier, training
from rtbci.decoding.classifier import Labels
from rtbci.dsp.covariance import shrunk_covariance

FOLDS = 5
TREES_STEP = 10

Features = Callable[[Labels], Floats]  # a row for every trial, fitted on the trials given


@dataclass(frozen=True)
class ForestScore:
    accuracy: float
    by_fold: list[float]
    importance: Floats  # of each feature, by Gini: the mean over the folds
    says_second: Mask  # of each trial, when held out
    by_trees: list[float]  # the accuracy at each of `forest_sizes`


def forest_sizes(trees: int) -> list[int]:
    return [*range(TREES_STEP, trees, TREES_STEP), trees]


def cross_validate(
    features: Features, classes: Labels, options: ConnectivityOptions
) -> ForestScore:
    """Score one set of features as the paper does. With one seed, all sets get the same folds."""
    folds = StratifiedKFold(FOLDS, shuffle=True, random_state=options.seed)
    return _score(features, classes, folds.split(classes, classes), options)


def validate(features: Features, design: TrialDesign, options: ConnectivityOptions) -> Mask:
    """Say of each trial whether it is taken for the second class, in the design's own folds."""

    def centred(train: Labels) -> Floats:
        return design.centred(features(train))

    folds = design.folds(FOLDS, options.seed)
    return _score(centred, design.is_second.astype(int), folds, options).says_second


def _score(
    features: Features,
    classes: Labels,
    folds: Iterable[tuple[Indices, Indices]],
    options: ConnectivityOptions,
) -> ForestScore:
    sizes, by_fold, importances = np.array(forest_sizes(options.trees)), [], []
    said = np.empty((len(sizes), len(classes)), int)
    for train, test in folds:
        rows = features(train)
        forest = RandomForestClassifier(options.trees, random_state=options.seed)
        forest.fit(rows[train], classes[train])
        # With one seed, a forest's first n trees are the forest of n trees.
        unseen = rows[test].astype(np.float32)
        votes = [tree.predict_proba(unseen, check_input=False) for tree in forest.estimators_]
        said[:, test] = forest.classes_[np.cumsum(votes, axis=0)[sizes - 1].argmax(axis=-1)]
        by_fold.append(float(np.mean(said[-1, test] == classes[test])))
        importances.append(forest.feature_importances_)
    by_trees = np.mean(said == classes, axis=1).tolist()
    return ForestScore(by_trees[-1], by_fold, np.mean(importances, axis=0), said[-1] == 1, by_trees)


def fixed(rows: Floats) -> Features:
    """Wrap features (trials, features) that need no fitting, and so are the same in every fold."""
    return lambda _train: rows


def through_csp(eeg: Floats, classes: Labels) -> Features:
    """Return CSP features of `eeg` (trials, channels, samples), with filters fitted in each fold.

    They are the log shares of variance through the filters that the `csp_lda` decoder would learn.
    Filters fitted to all trials would have seen the test trials' classes.
    """
    matrices = np.array([[shrunk_covariance(trial.T)] for trial in eeg])  # each in one band

    def features(train: Labels) -> Floats:
        filters = training.fit("csp_lda", matrices[train], classes[train])
        return log_shares(np.exp(classifier.features(filters, matrices)))

    return features
