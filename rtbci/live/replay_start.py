"""Starts a recording at the scanner's trigger, as the rig would have started the live run."""

import dataclasses
from bisect import bisect_left

from rtbci.errors import InputError, listing
from rtbci.files.recording import Recording
from rtbci.live.trigger import TriggerCount
from rtbci.messages import SourceMarker
from rtbci.sources.trigger_settings import TriggerSettings


def from_trigger(recording: Recording, trigger: TriggerSettings, tr: float | None) -> Recording:
    """Return the part of the recording that begins with the first volume after the dummies."""
    count = TriggerCount(trigger, tr)
    for marker in recording.markers:
        if count.hear(SourceMarker(marker.time, marker.name)) and count.number >= trigger.dummies:
            return _from_time(recording, marker.time)
    names = listing(sorted({marker.name for marker in recording.markers}))
    raise InputError(
        f"{recording.path}: the rig starts a run at {trigger}, after {trigger.dummies} dummies, "
        f"but that never comes. The markers are: {names}. Correct the rig's `trigger`, or give "
        "the phases with --markers."
    )


def _from_time(recording: Recording, time: float) -> Recording:
    earliest = time - 0.5 / recording.info.rate
    first = bisect_left(
        range(recording.samples), earliest, key=lambda row: recording.read(row, row + 1).stamps[0]
    )
    return dataclasses.replace(
        recording,
        samples=recording.samples - first,
        markers=tuple(marker for marker in recording.markers if marker.time >= earliest),
        read=lambda start, stop: recording.read(first + start, first + stop),
    )
