"""Makes a prior one person's own, by one step for each trial. No trial is kept.

The thousandth step costs what the first did, and the model never grows.
"""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.decoding.classifier import Arrays, Labels, probabilities, scores, tangent_vectors
from rtbci.decoding.mirror import Mirror

MEMORY = 200  # trials. People change as they learn, so the steps must never shrink to nothing.
LEAD_MEMORY = 20  # trials that `usual_lead` follows
LONGEST_VECTOR = 3.0  # times the usual length: an artefact must not teach more than a few trials


def step(classifier: Arrays, trial: Floats, label: int, mirror: Mirror | None = None) -> Arrays:
    """Return the classifier after one more recentred trial.

    This is Bayesian logistic regression with a Gaussian for each weight (a diagonal Laplace
    approximation). For the tangent vector x, the label y and its predicted probability p,

        v = 1 / (1 / variance + information)
        weights += v x (y − p) / (1 + p (1 − p) Σ v x²)
        information += p (1 − p) x²

    which is one Newton step on the posterior. The intercepts stay, as they would follow the cues'
    order. A mirrored trial is taken in the same step, so that a symmetric classifier stays so.
    """
    trials, labels = trial[None], np.array([label])
    if mirror:
        trials, labels = mirror.augment(trials, labels)
    weights, variance = classifier["weights"], classifier["variance"]
    information = classifier.get("information", np.zeros_like(weights)) * (1 - 1 / MEMORY)
    variances = 1 / (1 / variance + information)
    for matrices, x, y in zip(trials, tangent_vectors(trials), labels, strict=True):
        shares = probabilities(scores(classifier, matrices))
        rows = slice(-len(weights), None)  # two classes have weights for the second alone
        errors, slopes = (np.eye(len(shares))[y] - shares)[rows], (shares * (1 - shares))[rows]
        x = x / max(1.0, np.sqrt(variance[0] * (x @ x)) / LONGEST_VECTOR)
        weights = weights + variances * np.outer(errors / (1 + slopes * (variances @ x**2)), x)
        information = information + np.outer(slopes, x**2)
    usual = classifier["usual_lead"]
    lead = np.minimum(np.ptp(scores(classifier, trial)), LEAD_MEMORY * usual)
    usual = np.maximum(usual + (lead - usual) / LEAD_MEMORY, 1e-9)
    return classifier | {"weights": weights, "information": information, "usual_lead": usual}


class ChannelSubset:
    """Fits a classifier to a cap that has only the `present` ones of its `channels`.

    Recentring keeps each channel in its place, so the weights among the present channels keep
    their meaning. They are scaled by √(channels / present), to make up for the terms that are lost.
    """

    def __init__(self, channels: int, present: Sequence[int], bands: int) -> None:
        is_present = np.isin(np.arange(channels), present)
        i, j = np.triu_indices(channels)
        self._features: Labels = np.flatnonzero(np.tile(is_present[i] & is_present[j], bands))
        self._gain, self._count = np.sqrt(channels / len(present)), bands * len(i)

    def check(self, whole: Arrays) -> None:
        """Raise ValueError unless steps can be taken from this classifier of all the channels."""
        information = whole.get("information", np.zeros_like(whole["weights"]))
        if not (
            information.shape == whole["weights"].shape == (len(information), self._count)
            and all(np.isfinite(array).all() for array in whole.values())
            and whole["variance"].item() > 0 <= information.min()
        ):
            raise ValueError("the prior's arrays do not fit each other")

    def narrowed(self, whole: Arrays) -> Arrays:
        """Return the classifier for the present channels, in the order that they have in it."""
        information = whole.get("information", np.zeros_like(whole["weights"]))
        return whole | {
            "weights": whole["weights"][:, self._features] * self._gain,
            "information": information[:, self._features] / self._gain**2,
            "variance": whole["variance"] * self._gain**2,
        }

    def widened(self, narrow: Arrays, whole: Arrays) -> Arrays:
        """Return `whole` with what `narrow` has learnt, so that an absent channel can come back."""
        weights = whole["weights"].copy()
        information = whole.get("information", np.zeros_like(weights)).copy()
        weights[:, self._features] = narrow["weights"] / self._gain
        information[:, self._features] = narrow["information"] * self._gain**2
        learnt = {"weights": weights, "information": information}
        return whole | learnt | {"usual_lead": narrow["usual_lead"]}
