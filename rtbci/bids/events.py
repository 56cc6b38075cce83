"""Everything that happened in a run, on the samples of the exported EEG."""

from collections.abc import Iterator, Mapping
from itertools import count, pairwise
from pathlib import Path

from rtbci.bids.paths import without_folders
from rtbci.bids.text_files import column, safe_text, write_tsv
from rtbci.core.blocks import TickGrid
from rtbci.core.engine import RunResult
from rtbci.decisions import RunDecisions
from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.protocol.model import OUTCOME
from rtbci.recording.decision_files import activations_of
from rtbci.recording.holes import RecordedChannel, stretches_without_number
from rtbci.recording.track import Track
from rtbci.scenes import Onset

_KINDS = {
    "phase": "A phase of the protocol, under its own name.",
    "stimulus": "A stimulus reached the participant, at the screen's flip or the sound's onset.",
    "marker": "A marker that came with the EEG.",
    "operator": "A control or a note of the operator's.",
    "pause": "The schedule was held between two trials. The EEG went on.",
    "output": "An output of the protocol was on, as its rule decided. A replay has no device.",
    "bad": "BAD_ACQ_SKIP: samples were lost. BAD_NAN: they were no numbers. Both are filled in. "
    "BAD_UNCLEANED, in cleaned EEG: the scanner's artefacts are still in them.",
}
_GIVEN = "name as given"  # a key of an event until its name is settled
_COLUMNS = {
    "onset": column("From the first sample, at the nominal rate.", "s"),
    "duration": column("0 for a moment.", "s"),
    "trial_type": column("The event's name."),
    "value": column("The event's code in this run, as in its EEG's BrainVision marker file."),
    "sample": column("The event's first sample, from 0, with lost samples counted."),
    "event_kind": column("Where the event comes from.") | {"Levels": _KINDS},
    "trial": column("The trial's number, from 1."),
    "detail": column("The text of a note, a marker with its slashes, or the channels concerned."),
}
_DECIDED = {
    OUTCOME: column("How a phase with `until` ended: by the condition of this name, or timeout."),
    "ended_by": column("Why an output went off. The first that applies is given.")
    | {
        "Levels": {
            "stop": "A pause, or the run's end.",
            "no_value": "A signal in its rule had no value.",
            "veto": "Its veto was met.",
            "phase": "Its phase ended.",
            "for": "It had been on for its time, or for its dose.",
        }
    },
}
# These mean something else to BIDS or to MNE.
_RESERVED = {*_COLUMNS, "HED", "channel", "ch_names", "description", "response_time", "stim_file"}


def collect_events(
    result: RunResult,
    onsets: list[Onset],
    track: Track,
    channels: list[RecordedChannel],
    protocol: Protocol,
    is_blinded: bool,
) -> list[Json]:
    """Return the rows of events.tsv, in order."""
    decisions = None if is_blinded else result.decisions
    outcomes = {each.place: each.outcome for each in decisions.outcomes} if decisions else {}
    events = [
        *_phases(result, outcomes, _RESERVED | _decided_columns(protocol).keys()),
        *_moments(onsets, track),
        *_bad(result, channels),
        *(_activations(decisions, protocol.update_rate, track.rate) if decisions else ()),
    ]
    _keep_distinct(events)
    codes = {name: code for code, name in enumerate(sorted({e["trial_type"] for e in events}), 1)}
    for event in events:
        event["onset"] = event["sample"] / track.rate
        event["duration"] = event.pop("length") / track.rate
        event["value"] = codes[event["trial_type"]]
    return sorted(events, key=lambda event: event["sample"])


def _decided_columns(protocol: Protocol) -> Json:
    is_used = {OUTCOME: protocol.outcomes, "ended_by": protocol.outputs}
    return {name: about for name, about in _DECIDED.items() if is_used[name]}


def write_events(path: Path, events: list[Json], protocol: Protocol) -> None:
    varied = (key for event in events for key in event if key not in _COLUMNS)
    meaning = column("A value that the protocol varies from trial to trial.")
    decided = _decided_columns(protocol)
    write_tsv(path, _COLUMNS | {key: decided.get(key, meaning) for key in varied}, events)


def _keep_distinct(events: list[Json]) -> None:
    """Number the names that only became alike when they were made safe."""
    givens = {(event["trial_type"], event[_GIVEN]) for event in events}
    taken = {name for name, _ in givens}
    names: dict[str, str] = {}
    for name, given in sorted(givens, key=lambda pair: (pair[0] != pair[1], pair)):
        if name in names.values():
            name = next(f"{name} ({n})" for n in count(2) if f"{name} ({n})" not in taken)
            taken.add(name)
        names[given] = name
    for event in events:
        event["trial_type"] = names[event.pop(_GIVEN)]


def _event(kind: str, name: str, sample: int, length: int = 0, detail: str = "") -> Json:
    row = {"event_kind": kind, "trial_type": safe_text(name), _GIVEN: name, "detail": detail}
    return row | {"sample": sample, "length": length}


def _activations(decisions: RunDecisions, update_rate: float, rate: float) -> Iterator[Json]:
    grid = TickGrid(rate, update_rate)
    for row in activations_of(decisions, update_rate):
        # Each is on the last sample of the tick that decided it.
        times = row["onset"], row["onset"] + row["duration"]
        first, last = (grid.samples_until(round(time * update_rate)) - 1 for time in times)
        event = _event("output", f"output:{row['output']}", first, last - first)
        yield event | {"ended_by": row["ended_by"]}


def _phases(result: RunResult, outcomes: Mapping[int, str], reserved: set[str]) -> Iterator[Json]:
    for event in result.events:
        phase = event.phase
        row = _event("phase", phase.name, event.start, event.stop - event.start)
        for name, value in phase.values.items():
            row[f"varied.{name}" if name in reserved or name in row else name] = value
        if phase.place is not None and phase.place in outcomes:
            row[OUTCOME] = outcomes[phase.place]
        yield row | {"trial": phase.trial}
    for before, after in pairwise(result.events):
        if after.start > before.stop:
            yield _event("pause", "schedule:paused", before.stop, after.start - before.stop)


def _moments(onsets: list[Onset], track: Track) -> Iterator[Json]:
    for time, kind, name, detail in (
        *((onset.time, "stimulus", onset.marker.replace("/", ":", 1), "") for onset in onsets),
        *(
            (marker.time, "marker", marker.name, _if_slashed(marker.name))
            for marker in track.markers
        ),
        *((command.time, "operator", command.action, command.text) for command in track.commands),
    ):
        sample = track.sample_at(time)
        if sample is None and kind == "operator":  # a note matters more than its time
            sample = 0 if time < track.times[0] else track.size - 1
        if sample is not None:
            # MNE splits names at `/`: epochs["left"] would take in the cue `text/left`.
            given = f"{kind}:{name}"
            event = _event(kind, without_folders(given).replace("/", ":"), sample, detail=detail)
            yield event | {_GIVEN: given}


def _if_slashed(name: str) -> str:
    return name if "/" in name else ""


def _bad(result: RunResult, channels: list[RecordedChannel]) -> Iterator[Json]:
    for first, lost in result.gaps:
        yield _event("bad", "BAD_ACQ_SKIP", first, lost)
    for start, stop, names in stretches_without_number(channels):
        yield _event("bad", "BAD_NAN", start, stop - start, " ".join(names))
