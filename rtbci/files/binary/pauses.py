"""Places samples in time, for formats that store equal blocks, each with the time of its start."""

from typing import NamedTuple

import numpy as np

from rtbci.arrays import Floats
from rtbci.files.timestamps import are_plausible_times


class BlockTimes(NamedTuple):
    """Where each block of samples lies, if the recording may have been paused between blocks."""

    block: int  # samples in each
    rate: float
    missed: Floats  # for each block, how many samples' time the pauses before it add up to

    def at(self, samples: Floats) -> Floats:
        """Return the time of each sample number, in seconds from the first sample."""
        blocks = np.clip(samples // self.block, 0, len(self.missed) - 1).astype(int)
        return np.asarray((samples + self.missed[blocks]) / self.rate)

    def stamps(self, start: int, stop: int) -> Floats:
        return self.at(np.arange(start, stop, dtype=float))


def place_blocks(starts: Floats, block: int, rate: float) -> BlockTimes | None:
    """Return the times of blocks that begin at `starts`, or None if these overlap or are wild."""
    if not are_plausible_times(starts):
        return None
    missed = np.round((starts - starts[0]) * rate) - np.arange(len(starts)) * block
    most_so_far = np.maximum.accumulate(missed)
    if (most_so_far - missed > 1).any():  # one sample may be the writer's rounding
        return None
    return BlockTimes(block, rate, most_so_far)
