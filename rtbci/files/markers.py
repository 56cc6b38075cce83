"""Which of a recording's markers start which phases, as in `--markers T0=rest,T1=left`.

Another program's recording has its own names for its cues. Replay and the analyses use this mapping
to turn them into a protocol's phases. Users need not copy a name exactly: spaces, letter case and
the sender's prefix may differ, as long as only one marker can be meant. Where several streams send
a name, `1@cues` chooses one.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rtbci.errors import InputError, listing
from rtbci.files.marker_map import as_key, parse_marker_map
from rtbci.files.recording import Recording, StreamMarker
from rtbci.marker_names import after_slash, description, without_count, without_spaces
from rtbci.messages import Marker
from rtbci.wording import counted

__all__ = [
    "NO_PHASE",
    "PAUSE_MARKER",
    "marker_counts",
    "match_markers",
    "parse_marker_map",
    "unmatched",
    "unnamed_cues",
]

NO_PHASE = "-"  # as in `T1=-`: the marker ends the present phase, and starts none
PAUSE_MARKER = "paused"
_OWN_STREAM = "rtbci-markers"
_SAME_MOMENT_SECONDS = 0.05
_NO_CUES = ("new segment", "boundary", "bad", "edge", "sync")  # how a recorder's own markers begin


class _Kind(NamedTuple):
    """What the markers that mean the same have in common."""

    name: str
    stream: str
    alias: str


def _kind(marker: Marker) -> _Kind:
    if isinstance(marker, StreamMarker):
        return _Kind(marker.name, marker.stream, marker.alias)
    return _Kind(marker.name, "annotations", "")


def marker_counts(markers: Sequence[Marker]) -> dict[str, int]:
    """Count the markers by name. A name that several streams send is counted for each."""
    return dict(sorted(Counter(_shown_names(markers)).items()))


def _shown_names(markers: Sequence[Marker]) -> list[str]:
    pairs = [(without_count(marker.name), _kind(marker).stream) for marker in markers]
    senders = Counter(name for name, _ in set(pairs))
    return [f"{name}@{stream}" if senders[name] > 1 else name for name, stream in pairs]


def match_markers(recording: Recording, mapping: Mapping[str, str]) -> list[Marker]:
    """Return the markers that `mapping` names, each renamed to its phase or `NO_PHASE`."""
    phases: dict[_Kind, str] = {}
    for key, kinds in _kinds_by_key(recording, mapping).items():
        for kind in sorted(_of_one_stream(recording, key, kinds)):
            if phases.setdefault(kind, mapping[key]) != mapping[key]:
                raise InputError(
                    f"{recording.path}: --markers makes '{kind.name}' start both '{phases[kind]}' "
                    f"and '{mapping[key]}'. Keep one of them."
                )
    return [Marker(m.time, phases[_kind(m)]) for m in recording.markers if _kind(m) in phases]


def unmatched(recordings: Sequence[Recording], mapping: Mapping[str, str]) -> list[str]:
    """Return the keys of `mapping` that match no marker in any of the recordings."""
    found = {key for recording in recordings for key in _kinds_by_key(recording, mapping)}
    return [key for key in mapping if key not in found]


def unnamed_cues(
    recording: Recording, mapping: Mapping[str, str], among: Collection[str] | None = None
) -> list[str]:
    """Return warnings if `mapping` merges markers, or leaves out some that fall within its phases.

    If those are cues, their trials silently join the phase before them. `among` lists the names
    that can be cues, where those are known.
    """
    named = match_markers(recording, mapping)
    if not named:
        return []
    by_key = _kinds_by_key(recording, mapping)
    taken, warnings = set().union(*by_key.values()), _merged(recording, by_key)
    onsets = np.array([marker.time for marker in named])
    times: dict[str, list[float]] = defaultdict(list)
    hosts: dict[str, list[str]] = defaultdict(list)  # the phase in which each marker falls
    for marker, name in zip(recording.markers, _shown_names(recording.markers), strict=True):
        times[name].append(marker.time)
        is_cue = marker.name in among if among else not name.casefold().startswith(_NO_CUES)
        latest = int(np.searchsorted(onsets, marker.time + _SAME_MOMENT_SECONDS)) - 1
        if _kind(marker) in taken or not is_cue or latest < 0 or named[latest].name == NO_PHASE:
            continue
        if marker.time - onsets[latest] > _SAME_MOMENT_SECONDS:
            hosts[name].append(named[latest].name)
    cues = [name for name in hosts if not _is_volume_marker(times[name], len(named))]
    if not cues:
        return warnings
    counts = listing(f"{name} ({counted(len(hosts[name]), 'time')})" for name in cues)
    phases = listing(sorted(set().union(*(hosts[name] for name in cues))))
    return [
        *warnings,
        f"{recording.path.name}: --markers leaves out {counts}, so what follows counts as "
        f"{phases}. If that is a cue, give it a phase, or end the phase there with "
        f"{as_key(cues[0])}={NO_PHASE}.",
    ]


def _merged(recording: Recording, by_key: Mapping[str, set[_Kind]]) -> list[str]:
    """Return a warning for each key that stands for more than one name, or for a repeated one."""
    warnings = []
    for key, kinds in by_key.items():
        used = _of_one_stream(recording, key, kinds)
        names = sorted({without_spaces(without_count(kind.name)) for kind in used})
        if len(names) > 1:
            warnings.append(
                f"{recording.path.name}: in --markers, '{key}' stands for all of {listing(names)}. "
                "If they differ in meaning, write each in full."
            )
        if (stream := min(used).stream) != _OWN_STREAM and used != kinds:
            warnings.append(
                f"{recording.path.name}: {listing(sorted({kind.stream for kind in kinds}))} send "
                f"'{key}' at the same moments, so it counts once, at the times of {stream}."
            )
    return warnings


def _is_volume_marker(times: Sequence[float], cues: int) -> bool:
    """A scanner's markers come evenly, and far more often than cues."""
    if len(times) < max(10, 3 * cues):
        return False
    steps = np.diff(times)
    return bool(np.mean(np.abs(steps - np.median(steps)) < 0.02 * np.median(steps)) > 0.6)


