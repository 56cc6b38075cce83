"""Receives a session's markers over LSL, which is how the simulated participant sees the cues.

The simulator can start before a session and outlive it, so the stream is looked for again whenever
it goes.
"""

import socket
from collections.abc import Callable, Iterator
from contextlib import suppress
from threading import Event

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from rtbci.lsl import now

MARKER_STREAM = "rtbci-markers"
SESSION_LOST = "session/lost"  # no session sends it
POLL_SECONDS = 0.05
CONNECT_SECONDS = 2.0

Cue = tuple[str, float]  # a marker, and its time on the local clock


def follow_cues(
    source_id: str | None, stop: Event, on_found: Callable[[str], None]
) -> Iterator[Cue]:
    """Yield markers until `stop` is set. This blocks, so it has a thread of its own.

    If the stream goes, it yields `rest` and `SESSION_LOST`, so that imagery and scanning end.
    """
    while stream := find_stream(MARKER_STREAM, source_id, pylsl.cf_string, stop):
        with suppress(LostError, LslTimeoutError):
            yield from _listen(stream, stop, on_found)
        yield "rest", now()
        yield SESSION_LOST, now()


def find_stream(
    name: str, source_id: str | None, value_format: int, stop: Event
) -> pylsl.StreamInfo | None:
    """Wait for the stream with this source id, or else for the newest of this name."""
    wanted = ("name", name) if source_id is None else ("source_id", source_id)
    resolver = pylsl.ContinuousResolver(*wanted)
    while not stop.wait(POLL_SECONDS):
        if found := [s for s in resolver.results() if s.channel_format() == value_format]:
            return max(found, key=lambda stream: stream.created_at())
    return None


def _listen(
    stream: pylsl.StreamInfo, stop: Event, on_found: Callable[[str], None]
) -> Iterator[Cue]:
    # Without recovery, since the next session's stream may have another source id.
    inlet = pylsl.StreamInlet(stream, recover=False)
    inlet.open_stream(CONNECT_SECONDS)
    on_found(stream.source_id())
    while not stop.is_set():
        sample, stamp = inlet.pull_sample(POLL_SECONDS)
        if sample is not None:
            yield sample[0], stamp + offset_of(stream, inlet)


def offset_of(stream: pylsl.StreamInfo, inlet: pylsl.StreamInlet) -> float:
    """Return what brings the stream's timestamps onto the local clock."""
    is_local = stream.hostname() == socket.gethostname()
    return 0.0 if is_local else float(inlet.time_correction(CONNECT_SECONDS))
