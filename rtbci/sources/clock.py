"""This computer's clock as a source, which drives the ticks of a protocol without EEG.

Its samples are timestamps with no channels. So the engine, the journal and `verify` count time
as they do with an amplifier, and the feedback goes neutral on time when the volumes stop.
"""

import math
import time

import numpy as np

from rtbci.lsl import now
from rtbci.messages import CLOCK, Samples
from rtbci.sources.base import EegSource, EegSourceSettings, Pulled, SourceContext
from rtbci.sources.eeg.lsl.markers import LslMarkers

MARKERS_WAIT_SECONDS = 10.0


class ClockSettings(EegSourceSettings):
    """No rig names this source. It stands in the amplifier's place."""

    source: str = "clock"
    markers: str | None = None
    """The LSL stream of the scanner's trigger."""

    def open_eeg(self, context: SourceContext) -> EegSource:
        if self.markers is None:
            return Clock(None)
        markers = LslMarkers(self.markers, MARKERS_WAIT_SECONDS, context.where)
        context.cleanup.callback(markers.close)
        return Clock(markers)

    def why_no_markers(self, input_name: str) -> str | None:
        if self.markers:
            return None
        return (
            "the protocol has no EEG that could carry the marker. Name the marker's LSL stream "
            "as `stream`, or use the `key` that the scanner types."
        )


class Clock(EegSource):
    info = CLOCK
    counts_samples = True

    def __init__(self, markers: LslMarkers | None) -> None:
        self._markers = markers
        self._next = math.ceil(now() * CLOCK.rate)

    def pull(self, wanted: int, timeout: float) -> list[Pulled]:
        due = (self._next + wanted - 1) / CLOCK.rate
        time.sleep(min(max(due - now(), 0.0), timeout))
        numbers = np.arange(self._next, math.floor(now() * CLOCK.rate) + 1)
        self._next += len(numbers)
        steps = [Samples.of_clock(numbers / CLOCK.rate)] if len(numbers) else []
        return [*steps, *(self._markers.poll() if self._markers else ())]

    def measured_offset(self) -> float:
        return 0.0
