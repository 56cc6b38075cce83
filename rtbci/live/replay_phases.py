"""A replay's phases, from the markers of its recording."""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from rtbci.errors import InputError, listing, suggest
from rtbci.files.markers import match_markers, unmatched
from rtbci.files.recording import Recording
from rtbci.protocol.checks import longest_phases
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedPhase, PlannedRun


def check_markers(
    protocol: Protocol, markers: Mapping[str, str], recordings: Sequence[Recording]
) -> None:
    known = longest_phases(protocol.trials.values())
    for phase in markers.values():
        if phase not in known:
            raise InputError(
                f"--markers: the protocol has no phase '{phase}'. {suggest(phase, known)}"
            )
    if missing := unmatched(recordings, markers):
        present = sorted({marker.name for each in recordings for marker in each.markers})
        raise InputError(
            f"{listing(each.path for each in recordings)}: no marker is called "
            f"{listing(missing)}. The markers are: {listing(present)}. Correct --markers."
        )


def phases_from_markers(
    recording: Recording, mapping: Mapping[str, str], run: PlannedRun, start: float, duration: float
) -> tuple[PlannedPhase, ...]:
    """Each marker starts its phase, which looks as the protocol says and lasts until the next."""
    markers = [m for m in match_markers(recording, mapping) if m.time - start < duration]
    if not markers:
        raise InputError(
            f"{recording.path}: none of the markers {listing(mapping)} is in this recording. "
            "Leave it out, or correct --markers."
        )
    onsets = [max(marker.time - start, 0.0) for marker in markers]
    models = {name: _model_phase(name, run) for name in mapping.values()}
    return tuple(
        replace(models[marker.name], onset=onset, duration=end - onset)
        for marker, onset, end in zip(markers, onsets, [*onsets[1:], duration], strict=True)
    )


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
