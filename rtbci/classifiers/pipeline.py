"""A scikit-learn pipeline. It is stored unfitted, by skops, and fitted to stored trials."""

import inspect
import random
from pkgutil import resolve_name
from typing import Any

import numpy as np
import skops.io
from scipy.special import softmax
from sklearn.base import clone

from rtbci.arrays import Floats
from rtbci.classifiers.program import Unfit
from rtbci.config.kinds import entry_targets
from rtbci.decoding.classifier import Labels
from rtbci.decoding.folds import folds
from rtbci.decoding.own import PIPELINES
from rtbci.errors import listing

# A journal may come from anyone, so what it names is loaded only from these packages.
_TRUSTED_CLASSES = ("sklearn.", "pyriemann.", "mne.decoding.")
_TRUSTED_FUNCTIONS = ("sklearn.feature_selection.", "sklearn.metrics.")


def from_entry_point(name: str) -> bytes:
    """Call the function that a package has registered, and return its pipeline as a skops file."""
    estimator = resolve_name(entry_targets(PIPELINES)[name][0])()
    if not (hasattr(estimator, "fit") and hasattr(estimator, "get_params")):
        raise Unfit(f"is a {type(estimator).__name__}, and no scikit-learn estimator")
    estimator = clone(estimator)
    # `verify` fits it again, and must come to the same.
    settings = estimator.get_params().items()
    unseeded = [key for key, value in settings if key.endswith("random_state") and value is None]
    return bytes(skops.io.dumps(estimator.set_params(**dict.fromkeys(unseeded, 0))))


class Pipeline:
    def __init__(self, content: bytes) -> None:
        names = skops.io.get_untrusted_types(data=content)
        if refused := [name for name in names if not _is_trusted(name)]:
            raise Unfit(
                f"uses {listing(refused)}. Its steps must be from scikit-learn, pyRiemann or MNE, "
                f"or be named classes or functions of an installed package that adds to {PIPELINES}"
            )
        self._unfitted = skops.io.loads(content, trusted=names)
        self._fitted: Any = None

    def fit(self, trials: Floats, labels: Labels) -> None:
        self._fitted = self._fit(trials, labels)

    def probabilities(self, trial: Floats) -> Floats:
        """Return each class's probability for a trial of (channels, samples)."""
        return _probabilities(self._fitted, trial)

    def cross_validate(self, trials: Floats, labels: Labels, blocks: Labels) -> float:
        """Return the accuracy over the folds that rtbci's own decoders are judged on."""
        hits = 0
        for train, test in folds(labels, blocks):
            fitted = self._fit(trials[train], labels[train])
            hits += sum(_probabilities(fitted, trials[i]).argmax() == labels[i] for i in test)
        return int(hits) / len(labels)

    def check_fit(self, trials: Floats, labels: Labels) -> None:
        """Raise now whatever fitting to these trials would raise before the next run."""
        self._fit(trials, labels)

    def _fit(self, trials: Floats, labels: Labels) -> Any:
        random.seed(0)
        np.random.seed(0)
        estimator = clone(self._unfitted)
        estimator.fit(trials.copy(), labels)  # a step may work in place
        return estimator


def _probabilities(fitted: Any, trial: Floats) -> Floats:
    # One trial at a time, as in a live run: in a batch, a step could learn from the others.
    batch = trial[None].copy()
    if hasattr(fitted, "predict_proba"):
        return np.asarray(fitted.predict_proba(batch), float).ravel()
    if not hasattr(fitted, "decision_function"):
        raise Unfit("has neither `predict_proba` nor `decision_function`")
    scores = np.ravel(fitted.decision_function(batch))
    return np.asarray(softmax(np.r_[0.0, scores] if len(scores) == 1 else scores))


def _is_trusted(name: str) -> bool:
    targets = (target for each in entry_targets(PIPELINES).values() for target in each)
    own = tuple(target.partition(":")[0].partition(".")[0] + "." for target in targets)
    if not name.startswith((*_TRUSTED_CLASSES, *own)):
        return False
    try:
        found = resolve_name(name)
    except (ImportError, AttributeError, ValueError):
        return False
    # A module also holds what it has imported from elsewhere.
    home = f"{getattr(found, '__module__', '')}."
    libraries = _TRUSTED_CLASSES if inspect.isclass(found) else _TRUSTED_FUNCTIONS
    return home.startswith((*libraries, *own))