def _of_one_stream(recording: Recording, key: str, kinds: set[_Kind]) -> set[_Kind]:
    """Keep one stream's markers if the others only repeat them. Refuse to merge any that differ."""
    if len(streams := {kind.stream for kind in kinds}) == 1:
        return kinds
    times: dict[str, list[float]] = defaultdict(list)  # the stream that sends it first comes first
    for marker in recording.markers:
        if (kind := _kind(marker)) in kinds:
            times[kind.stream].append(marker.time)
    chosen = _OWN_STREAM if _OWN_STREAM in streams else next(iter(times))
    if chosen == _OWN_STREAM or all(
        len(each) == len(times[chosen])
        and np.abs(np.subtract(each, times[chosen])).max() <= _SAME_MOMENT_SECONDS
        for each in times.values()
    ):
        return {kind for kind in kinds if kind.stream == chosen}
    senders = listing(f"'{name}' ({counted(len(each), 'time')})" for name, each in times.items())
    raise InputError(
        f"{recording.path}: the marker '{key}' comes from several streams: {senders}. In "
        f"--markers, choose with {' or '.join(as_key(f'{key}@{name}') for name in times)}."
    )


# Which part of a marker is compared, and how, from the strictest way to the loosest.
_PARTS: tuple[Callable[[_Kind], str], ...] = (
    lambda kind: without_spaces(kind.name),
    lambda kind: without_spaces(without_count(kind.name)),
    lambda kind: after_slash(kind.name) if not kind.alias else kind.alias,
    lambda kind: description(kind.name).strip("\"'") if not kind.alias else kind.alias,
)
_WAYS = [(part, fold) for part in _PARTS for fold in (str, str.casefold)]


def _kinds_by_key(recording: Recording, mapping: Mapping[str, str]) -> dict[str, set[_Kind]]:
    """Give each key the markers that match it in the strictest way in which any does."""
    kinds = set(map(_kind, recording.markers))
    names = {kind.name for kind in kinds}
    streams = {kind.stream for kind in kinds}
    wanted = {key: (key, streams) if key in names else _split(key, streams) for key in mapping}
    found = {
        key: exact
        for key, (name, within) in wanted.items()
        if (exact := {kind for kind in kinds if kind.name == name and kind.stream in within})
    }
    for part, fold in _WAYS:
        free = kinds.difference(*found.values())
        for key in [key for key in mapping if key not in found]:
            name, within = wanted[key]
            name = fold(without_spaces(name))
            matches = {kind for kind in free if kind.stream in within and fold(part(kind)) == name}
            if len(set(map(part, matches))) > 1:
                raise InputError(
                    f"{recording.path}: '{key}' could be any of the markers "
                    f"{listing(sorted({kind.name for kind in matches}))}. In --markers, write it "
                    "in the same case."
                )
            if matches:
                found[key] = matches
    return found


def _split(key: str, streams: set[str]) -> tuple[str, set[str]]:
    """Return the name in `1@cues`, and the streams in which to look for it."""
    for stream in sorted(streams, key=len, reverse=True):
        if key.endswith(f"@{stream}"):
            return key.removesuffix(f"@{stream}"), {stream}
    return key, streams
