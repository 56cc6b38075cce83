"""Which of a recording's markers start which phases, as in `--markers T0=rest,T1=left`.

Another program's recording has its own names for its cues. Replay and the analyses use this mapping
to turn them into a protocol's phases. Users need not copy a name exactly: spaces, letter case and
BrainVision's prefix may differ, as long as only one marker can be meant.
"""

from collections.abc import Callable, Mapping, Sequence

from rtbci.errors import InputError, listing
from rtbci.files.recording import Recording
from rtbci.messages import Marker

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
    """Return the markers that `mapping` names, each renamed to its phase."""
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
