"""Tells a sender's uneven timestamps from lost samples."""

import numpy as np

from rtbci.arrays import Floats

SHORTEST_GAP = 0.1  # seconds
CATCH_UP_SECONDS = 2.0
MARGIN = 1.2


def longest_harmless_step(stamps: Floats, rate: float) -> float:
    """Return the longest step between `stamps` that does not mean lost samples.

    Samples that were only held up arrive in a burst, and the stamps catch up with the sample
    count. After a loss they never do.
    """
    longest = max(SHORTEST_GAP, 1.5 / rate)
    span = min(max(2, round(CATCH_UP_SECONDS * rate)), len(stamps) // 4)
    if span < 2:
        return longest
    period = np.median(stamps[span:] - stamps[:-span]) / span  # the nominal rate may be off
    lateness = stamps - np.arange(len(stamps)) * period
    steps = np.diff(stamps)
    for before in np.flatnonzero(steps > longest):
        earlier = lateness[max(0, before + 1 - span) : before + 1]
        later = lateness[before + 1 : before + 1 + span]
        if later.min() - earlier.min() < (steps[before] - period) / 2:
            longest = max(longest, MARGIN * float(steps[before]))
    return longest
