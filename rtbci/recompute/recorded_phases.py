"""The phases of one of rtbci's own runs, for replaying it as it happened."""

from collections.abc import Sequence
from itertools import pairwise

from msgspec.structs import replace

from rtbci.core.engine import PlacedPhase, RunResult
from rtbci.errors import InputError, listing
from rtbci.files.recording import Recording
from rtbci.protocol.checks import longest_phases
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedPhase, PlannedRun
from rtbci.recompute.phases import Schedule
from rtbci.recording.contents import KILLED, read_contents
from rtbci.recording.reader import JournalReader


def recorded_schedule(
    protocol: Protocol, run: PlannedRun, recording: Recording, journal: JournalReader
) -> Schedule:
    """Put each phase on the sample where it began. It looks as the present protocol says."""
    contents, result = read_contents(journal)
    events = [event for event in result.events if event.start < result.samples]
    if not events:
        raise InputError(f"{recording.path}: the run ended before its first phase. Leave it out.")
    _check_names(protocol, events, recording)
    phases = tuple(
        _as_planned(event, _seconds_at(event.start, result, recording), run) for event in events
    )
    # An onset lies on a sample, so the planned length may stop one short of the run's last.
    end = _seconds_at(events[-1].stop - 1, result, recording) + 1 / recording.info.rate
    last = replace(phases[-1], duration=max(phases[-1].duration, end - phases[-1].onset))
    if result.decisions and last.is_open:  # it may have ended on its outcome
        last = replace(last, duration=end - last.onset)
    pauses = [one.stop for one, following in pairwise(events) if one.stop < following.start]
    reason = contents.end.reason if contents.end else KILLED
    return Schedule(
        (*phases[:-1], last),
        breaks=tuple(_seconds_at(sample, result, recording) for sample in pauses),
        ended_early=reason and f"the recorded run did not finish ({reason})",
    )


def _check_names(protocol: Protocol, events: Sequence[PlacedPhase], recording: Recording) -> None:
    known = longest_phases(protocol.trials.values())
    if lacking := sorted({event.phase.name for event in events} - set(known)):
        raise InputError(
            f"{recording.path}: the run has the phases {listing(lacking)}, which the protocol "
            f"lacks. It has {listing(known)}. Say which is which with --markers RECORDED=NEW,..."
        )


def _as_planned(event: PlacedPhase, onset: float, run: PlannedRun) -> PlannedPhase:
    phase = event.phase
    namesakes = [planned for planned in run.phases if planned.name == phase.name]
    best = max(namesakes, key=lambda planned: planned.values == phase.values, default=None)
    own = PlannedPhase(phase.name, onset, phase.duration, phase.trial, phase.values, ())
    return replace(own, stimuli=best.stimuli, step=best.step, is_open=best.is_open) if best else own


def _seconds_at(sample: int, result: RunResult, recording: Recording) -> float:
    """Return a sample's time from the recording's first. The run counts lost samples too."""
    row, into_gap = sample, 0
    for first, lost in result.gaps:
        row -= min(max(sample - first, 0), lost)
        if first <= sample < first + lost:
            into_gap = sample - first + 1
    row = min(row - bool(into_gap), recording.samples - 1)
    if row < 0:  # the run began without EEG
        return (sample - result.gaps[0][1]) / recording.info.rate
    seconds = recording.read(row, row + 1).stamps[0] - recording.read(0, 1).stamps[0]
    return float(seconds) + into_gap / recording.info.rate
