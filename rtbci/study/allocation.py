"""Random allocation to arms, by permuted blocks of random size within each stratum.

Each block holds the arms in their shares, shuffled, which keeps the arms balanced. Its size is
random, so that the last arm of a block is hard to guess. The seed and the stratum fix the whole
sequence, and `actions.enrol` takes the next place in it.
"""

import json
import random
from collections.abc import Iterator, Mapping

from rtbci.study.design import StudyDesign


def arm_sequence(design: StudyDesign, seed: str, strata: Mapping[str, str]) -> Iterator[str]:
    """Yield the arms of one stratum's participants, in the order of their enrolment."""
    # Only `random()` is used, the one method whose sequence Python promises to keep.
    draw = random.Random(json.dumps([seed, sorted(strata.items())])).random
    smallest = design.smallest_block  # the shortest list of arms that has their shares
    sizes = design.block_sizes or (2 * len(smallest), 3 * len(smallest))
    while True:
        size = sizes[int(draw() * len(sizes))]
        arms = smallest * (size // len(smallest))
        yield from (arm for _, arm in sorted((draw(), arm) for arm in arms))
