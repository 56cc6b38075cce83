"""`Recording`: what every reader returns, so that no other code needs to know a format."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from rtbci.arrays import Floats
from rtbci.files.bids.sidecars import Sidecars
from rtbci.files.series import Series
from rtbci.messages import EegInfo, Marker, Samples

VALUES_PER_READ = 2**19  # 4 MB: few trips to the disk, none of them long
STATED = "stated in the file"


class StreamMarker(Marker, frozen=True):
    """A marker that knows its stream or trigger column, since two of those may share a name."""

    stream: str
    alias: str = ""  # a shorter name that `--markers` accepts too

    def __eq__(self, other: object) -> bool:
        """It is the same moment, whichever way it came."""
        return isinstance(other, Marker) and (self.time, self.name) == (other.time, other.name)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(Marker(self.time, self.name))


@dataclass(frozen=True)
class Recording:
    """An opened file of EEG: its channels, its markers, and a function that reads its samples.

    Most formats leave the samples on disk until they are asked for, so a recording may be larger
    than memory. `read(start, stop)` returns stamps (samples,) in seconds and data (samples,
    channels). Multiply the data by `info.scales` to get microvolts.
    """

    path: Path
    info: EegInfo
    samples: int  # how many
    markers: tuple[Marker, ...]  # in order of time, on the clock of the stamps
    read: Callable[[int, int], Samples] = field(repr=False)  # from one index up to another
    rate_origin: str = STATED  # how the rate was found, in words for the user
    # All stamps, where they are the sender's own and so can contradict the rate.
    sender_stamps: Series | None = field(default=None, repr=False, compare=False)
    # The sample counters that the file holds and `read` leaves out, by name.
    counters: Mapping[str, Floats] = field(default_factory=dict, repr=False, compare=False)
    sidecars: Sidecars | None = None  # what its BIDS data set says about it

    def chunks(self, size: int) -> Iterator[Samples]:
        """Yield all samples, `size` at a time. Only the last chunk may be shorter."""
        if size < 1:
            raise ValueError(f"A chunk needs at least one sample, not {size}.")
        part_size = size * max(1, VALUES_PER_READ // (size * max(1, len(self.info.labels))))
        for start in range(0, self.samples, part_size):
            part = self.read(start, min(start + part_size, self.samples))
            for first in range(0, len(part.stamps), size):
                rows = slice(first, first + size)
                yield Samples(part.stamps[rows], part.data[rows])
