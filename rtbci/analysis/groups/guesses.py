"""How well the arms were guessed."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from scipy import stats

from rtbci.analysis.chance import ALPHA, holm
from rtbci.analysis.groups.members import Sample
from rtbci.analysis.groups.statistics import association

GUESSES = ("real", "sham", "unsure")


def count_guesses(sample: Sample, guesses: Mapping[str, str]) -> dict[str, Counter[str]]:
    """Count by group. `guesses` has the one about each participant."""
    return {
        group: Counter(guesses[member.id] for member in members if member.id in guesses)
        for group, members in sample.groups.items()
    }


def noted_guess_tests(sample: Sample) -> dict[str, float]:
    """Return Fisher's p for each who guessed in the researchers' table, with Holm's correction."""
    tests = {}
    for who, guesses in sample.scores.guesses.items():
        counts = count_guesses(sample, guesses).values()
        if (p := association([[each[guess] for guess in GUESSES] for each in counts])) is not None:
            tests[who] = p
    return dict(zip(tests, holm(list(tests.values())), strict=True))


def blinding_index(right: int, wrong: int, unsure: int) -> tuple[float, float, float]:
    """Return Bang's index of one arm, the share of right guesses less that of wrong ones.

    Wald's 95 % interval has no width when all guess alike. So one right and one wrong guess are
    added for it, which is Bonett and Price's adjustment.
    """
    padded = np.repeat([1, -1, 0], [right + 1, wrong + 1, unsure])
    interval = stats.norm.interval(1 - ALPHA, padded.mean(), stats.sem(padded, ddof=0))
    low, high = np.clip(interval, -1, 1).tolist()
    return (right - wrong) / (right + wrong + unsure), low, high
