"""Accuracies, each beside the most that guessing reaches."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.stats import binom

from rtbci.dsp.distinctiveness import SIGNIFICANCE
from rtbci.messages import Json


def chance_bound(trials: int, share: float) -> float:
    """Return the accuracy that guesses, right `share` of the time, beat in 5 % of runs at most."""
    return float(binom.ppf(1 - SIGNIFICANCE, trials, share)) / trials if trials else math.nan


def accuracy_bound(labels: Sequence[int]) -> float:
    """`labels` has the class of each independent trial. The best guess is the most frequent."""
    return chance_bound(len(labels), np.bincount(labels).max() / len(labels) if labels else 0)


def score(
    classes: Sequence[str], verdicts: Sequence[tuple[int, int]], independent: Sequence[int]
) -> Json:
    """Sum up pairs of the true and the decoded class. `independent` has each phase's class."""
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
