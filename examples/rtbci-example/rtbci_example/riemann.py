"""A pyRiemann pipeline, which rtbci trains between runs."""

from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline


def tangent_space() -> Pipeline:
    """Return an unfitted classifier of (trials, channels, samples)."""
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression(max_iter=1000))
