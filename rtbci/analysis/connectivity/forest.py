"""Scores a set of features by how well a random forest classifies held-out trials with it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import StratifiedKFold

from rtbci.analysis.connectivity.measures import log_shares
from rtbci.analysis.connectivity.options import ConnectivityOptions
from rtbci.arrays import Floats
from rtbci.decoding import classifier, training
from rtbci.decoding.classifier import Labels
from rtbci.dsp.covariance import shrunk_covariance

FOLDS = 5

Features = Callable[[Labels], Floats]  # a row for every trial, fitted on the trials given


@dataclass(frozen=True)
class ForestScore:
    accuracy: float
    by_fold: list[float]
    importance: Floats  # of each feature, by Gini: the mean over the folds


def cross_validate(
    features: Features, classes: Labels, options: ConnectivityOptions
) -> ForestScore:
    """Score one set of features. With one seed, all sets get the same folds."""
    folds = StratifiedKFold(FOLDS, shuffle=True, random_state=options.seed)
    hits, importances = [], []
    for train, test in folds.split(classes, classes):
        rows = features(train)
        forest = RandomForestClassifier(options.trees, random_state=options.seed)
        forest.fit(rows[train], classes[train])
        hits.append(forest.predict(rows[test]) == classes[test])
        importances.append(forest.feature_importances_)
    by_fold = [float(fold.mean()) for fold in hits]
    return ForestScore(float(np.concatenate(hits).mean()), by_fold, np.mean(importances, axis=0))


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
