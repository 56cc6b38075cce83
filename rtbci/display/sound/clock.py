"""When each buffer of audio is heard, on the LSL clock.

Only `card` uses this. It stands apart so that it can be tested without PortAudio.
"""

import statistics
from collections import deque

from rtbci.display.sound.outputs import DIRECT_SOUND

BLOCKS_REMEMBERED = 15


def time_to_output(now: float, at_output: float, latency: float, api: str, is_dry: bool) -> float:
    """Return how long until a buffer is heard, from PortAudio's two times or else its latency.

    `is_dry` says that the device has run out of sound, and so plays this buffer at once.
    """
    if not now or not at_output or (at_output == now and not is_dry):  # the driver does not know
        return latency
    # For DirectSound, PortAudio counts from the present, as if nothing were queued.
    return max(at_output - now, latency) if api == DIRECT_SOUND else at_output - now


class AudioClock:
    """Smooths the times that the sound driver reports. It is called on the audio thread.

    The driver's estimate for each buffer jitters, but frames play at a steady rate. So each
    estimate is turned into a time for the stream's first frame, and their median is used.
    """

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
