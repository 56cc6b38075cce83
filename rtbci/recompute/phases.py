"""Where a replayed run starts and where its phases lie, from the recording's markers."""

import dataclasses
from bisect import bisect_left
from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from rtbci.errors import InputError, listing, suggest
from rtbci.files.marker_map import as_key
from rtbci.files.markers import NO_PHASE, marker_counts, match_markers, unmatched
from rtbci.files.recording import Recording
from rtbci.messages import SourceMarker
from rtbci.protocol.checks import longest_phases
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedPhase, PlannedRun
from rtbci.sources.scanner_trigger import TriggerCount, TriggerSettings


@dataclasses.dataclass(frozen=True)
class Schedule:
    """A replay's phases. Times are seconds from the recording's first sample."""

    phases: tuple[PlannedPhase, ...]
    breaks: tuple[float, ...] = ()  # where a phase ends and none starts, as at a pause
    ended_early: str = ""  # why the recording lacks the rest of its run
    is_fixed: bool = True  # False if it is the protocol's own plan, which outcomes may shorten


def check_markers(
    protocol: Protocol, markers: Mapping[str, str], recordings: Sequence[Recording]
) -> None:
    known = longest_phases(protocol.trials.values())
    if set(markers.values()) == {NO_PHASE}:
        raise InputError(f"--markers: no marker starts a phase. The phases are {listing(known)}.")
    for phase in markers.values():
        if phase not in known and phase != NO_PHASE:
            names = (marker.name for each in recordings for marker in each.markers)
            whole = next((name for name in names if name.startswith(f"{phase},")), None)
            way_out = suggest(phase, known)
            if whole:
                way_out = f"Quote a marker with commas: --markers '{as_key(whole)}=PHASE'."
            raise InputError(f"--markers: the protocol has no phase '{phase}'. {way_out}")
    if missing := unmatched(recordings, markers):
        present = sorted({as_key(n) for each in recordings for n in marker_counts(each.markers)})
        raise InputError(
            f"{listing(each.path for each in recordings)}: no marker is called "
            f"{listing(missing)}. The markers are: {listing(present)}. Correct --markers."
        )


def schedule_from_markers(
    recording: Recording, mapping: Mapping[str, str], run: PlannedRun, start: float, duration: float
) -> Schedule:
    """Each marker starts its phase, which looks as the protocol says and lasts until the next."""
    starting = [key for key, phase in mapping.items() if phase != NO_PHASE]
    markers = [m for m in match_markers(recording, mapping) if m.time - start < duration]
    if all(marker.name == NO_PHASE for marker in markers):
        raise InputError(
            f"{recording.path}: none of the markers {listing(starting)} is in this recording. "
            "Leave it out, or correct --markers."
        )
    onsets = [max(marker.time - start, 0.0) for marker in markers]
    models = {name: _model_phase(name, run) for name in mapping.values()}
    spans = list(zip(markers, onsets, [*onsets[1:], duration], strict=True))
    phases = tuple(
        replace(models[marker.name], onset=onset, duration=end - onset)
        for marker, onset, end in spans
        if marker.name != NO_PHASE
    )
    return Schedule(phases, tuple(onset for marker, onset, _ in spans if marker.name == NO_PHASE))


def _model_phase(name: str, run: PlannedRun) -> PlannedPhase:
    planned = [phase for phase in run.phases if phase.name == name]
    if not planned:
        return PlannedPhase(name, 0.0, 0.0, None, {}, ())
    # A marker tells only those of a trial's values that follow from the phase's name.
    values = {
        key: value
        for key, value in planned[0].values.items()
        if all(phase.values[key] == value for phase in planned)
    }
    return replace(planned[0], trial=None, values=values)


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
