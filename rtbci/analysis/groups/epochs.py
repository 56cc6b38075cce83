"""Whether groups, or sessions, rest on equally many epochs."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from statistics import fmean

import numpy as np

from rtbci.analysis.chance import ALPHA, welch
from rtbci.analysis.groups.statistics import FEWEST

LEAST_SHORTFALL = 0.02  # less biases no measure noticeably, however sure it is
CLEAR_SHORTFALL = 0.25  # more needs no test, which a small study could not pass


def are_unequal(groups: Mapping[str, Sequence[float]], tests: int = 1) -> bool:
    """Tell whether any two groups differ in their members' numbers of epochs.

    The test shares its 5 % with as many `tests`. A difference that it cannot see lies within the
    members' own scatter, and then so does the bias that it brings to a measure.
    """
    pairs = list(combinations((np.array(v) for v in groups.values() if len(v) >= FEWEST), 2))
    for a, b in pairs:
        fewer, more = sorted((fmean(a), fmean(b)))
        shortfall = 1 - fewer / more if more else 0.0
        if shortfall < LEAST_SHORTFALL:
            continue
        p = welch(a, b)[2] if np.ptp(a) or np.ptp(b) else 0.0
        if shortfall > CLEAR_SHORTFALL or p < ALPHA / (tests * len(pairs)):
            return True
    return False
