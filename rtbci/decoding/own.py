"""A lab's own classifier as plain data. The package `rtbci.classifiers` runs it."""

import hashlib
from typing import NamedTuple

import numpy as np
from msgspec import Struct

from rtbci.arrays import Floats
from rtbci.models import Model

PIPELINES = "rtbci.pipelines"  # the group of entry points


class OwnClassifier(Struct, frozen=True, kw_only=True):
    """What a protocol says of a classifier: where it is, what it gets, and what it must give."""

    pipeline: str  # an entry point's name, or
    network: str  # an ONNX file's path from the protocol's folder
    classes: tuple[str, ...]
    channels: int
    seconds: tuple[float, ...]  # the lengths of what it classifies: an epoch's, then a window's
    rate: float | None
    gives_logits: bool

    @property
    def title(self) -> str:
        return f"the pipeline {self.pipeline}" if self.pipeline else f"the network {self.network}"


class ClassifierSetup(Struct, frozen=True):
    """All that it takes to give a run's probabilities. A journal's header holds it all."""

    classifier: OwnClassifier
    stored: Model  # made by `store_classifier`
    training: Model | None = None  # the `trials` and `labels` that a pipeline is fitted to


class LabelledEpoch(NamedTuple):
    samples: Floats  # (channels, samples), in µV
    label: int
    block: int  # epochs from one occurrence of a phase share this


def classifier_key(signal: str) -> str:
    """Return the name under which a signal's classifier stands among a run's models."""
    return f"{signal}.classifier"  # no signal's name has a dot


def store_classifier(content: bytes, origin: str) -> Model:
    """Return an ONNX or skops file as a model. Each float64 holds four of its bytes exactly."""
    words = np.frombuffer(content + bytes(-len(content) % 4), "<u4")
    about = {"bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}
    return Model.of(about, {"content": words}, origin)


def content_of(stored: Model) -> bytes:
    """Undo `store_classifier`."""
    content: bytes = stored.unpacked()["content"].astype("<u4").tobytes()[: stored.about["bytes"]]
    if hashlib.sha256(content).hexdigest() != stored.about["sha256"]:
        raise ValueError("its stored copy is damaged")
    return content
