"""Applies a classifier, which is a few named arrays and nothing else."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from rtbci.arrays import Floats
from rtbci.dsp.riemann import logarithm

Arrays = dict[str, Floats]
Labels = NDArray[np.integer[Any]]


def features(classifier: Arrays, trials: Floats) -> Floats:
    """Return a row for each trial: log variances through CSP filters, or tangent vectors."""
    if (filters := classifier.get("filters")) is not None:
        rows = np.log(np.sum(filters @ trials * filters, axis=-1))
    else:
        tangents = logarithm(classifier["whiteners"] @ trials @ classifier["whiteners"])
        i, j = np.triu_indices(trials.shape[-1])
        rows = tangents[..., i, j] * np.where(i == j, 1.0, np.sqrt(2))  # keeps the norm
    return np.reshape(rows, (len(trials), -1))


def scores(classifier: Arrays, trial: Floats) -> Floats:
    """Return the logarithm of each class's probability, give or take a constant."""
    if (whiteners := classifier.get("class_whiteners")) is not None:
        return np.asarray(-np.square(logarithm(whiteners @ trial @ whiteners)).sum(axis=(1, 2, 3)))
    linear = classifier["weights"] @ features(classifier, trial[None])[0] + classifier["intercepts"]
    # With two classes, scikit-learn keeps only the second one's lead over the first.
    return np.asarray(np.r_[0.0, linear] if len(linear) == 1 else linear)


def probabilities(class_scores: Floats) -> Floats:
    return np.asarray(softmax(class_scores))


def lean(classifier: Arrays, class_scores: Floats) -> float:
    """Return from -1 to 1 how far the second of two classes leads, against a lead in training.

    Probabilities would make a bar all or nothing, and hide every gain in between.
    """
    return float(np.tanh((class_scores[1] - class_scores[0]) / classifier["usual_lead"][0]))
