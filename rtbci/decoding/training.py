"""Fits classifiers with pyRiemann and scikit-learn, and keeps only their arrays.

Importing these takes two seconds, so only training imports this module.
"""

from collections.abc import Callable

import numpy as np
from pyriemann.classification import MDM
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression

from rtbci.arrays import Floats
from rtbci.decoding.classifier import Arrays, Labels, features, scores, with_usual_lead
from rtbci.decoding.folds import folds
from rtbci.decoding.mirror import Mirror
from rtbci.dsp.riemann import inverse_root

CSP_PAIRS = 3


def fit(method: str, trials: Floats, labels: Labels, mirror: Mirror | None = None) -> Arrays:
    """Return a classifier. The labels count from 0, and every class has trials."""
    if mirror:
        trials, labels = mirror.augment(trials, labels)
    classifier = _METHODS[method](trials, labels)
    return with_usual_lead(classifier, trials)


def cross_validate(
    method: str, trials: Floats, labels: Labels, blocks: Labels, mirror: Mirror | None
) -> float:
    """Return the accuracy over the `folds`, with everything fitted inside each."""
    return float(held_out_hits(method, trials, labels, blocks, mirror).mean())


def held_out_hits(
    method: str, trials: Floats, labels: Labels, blocks: Labels, mirror: Mirror | None
) -> Floats:
    """Return 1 for each trial that a classifier of the other `folds` gets right, and else 0."""
    hits = np.zeros(len(labels))
    for train, test in folds(labels, blocks):
        classifier = fit(method, trials[train], labels[train], mirror)
        hits[test] = [scores(classifier, trials[i]).argmax() == labels[i] for i in test]
    return hits


def _csp_lda(trials: Floats, labels: Labels) -> Arrays:
    """Three pairs of CSP filters and LDA, as in Lotte and Jeunet (2017). The LDA is shrunk."""
    arrays = {"filters": np.array([_csp(band, labels) for band in trials.swapaxes(0, 1)])}
    classes = labels.max() + 1
    lda = LinearDiscriminantAnalysis("lsqr", "auto", priors=np.full(classes, 1 / classes))
    return arrays | _linear(lda, arrays, trials, labels)


def _csp(matrices: Floats, labels: Labels) -> Floats:
    """Return common spatial patterns' filters as (filters, channels), for one band's matrices.

    For two classes with the mean covariances A and B, they solve B w = λ (A + B) w. Those with the
    lowest and highest λ pass most of one class's variance and least of the other's.
    """
    filters: Floats = CSP(nfilter=matrices.shape[-1]).fit(matrices, labels).filters_
    if labels.max() == 1 and len(filters) > 2 * CSP_PAIRS:
        # pyRiemann ranks the filters by strength, whichever class they favour. We want pairs.
        variances = np.einsum("fi,ij,fj->f", filters, matrices[labels == 1].mean(axis=0), filters)
        order = np.argsort(variances)
        filters = filters[np.r_[order[:CSP_PAIRS], order[-CSP_PAIRS:]]]
    filters = filters[: 2 * CSP_PAIRS]
    # An eigenvector's sign is up to the BLAS, and models are compared between computers.
    largest = np.take_along_axis(filters, np.abs(filters).argmax(axis=1)[:, None], axis=1)
    return np.asarray(filters * np.sign(largest))


def _mdm(trials: Floats, labels: Labels) -> Arrays:
    """Minimum distance to each class's Riemannian mean, as pyRiemann's `MDM`."""
    means = [MDM().fit(band, labels).covmeans_ for band in trials.swapaxes(0, 1)]
    return {"class_whiteners": inverse_root(np.stack(means, axis=1))}


def _tangent_space(trials: Floats, labels: Labels) -> Arrays:
    """Logistic regression in the tangent space at the Riemannian mean of all trials."""
    centres = [TangentSpace().fit(band).reference_ for band in trials.swapaxes(0, 1)]
    arrays = {"whiteners": inverse_root(np.array(centres))}
    regression = LogisticRegression(class_weight="balanced", max_iter=1000)
    return arrays | _linear(regression, arrays, trials, labels)


def _linear(
    estimator: LogisticRegression | LinearDiscriminantAnalysis,
    arrays: Arrays,
    trials: Floats,
    labels: Labels,
) -> Arrays:
    estimator.fit(features(arrays, trials), labels)
    return {"weights": estimator.coef_, "intercepts": estimator.intercept_}


_METHODS: dict[str, Callable[[Floats, Labels], Arrays]] = {
    "csp_lda": _csp_lda,
    "mdm": _mdm,
    "tangent_space": _tangent_space,
    "augmented": _tangent_space,  # it differs in its covariances alone
}
