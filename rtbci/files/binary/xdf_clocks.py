"""Puts an XDF stream's stamps on the recorder's clock, with the same result as pyxdf.

`pyxdf.load_xdf` does this only for stamps that are all in memory, so its steps are called here for
a block at a time.
"""

from collections.abc import Iterator
from itertools import chain
from types import SimpleNamespace

import numpy as np
from pyxdf import pyxdf

from rtbci.arrays import Floats
from rtbci.files.binary.xdf_fields import Stream, child_text
from rtbci.files.series import Series, blocks, part_of, places, spooled

# What counts as a reset of the clock: deviations and seconds of the times, and of the offsets.
# These are the defaults of `pyxdf.load_xdf`.
_RESET = (5, 5, 10, 1)


def synchronised(stream: Stream) -> Series:
    """Return the stream's stamps with its clock offsets applied."""
    stamps: Series = stream["time_stamps"]
    times, offsets = stream["clock_times"], stream["clock_values"]
    if not (len(stamps) and times):
        return stamps
    # A sender that closes can leave more samples than the footer counts, and a wrong last offset.
    # pyxdf drops those samples too, though only the offset is in doubt.
    counted = child_text(stream.get("footer", {}).get("info"), "sample_count")
    has_more = counted and len(stamps) > int(counted)
    if not (has_more and pyxdf._detect_corrupted_clock_offset(times, offsets)):
        return spooled(_corrected_blocks(stamps, times, offsets))
    kept = int(counted)
    sure = spooled(_corrected_blocks(part_of(stamps, 0, kept), times[:-1], offsets[:-1]))
    offset = sure[-1] - stamps[kept - 1] if kept else offsets[-2]
    further = (block + offset for block in blocks(part_of(stamps, kept, len(stamps))))
    return spooled(chain(blocks(sure), further))


def _corrected_blocks(stamps: Series, times: list[float], offsets: list[float]) -> Iterator[Floats]:
    """Each stretch between two resets of the clock has its own line through the offsets."""
    clock = SimpleNamespace(clock_times=times, clock_values=offsets)
    stretches = pyxdf._detect_clock_resets(clock, *_RESET) if len(times) > 1 else [(0, 0)]
    start = 0
    for first, last in stretches:
        rest = part_of(stamps, start, len(stamps))
        is_last = last + 1 == len(times)
        count = len(rest) if is_last else _before_reset(rest, times[last], times[last + 1])
        for block in blocks(part_of(rest, 0, count)):
            part = SimpleNamespace(
                time_stamps=block.copy(),
                clock_times=times[first : last + 1],
                clock_values=offsets[first : last + 1],
                clock_segments=[],
            )
            pyxdf._clock_sync({0: part}, handle_clock_resets=False)
            yield part.time_stamps
        start += count


def _before_reset(stamps: Series, old: float, new: float) -> int:
    """Count the first stamps that are nearer to the old clock's last time than to the new one's."""
    later = places(stamps, lambda block: ~(np.abs(block - old) < np.abs(block - new)))
    return next(later, len(stamps))
