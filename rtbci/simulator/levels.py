"""Receives `rtbci-levels` over LSL, which is how the simulated participant sees the feedback."""

from collections.abc import Iterator
from contextlib import suppress
from threading import Event

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from rtbci.simulator.cues import CONNECT_SECONDS, POLL_SECONDS, find_stream, offset_of
from rtbci.simulator.learner import watched_level

LEVELS_STREAM = "rtbci-levels"

Sight = tuple[float, float]  # a level, and its time on the local clock


def follow_levels(markers_id: str | None, stop: Event) -> Iterator[Sight]:
    """Yield the levels of the session that has these markers, or else the newest, until `stop`."""
    source_id = markers_id and f"{markers_id.removesuffix('-markers')}-levels"
    while stream := find_stream(LEVELS_STREAM, source_id, pylsl.cf_double64, stop):
        with suppress(LostError, LslTimeoutError):
            inlet = pylsl.StreamInlet(stream, recover=False)
            names = inlet.info(CONNECT_SECONDS).get_channel_labels()
            while not stop.is_set():
                levels, stamp = inlet.pull_sample(POLL_SECONDS)
                if levels is not None:
                    yield watched_level(names, levels), stamp + offset_of(stream, inlet)
