"""Applies a trained model to trials, in the way that a live run would."""

from collections.abc import Callable
from contextlib import closing
from functools import partial

import numpy as np

from rtbci.arrays import Floats
from rtbci.classifiers.client import ClassifierProcess, refusal
from rtbci.classifiers.supply import tried_classifier
from rtbci.decoding.classifier import scores
from rtbci.decoding.own import ClassifierSetup, OwnClassifier
from rtbci.messages import Query
from rtbci.models import Model
from rtbci.protocol.classifiers import own_classifiers
from rtbci.protocol.load import Protocol

Scorer = Callable[[Model, Floats], Floats]  # gives (trials, classes), and the highest score wins


def scorer_for(protocol: Protocol, name: str) -> Scorer:
    """Raise InputError if a lab's own pipeline does not work."""
    if classifier := own_classifiers(protocol).get(name):
        return partial(_own_scores, name, classifier, tried_classifier(name, classifier, None))
    return _built_in_scores


def _built_in_scores(model: Model, trials: Floats) -> Floats:
    classifier = model.unpacked()
    return np.array([scores(classifier, trial) for trial in trials])


def _own_scores(
    name: str, classifier: OwnClassifier, stored: Model, model: Model, trials: Floats
) -> Floats:
    """A pipeline's model is its training trials, to which its own process fits it."""
    shares = []
    with closing(ClassifierProcess(name, ClassifierSetup(classifier, stored, model))) as process:
        for number, trial in enumerate(trials):
            if (answer := process.answer(Query(name, number, [trial]))).fault:
                raise refusal(name, classifier, answer.fault)
            shares.append(answer.values)
    return np.array(shares)
