"""Reads a protocol's own classifiers before the first run, and refuses those that do not fit."""

from pathlib import Path

from msgspec.structs import replace

from rtbci.classifiers.client import refusal, require_libraries, start_process
from rtbci.classifiers.program import TryOut, Unfit
from rtbci.decoding.own import OwnClassifier, store_classifier
from rtbci.errors import InputError
from rtbci.models import Model

MOST_BYTES = 20_000_000  # every run's journal holds a copy


def read_network(path: Path) -> Model:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the path.") from error
    return store_classifier(content, str(path))


def tried_classifier(signal: str, classifier: OwnClassifier, stored: Model | None) -> Model:
    """Return a classifier as a journal stores it, once it has worked on noise.

    Without a `stored` one, a pipeline is taken from its entry point.
    """
    require_libraries(signal, classifier)
    try:
        _check_size(stored)
        child, reply = start_process(TryOut(classifier, stored))
        child.close()
        _check_size(reply.stored)
    except Unfit as fault:
        raise refusal(signal, classifier, fault) from fault
    assert reply.stored
    return replace(reply.stored, about=reply.stored.about | {"stands_for": classifier.title})


def _check_size(stored: Model | None) -> None:
    if stored and stored.about.get("bytes", 0) > MOST_BYTES:
        raise Unfit(f"is larger than the limit of {MOST_BYTES // 1_000_000} MB")
