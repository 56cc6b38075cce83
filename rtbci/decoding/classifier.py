"""Applies a classifier, which is a few named arrays and nothing else.

filters          (bands, filters, channels)            CSP's spatial filters, or
whiteners        (bands, channels, channels)           M^(−½), for the training trials' mean M, or
variance         (1,)                                  of a prior's weights; its M is the identity
weights          (classes, features)                   with any of these; one row for two classes
intercepts       (classes,)                            likewise
class_whiteners  (classes, bands, channels, channels)  M^(−½) of each class, in place of the above
usual_lead       (1,)                                  the mean range of a training trial's scores
information      (classes, features)                   what own trials have added to a prior
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.dsp.riemann import logarithm

Arrays = dict[str, Floats]
Labels = NDArray[np.integer[Any]]


def is_prior(classifier: Mapping[str, object]) -> bool:
    """Say whether it is a prior, or has grown from one. See `rtbci.decoding.prior`."""
    return "variance" in classifier


def tangent_vectors(whitened: Floats) -> Floats:
    """Return the upper triangles of log(C), with the bands side by side, as (trials, features)."""
    i, j = np.triu_indices(whitened.shape[-1])
    rows = logarithm(whitened)[..., i, j] * np.where(i == j, 1.0, np.sqrt(2))  # keeps the norm
    return np.reshape(rows, (len(whitened), -1))


def features(classifier: Arrays, trials: Floats) -> Floats:
    """Return (trials, features), with the bands side by side.

    With CSP, a feature is the log variance log(w C wᵀ) through a filter w. In the tangent space,
    the features are the upper triangle of log(M^(−½) C M^(−½)), with √2 times each entry off the
    diagonal, as in pyRiemann's `TangentSpace`.
    """
    if (filters := classifier.get("filters")) is not None:
        return np.reshape(np.log(np.sum(filters @ trials * filters, axis=-1)), (len(trials), -1))
    if is_prior(classifier):
        return tangent_vectors(trials)
    return tangent_vectors(classifier["whiteners"] @ trials @ classifier["whiteners"])


def scores(classifier: Arrays, trial: Floats) -> Floats:
    """Return the logarithm of each class's probability, give or take a constant, as (classes,).

    A linear classifier gives weights · features + intercepts. Minimum distance to mean gives
    −δ²(C, the class's mean), summed over the bands.
    """
    if (whiteners := classifier.get("class_whiteners")) is not None:
        return np.asarray(-np.square(logarithm(whiteners @ trial @ whiteners)).sum(axis=(1, 2, 3)))
    linear = classifier["weights"] @ features(classifier, trial[None])[0] + classifier["intercepts"]
    # With two classes, scikit-learn keeps only the second one's lead over the first.
    return np.asarray(np.r_[0.0, linear] if len(linear) == 1 else linear)


def with_usual_lead(classifier: Arrays, trials: Floats) -> Arrays:
    """Return the classifier with the mean range of its scores on its training trials."""
    leads = [np.ptp(scores(classifier, trial)) for trial in trials]
    return classifier | {"usual_lead": np.array([max(np.mean(leads), 1e-9)])}


def probabilities(class_scores: Floats) -> Floats:
    """Return e^score / Σ e^score for each class."""
    return np.asarray(scipy.special.softmax(class_scores))


def lean(classifier: Arrays, class_scores: Floats) -> float:
    """Return from -1 to 1 how far the second of two classes leads, against a lead in training.

    It is tanh((second score − first score) / usual_lead).
    Probabilities would make a bar all or nothing, and hide every gain in between.
    """
    return float(np.tanh((class_scores[1] - class_scores[0]) / classifier["usual_lead"][0]))
