"""Applies a classifier, which is a few named arrays and nothing else."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from rtbci.dsp.riemann import logarithm
from rtbci.messages import Floats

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


def probabilities(classifier: Arrays, trial: Floats) -> Floats:
    """Return the probability of each class."""
    if (whiteners := classifier.get("class_whiteners")) is not None:
        scores = -np.square(logarithm(whiteners @ trial @ whiteners)).sum(axis=(1, 2, 3))
    else:
        scores = classifier["weights"] @ features(classifier, trial[None])[0]
        scores = scores + classifier["intercepts"]
    # With two classes, scikit-learn keeps only the second one's lead over the first.
    return np.asarray(softmax(np.r_[0.0, scores] if len(scores) == 1 else scores))
