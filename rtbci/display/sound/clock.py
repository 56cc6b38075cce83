"""When each block of audio is heard, on the LSL clock."""

import statistics
from collections import deque

BLOCKS_REMEMBERED = 15


class AudioClock:
    """Counts frames. The driver's word for each block jitters, so a median of those is taken."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._frames = 0
        self._origins: deque[float] = deque(maxlen=BLOCKS_REMEMBERED)

    def date(self, frames: int, reported: float, after_dropout: bool) -> float:
        """Return when the next block begins, given when the driver says it will."""
        if after_dropout:  # time went on and the frames did not
            self._origins.clear()
        elapsed = self._frames / self._rate
        self._frames += frames
        self._origins.append(reported - elapsed)
        return statistics.median(self._origins) + elapsed
