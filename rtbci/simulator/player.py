"""`rtbci play`: sends a recording over LSL, as if an amplifier were sending it now."""

import time
import zlib
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
import pylsl
from numpy.typing import NDArray

from rtbci.files.recording import Recording
from rtbci.lsl_sender import EegSender

LINGER_SECONDS = 1.0  # an outlet that closes takes along what its inlets have not yet pulled

PlacedMarker = tuple[float, str]  # a position, in samples from the first, and a name


def play(recording: Recording, name: str, loop: bool = False) -> None:
    """Stream the samples as `name` and the markers as `name`-markers, in real time."""
    # The same for the same call, so that inlets pick up a player that was restarted.
    source_id = f"rtbci-play-{zlib.crc32(ascii((name, recording.path.name)).encode()):08x}"
    marker_outlet = pylsl.StreamOutlet(
        pylsl.StreamInfo(f"{name}-markers", "Markers", 1, 0, "string", f"{source_id}-markers")
    )
    sender = EegSender(name, source_id, recording.info)
    while True:
        first = sender.sent
        for data, markers in chunks_with_markers(recording, sender.chunk_size):
            sender.send_when_due(data)
            for position, text in markers:
                stamp = sender.start + (first + position) / recording.info.rate
                marker_outlet.push_sample([text], stamp)
        if not loop:
            break
    time.sleep(LINGER_SECONDS)


def chunks_with_markers(
    recording: Recording, size: int
) -> Iterator[tuple[NDArray[Any], list[PlacedMarker]]]:
    """Yield each chunk with the markers up to its end, and the last chunk with all that remain.

    Samples go out evenly spaced, whatever gaps and jitter the file has. So a marker keeps its
    place among the samples, rather than its time.
    """
    waiting = deque(recording.markers)
    stamps, count = np.empty(0), 0
    for chunk in recording.chunks(size):
        count += len(chunk.stamps)
        # With the previous chunk's last stamp, for a marker that lies between the two chunks.
        stamps = np.maximum.accumulate(np.concatenate([stamps[-1:], chunk.stamps]))
        positions = np.arange(count - len(stamps), count)
        markers = []
        while waiting and (waiting[0].time <= stamps[-1] or count == recording.samples):
            marker = waiting.popleft()
            markers.append((float(np.interp(marker.time, stamps, positions)), marker.name))
        yield chunk.data, markers
