"""Measures how old EEG from a FieldTrip buffer is when the source has it.

The buffer is the tests' own, answering as FieldTrip's C buffer does: with Nagle's algorithm on,
and in two writes if the reply is over 4 kB. Run it as `python -m benchmarks.fieldtrip_age`.
With `small` after that, the source asks for small replies, as where it cannot acknowledge at once.
"""

import sys

import numpy as np

from rtbci.lsl import now
from rtbci.messages import Samples
from rtbci.sources import link
from rtbci.sources.eeg import fieldtrip
from tests.sources.servers import FieldTripBuffer, Listener, paced

CHANNELS, RATE, SECONDS = 64, 1000, 4


def ages_ms(block_size: int) -> list[float]:
    """Return the time from the writing of each block to its arrival."""
    written: list[float] = []
    ages: list[float] = []
    with FieldTripBuffer(has_nagle=True) as buffer:
        buffer.put_header([f"E{number}" for number in range(CHANNELS)], RATE)

        def write(_: int, block: np.ndarray) -> None:
            written.append(now())
            buffer.put(block)

        data, count = np.zeros((RATE, CHANNELS), "float32"), 0
        with Listener(buffer.source) as heard, paced(write, data, RATE, block_size):
            while count < SECONDS * RATE:
                pulled = heard.source.pull(1, 0.1)
                count += sum(len(item.stamps) for item in pulled if isinstance(item, Samples))
                ages += [1000 * (now() - time) for time in written[len(ages) : count // block_size]]
    return ages


if __name__ == "__main__":
    if sys.argv[1:] == ["small"]:
        for module in (link, fieldtrip):
            vars(module)["QUICK_ACK"] = None
    for size in (10, 20, 50):
        median, high = np.percentile(ages_ms(size), [50, 95])
        print(f"blocks of {size}: median {median:.1f} ms, 95th percentile {high:.1f} ms")
