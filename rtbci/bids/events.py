"""Everything that happened in a run, on the samples of the exported EEG."""

from collections.abc import Iterator
from itertools import count, pairwise
from pathlib import Path

from rtbci.bids.paths import without_folders
from rtbci.bids.text_files import column, safe_text, write_tsv
from rtbci.core.engine import RunResult
from rtbci.messages import Json
from rtbci.recording.track import RecordedChannel, Track, stretches_without_number
from rtbci.scenes import Onset

_KINDS = {
    "phase": "A phase of the protocol, under its own name.",
    "stimulus": "A stimulus reached the participant, at the screen's flip or the sound's onset.",
    "marker": "A marker that came with the EEG.",
    "operator": "A control or a note of the operator's.",
    "pause": "The schedule was held between two trials. The EEG went on.",
    "bad": "BAD_ACQ_SKIP: samples were lost. BAD_NAN: they were no numbers. Both are filled in.",
}
_GIVEN = "name as given"  # a key of an event until its name is settled
_COLUMNS = {
    "onset": column("From the first sample, at the nominal rate.", "s"),
    "duration": column("0 for a moment.", "s"),
    "trial_type": column("The event's name."),
    "value": column("The event's code in this run's BrainVision marker file."),
    "sample": column("The event's first sample, from 0, with lost samples counted."),
    "event_kind": column("Where the event comes from.") | {"Levels": _KINDS},
    "trial": column("The trial's number, from 1."),
    "detail": column("The text of a note, a marker with its slashes, or the channels concerned."),
}
# These mean something else to BIDS or to MNE.
_RESERVED = {*_COLUMNS, "HED", "channel", "ch_names", "description", "response_time", "stim_file"}


def collect_events(
    result: RunResult, onsets: list[Onset], track: Track, channels: list[RecordedChannel]
) -> list[Json]:
    """Return the rows of events.tsv, in order."""
    events = [*_phases(result), *_moments(onsets, track), *_bad(result, track, channels)]
    _keep_distinct(events)
    codes = {name: code for code, name in enumerate(sorted({e["trial_type"] for e in events}), 1)}
    for event in events:
        event["onset"] = event["sample"] / track.rate
        event["duration"] = event.pop("length") / track.rate
        event["value"] = codes[event["trial_type"]]
    return sorted(events, key=lambda event: event["sample"])


def write_events(path: Path, events: list[Json]) -> None:
    varied = (key for event in events for key in event if key not in _COLUMNS)
    meaning = column("A value that the protocol varies from trial to trial.")
    write_tsv(path, _COLUMNS | dict.fromkeys(varied, meaning), events)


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


def _phases(result: RunResult) -> Iterator[Json]:
    for event in result.events:
        phase = event.phase
        row = _event("phase", phase.name, event.start, event.stop - event.start)
        for name, value in phase.values.items():
            row[f"varied.{name}" if name in _RESERVED or name in row else name] = value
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
            sample = 0 if time < track.times[0] else len(track.times) - 1
        if sample is not None:
            # MNE splits names at `/`: epochs["left"] would take in the cue `text/left`.
            given = f"{kind}:{name}"
            event = _event(kind, without_folders(given).replace("/", ":"), sample, detail=detail)
            yield event | {_GIVEN: given}


def _if_slashed(name: str) -> str:
    return name if "/" in name else ""


def _bad(result: RunResult, track: Track, channels: list[RecordedChannel]) -> Iterator[Json]:
    for first, lost in result.gaps:
        yield _event("bad", "BAD_ACQ_SKIP", first, lost)
    for start, stop, names in stretches_without_number(track, channels):
        yield _event("bad", "BAD_NAN", start, stop - start, " ".join(names))
