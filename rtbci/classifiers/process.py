"""The process in which a lab's own classifier runs. No other process calls the lab's code."""

from typing import TYPE_CHECKING

import numpy as np

from rtbci.arrays import Floats
from rtbci.classifiers.program import PROGRAM, Reply, Request, Serve, Start, TryOut, Unfit
from rtbci.decoding.own import OwnClassifier, content_of, store_classifier
from rtbci.models import Model
from rtbci.process.parent import Parent, serve
from rtbci.process.priority import lower_priority

if TYPE_CHECKING:  # each needs libraries that the other does not, and that are slow to import
    from rtbci.classifiers.network import Network
    from rtbci.classifiers.pipeline import Pipeline

NOISE_TRIALS, NOISE_RATE, NOISE_MICROVOLTS = 20, 250.0, 10.0
LONGEST_FAULT = 400  # characters


def main(start: Start, parent: Parent[Request, Reply]) -> None:
    task = start.task
    try:
        if isinstance(task, TryOut):
            parent.send(Reply(stored=_try_out(task)))
            parent.ready()
        else:
            _answer_requests(task, parent)
    except Exception as error:  # the lab's code can fail in any way
        parent.send(_failure(error))
        parent.ready()
    while parent.is_there():
        parent.receive(1.0)


def _load(classifier: OwnClassifier, stored: Model, training: Model | None) -> "Network | Pipeline":
    if classifier.network:
        from rtbci.classifiers.network import Network

        return Network(content_of(stored), classifier.gives_logits)
    from rtbci.classifiers.pipeline import Pipeline

    pipeline = Pipeline(content_of(stored))
    if training:
        arrays = training.unpacked()
        pipeline.fit(arrays["trials"], arrays["labels"].astype(int))
    return pipeline


def _try_out(task: TryOut) -> Model:
    """Fit and classify noise, so that a wrong shape or class count shows before the first run."""
    classifier, stored = task.classifier, task.stored
    if stored is None:
        from rtbci.classifiers.pipeline import from_entry_point

        stored = store_classifier(from_entry_point(classifier.pipeline), classifier.title)
    labels = np.tile(np.arange(len(classifier.classes)), NOISE_TRIALS)
    rng = np.random.default_rng(0)
    shapes = [
        (classifier.channels, round(seconds * (classifier.rate or NOISE_RATE)))
        for seconds in classifier.seconds
    ]
    trials = rng.normal(0, NOISE_MICROVOLTS, (len(labels), *shapes[0]))
    loaded = _load(classifier, stored, Model.of({}, {"trials": trials, "labels": labels}))
    for shape in shapes:
        trial = rng.normal(0, NOISE_MICROVOLTS, shape)
        if _classify(loaded, classifier, trial) != _classify(loaded, classifier, trial):
            raise Unfit(
                "gives two answers for one trial, so that no run could be verified. Turn off "
                "dropout, and whatever learns while it classifies"
            )
    return stored


def _answer_requests(task: Serve, parent: Parent[Request, Reply]) -> None:
    setup = task.setup
    loaded = _load(setup.classifier, setup.stored, setup.training)
    if task.is_live:
        lower_priority()
    parent.send(Reply())
    parent.ready()
    while parent.is_there():
        for request in parent.receive(1.0):
            try:
                parent.send(Reply(_answer(loaded, setup.classifier, request.arrays.unpacked())))
            except Exception as error:
                parent.send(_failure(error))


def _answer(
    loaded: "Network | Pipeline", classifier: OwnClassifier, arrays: dict[str, Floats]
) -> tuple[float, ...]:
    trials = arrays["trials"]
    if "labels" not in arrays:
        return _classify(loaded, classifier, trials[0])
    from rtbci.classifiers.pipeline import Pipeline

    assert isinstance(loaded, Pipeline)
    labels = arrays["labels"].astype(int)
    loaded.check_fit(trials, labels)
    if "blocks" not in arrays:
        return ()
    return (loaded.cross_validate(trials, labels, arrays["blocks"].astype(int)),)


def _classify(
    loaded: "Network | Pipeline", classifier: OwnClassifier, trial: Floats
) -> tuple[float, ...]:
    shares = loaded.probabilities(trial)
    if len(shares) != len(classifier.classes):
        raise Unfit(f"gives {len(shares)} values for {len(classifier.classes)} `classes`")
    if not (shares.min() >= 0 and abs(shares.sum() - 1) < 1e-3):  # also false for NaN
        hint = ". If they are logits, say `output: logits`" if classifier.network else ""
        raise Unfit(f"gives {shares.round(3).tolist()}, which are no probabilities{hint}")
    return tuple(shares.clip(0, 1).tolist())


def _failure(error: Exception) -> Reply:
    text = str(error) if isinstance(error, Unfit) else f"raised {type(error).__name__}: {error}"
    line = " ".join(text.encode(errors="replace").decode().split())
    return Reply(fault=line[:LONGEST_FAULT].rstrip("."))


if __name__ == "__main__":
    serve(PROGRAM, main)
