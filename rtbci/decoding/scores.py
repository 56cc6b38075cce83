"""Accuracies, each beside the most that guessing reaches."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from rtbci.dsp.distinctiveness import SIGNIFICANCE
from rtbci.messages import Json


def chance_bound(trials: int, share: float) -> float:
    """Return the accuracy that guesses, right `share` of the time, beat in 5 % of runs at most.

    It is k / trials, for the least k with P(X ≤ k) ≥ 0.95, where X is binomial(trials, share).
    """
    if not trials:
        return math.nan
    return float(scipy.stats.binom.ppf(1 - SIGNIFICANCE, trials, share)) / trials


def _worth(trials: int, is_cross_validated: bool) -> int:
    # In cross-validation, two trials each help to classify the other. Every pair thus counts
    # twice, which can double the variance: the trials are worth half as many independent ones.
    return math.ceil(trials / 2) if is_cross_validated else trials


def hits_bound(trials: int, share: float, is_cross_validated: bool) -> float:
    """Return the significance bound that verdicts use: `chance_bound`, on the trials' worth."""
    return chance_bound(_worth(trials, is_cross_validated), share)


def hits_interval(accuracy: float, trials: int, is_cross_validated: bool) -> tuple[float, float]:
    """Return Wilson's 95 % interval of an accuracy, on the trials' worth."""
    worth = _worth(trials, is_cross_validated)
    hits = min(max(round(accuracy * worth), 0), worth)
    low, high = scipy.stats.binomtest(hits, worth).proportion_ci(1 - SIGNIFICANCE, "wilson")
    return float(low), float(high)


def accuracy_bound(labels: Sequence[int]) -> float:
    """Return the `chance_bound` of always guessing the most frequent class.

    `labels` has the class of each independent trial.
    """
    return chance_bound(len(labels), np.bincount(labels).max() / len(labels) if labels else 0)


def score(
    classes: Sequence[str], verdicts: Sequence[tuple[int, int]], independent: Sequence[int]
) -> Json:
    """Return the accuracy, overall and by class, and the counts as confusion[true][decoded].

    Each verdict is a pair of the true and the decoded class, and accuracy is the share that agree.
    Verdicts within one phase are not independent, so the bounds count phases instead:
    `independent` has the class of each.
    """
    counts = np.zeros((len(classes), len(classes)), dtype=int)
    for pair in verdicts:
        counts[pair] += 1
    rows = dict(zip(classes, counts.tolist(), strict=True))
    confusion = {name: dict(zip(classes, row, strict=True)) for name, row in rows.items()}
    return {
        "accuracy": int(counts.trace()) / len(verdicts) if verdicts else math.nan,
        "accuracy_chance": accuracy_bound(independent if verdicts else []),
        "class_accuracy": {
            name: confusion[name][name] / sum(row) if any(row) else math.nan
            for name, row in rows.items()
        },
        "class_accuracy_chance": {
            name: chance_bound(independent.count(label) if verdicts else 0, 1 / len(classes))
            for label, name in enumerate(classes)
        },
        "confusion": confusion,
    }
