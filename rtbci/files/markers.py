"""Which of a recording's markers start which phases, as in `--markers T0=rest,T1=left`.

Another program's recording has its own names for its cues. Replay and the analyses use this mapping
to turn them into a protocol's phases. Users need not copy a name exactly: spaces, letter case and
BrainVision's prefix may differ, as long as only one marker can be meant.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from rtbci.errors import InputError, listing
from rtbci.files.recording import Recording
from rtbci.messages import Marker
from rtbci.wording import counted

NO_PHASE = "-"  # as in `T1=-`: the marker ends the present phase, and starts none
PAUSE_MARKER = "paused"
_SAME_MOMENT_SECONDS = 0.05
_NO_CUES = ("new segment", "boundary", "bad", "edge", "sync")  # how a recorder's own markers begin
_EXAMPLE = "Write it like T0=rest,T1=left,T2=right."


def parse_marker_map(text: str) -> dict[str, str]:
    """Return the phase for each marker. A bare `rest` means `rest=rest`."""
    mapping: dict[str, str] = {}
    for entry in filter(None, map(str.strip, text.split(","))):
        parts = [part.strip() for part in entry.split("=")]
        if len(parts) > 2 or not all(parts):
            raise InputError(f"--markers: '{entry}' is not one marker and one phase. {_EXAMPLE}")
        key, phase = parts[0], parts[-1]
        if mapping.setdefault(key, phase) != phase:
            raise InputError(
                f"--markers: '{key}' starts both '{mapping[key]}' and '{phase}'. Keep one of them."
            )
    if not mapping:
        raise InputError(f"--markers: no marker is named. {_EXAMPLE}")
    return mapping


def match_markers(recording: Recording, mapping: Mapping[str, str]) -> list[Marker]:
    """Return the markers that `mapping` names, each renamed to its phase or `NO_PHASE`."""
    phases: dict[str, str] = {}
    for key, names in _names_by_key(recording, mapping).items():
        for name in sorted(names):
            if phases.setdefault(name, mapping[key]) != mapping[key]:
                raise InputError(
                    f"{recording.path}: --markers makes '{name}' start both '{phases[name]}' "
                    f"and '{mapping[key]}'. Keep one of them."
                )
    return [Marker(m.time, phases[m.name]) for m in recording.markers if m.name in phases]


def unmatched(recordings: Sequence[Recording], mapping: Mapping[str, str]) -> list[str]:
    """Return the keys of `mapping` that match no marker in any of the recordings."""
    found = {key for recording in recordings for key in _names_by_key(recording, mapping)}
    return [key for key in mapping if key not in found]


def unnamed_cues(
    recording: Recording, mapping: Mapping[str, str], among: Collection[str] | None = None
) -> list[str]:
    """Return a warning if markers that `mapping` leaves out fall within its phases.

    If they are cues, their trials silently join the phase before them. `among` lists the names
    that can be cues, where those are known.
    """
    named = match_markers(recording, mapping)
    if not named:
        return []
    taken = set().union(*_names_by_key(recording, mapping).values())
    onsets = np.array([marker.time for marker in named])
    times: dict[str, list[float]] = defaultdict(list)
    hosts: dict[str, list[str]] = defaultdict(list)  # the phase in which each marker falls
    for marker in recording.markers:
        times[marker.name].append(marker.time)
        is_cue = marker.name in among if among else not marker.name.casefold().startswith(_NO_CUES)
        latest = int(np.searchsorted(onsets, marker.time + _SAME_MOMENT_SECONDS)) - 1
        if marker.name in taken or not is_cue or latest < 0 or named[latest].name == NO_PHASE:
            continue
        if marker.time - onsets[latest] > _SAME_MOMENT_SECONDS:
            hosts[marker.name].append(named[latest].name)
    cues = [name for name in hosts if not _is_volume_marker(times[name], len(named))]
    if not cues:
        return []
    counts = listing(f"{name} ({counted(len(hosts[name]), 'time')})" for name in cues)
    phases = listing(sorted(set().union(*(hosts[name] for name in cues))))
    return [
        f"{recording.path.name}: --markers leaves out {counts}, so what follows counts as "
        f"{phases}. If that is a cue, give it a phase, or end the phase there with "
        f"{cues[0]}={NO_PHASE}."
    ]


def _is_volume_marker(times: Sequence[float], cues: int) -> bool:
    """A scanner's markers come evenly, and far more often than cues."""
    if len(times) < max(10, 3 * cues):
        return False
    steps = np.diff(times)
    return bool(np.mean(np.abs(steps - np.median(steps)) < 0.02 * np.median(steps)) > 0.6)


def _whole(name: str) -> str:
    """Return a name without its spaces."""
    return "".join(name.split())


def _description(name: str) -> str:
    """Return `S2` for BrainVision's `Stimulus/S  2`."""
    return _whole(name).split("/", 1)[-1]


# Which part of a marker's name is compared, and how, from the strictest way to the loosest.
_WAYS: tuple[tuple[Callable[[str], str], Callable[[str], str]], ...] = (
    (_whole, str),
    (_whole, str.casefold),
    (_description, str),
    (_description, str.casefold),
)


def _names_by_key(recording: Recording, mapping: Mapping[str, str]) -> dict[str, set[str]]:
    """Give each key the names that match it in the strictest way in which any does."""
    names = {marker.name for marker in recording.markers}
    found = {key: {key} for key in mapping if key in names}
    for part, fold in _WAYS:
        free = names.difference(*found.values())
        for key in [key for key in mapping if key not in found]:
            matches = {name for name in free if fold(part(name)) == fold(_whole(key))}
            if len({part(name) for name in matches}) > 1:
                raise InputError(
                    f"{recording.path}: '{key}' could be any of the markers "
                    f"{listing(sorted(matches))}. In --markers, write it in the same case."
                )
            if matches:
                found[key] = matches
    return found
