"""A prior: a classifier from other people's trials, which a new person's decoder starts from.

Recentring moves everybody's EEG to the identity matrix, so all people share one tangent space.
A prior is a logistic regression there, with a `variance` that says how far one person's weights
may lie from it. `rtbci.decoding.steps` then makes it that person's own.
"""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtbci.arrays import Floats
from rtbci.decoding.classifier import Arrays, Labels, tangent_vectors, with_usual_lead
from rtbci.decoding.mirror import Mirror
from rtbci.messages import Json
from rtbci.models import Model

HANDS = Path(__file__).parent / "priors" / "hands.json"


def fit_prior(people: Sequence[tuple[Floats, Labels]], mirror: Mirror | None = None) -> Arrays:
    """Return a classifier from each person's recentred trials and their labels.

    Every person counts the same, however many trials they have, and so does every class.
    The penalty is not searched for. Each weight has the variance 1 / mean ‖x‖² over the tangent
    vectors x, so that before any label is seen, a trial's score is expected to be about ±1.
    """
    from sklearn.linear_model import LogisticRegression  # takes a second to import

    if mirror:
        people = [mirror.augment(*person) for person in people]
    trials, labels = (np.concatenate(each) for each in zip(*people, strict=True))
    shares = np.concatenate([np.full(len(own), 1 / len(own)) for _, own in people])
    shares /= np.bincount(labels, shares)[labels]
    vectors = tangent_vectors(trials)
    variance = 1 / max(np.average(np.vecdot(vectors, vectors), weights=shares), 1e-9)
    regression = LogisticRegression(C=variance, tol=1e-8, max_iter=1000)
    regression.fit(vectors, labels, sample_weight=shares / shares.mean())
    prior = {
        "weights": regression.coef_,
        "intercepts": regression.intercept_,
        "variance": np.array([variance]),
    }
    return with_usual_lead(prior, trials)


def prior_model(
    prior: Arrays,
    channels: Sequence[str],
    classes: Sequence[str],
    bands: Sequence[Sequence[float]],
    trained_with: Json,
) -> Model:
    """Return a prior as a model to store. `trained_with` is for readers, and may hold anything."""
    about = {
        "method": "tangent_space",
        "classes": list(classes),
        "bands": [list(band) for band in bands],
        "recentre": True,
        "covariance": "ledoit_wolf",
        "channels": list(channels),
        "trained_with": trained_with,
    }
    return Model.of(about, prior)


def hands_prior() -> Model:
    """Return the shipped prior, for the classes `left` and `right`."""
    with np.load(HANDS.with_suffix(".npz"), allow_pickle=False) as arrays:
        return Model.of(json.loads(HANDS.read_bytes())["model"], dict(arrays), str(HANDS))
