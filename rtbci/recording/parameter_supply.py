"""The parameters that a series of runs starts from: given now, or the participant's own."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from rtbci.config.python_tree import plain_tree
from rtbci.errors import InputError, RtbciError, listing
from rtbci.protocol.load import Protocol
from rtbci.recording.contents import read_contents
from rtbci.recording.order import runs_in_order
from rtbci.recording.reader import JournalFile, JournalReader


def starting_parameters(
    protocol: Protocol, given: Mapping[str, str], participant_folder: Path | None = None
) -> tuple[Protocol, list[str]]:
    """Return the protocol with the participant's latest values and then `given`, and warnings."""
    protocol.with_values(given, "--set")  # a slip of the keyboard is refused before any reading
    warnings = []
    folders = (
        runs_in_order(participant_folder) if participant_folder and protocol.parameters else []
    )
    for name, (text, folder) in _latest_values(protocol, folders).items():
        try:
            protocol = protocol.with_values({name: text})
        except InputError as error:
            if name not in given:
                shown = protocol.parameters[name].shown(protocol.values[name])
                raise InputError(
                    f"{folder}: the participant's value no longer fits the protocol: {error} "
                    f"Give another, as in --set '{name}={shown}'."
                ) from error
    before, protocol = protocol, protocol.with_values(given, "--set")
    for name in given:
        if protocol.parameters[name].options and before.given.get(name) not in (
            None,
            protocol.given[name],
        ):
            warnings.append(
                f"--set: {name} was {before.given[name]} for this participant, and is now "
                f"{protocol.given[name]}. If that is not meant, stop and set it back."
            )
    check_given(protocol)
    return protocol, warnings


def texts_of(parameters: Mapping[str, str | float] | None) -> dict[str, str]:
    """Read the `parameters` of a Python call as if they stood in a file."""
    texts = plain_tree(parameters, "parameters") if isinstance(parameters, Mapping) else parameters
    if texts is None:
        return {}
    if not (isinstance(texts, dict) and all(isinstance(text, str) for text in texts.values())):
        raise InputError('parameters: give a dict of texts or numbers, like {"hand": "left"}.')
    return texts


def check_given(protocol: Protocol) -> None:
    for name in protocol.missing:
        parameter = protocol.parameters[name]
        about, options = f" ({parameter.about})" if parameter.about else "", parameter.options or ()
        raise InputError(
            f"protocol '{protocol.name}' needs this participant's {name}{about}. Give it with "
            f"--set {name}=VALUE, which is one of: {listing(options)}."
        )


def _latest_values(protocol: Protocol, folders: list[Path]) -> dict[str, tuple[str, Path]]:
    """A run ends with all the values so far, so the newest of each protocol is enough."""
    found: dict[str, tuple[str, Path]] = {}
    seen: set[str] = set()
    for folder in reversed(folders):
        try:
            written = JournalFile(folder).header.protocol
            if written["name"] in seen or not written.get("parameters"):
                continue
            values = dict(_values_after(protocol, JournalReader(folder)))
            seen.add(written["name"])
        except (RtbciError, OSError):  # the journal has been archived, or is damaged
            values = {} if protocol.name in seen else _values_in_summary(protocol, folder)
            seen |= {protocol.name} if values else set()
        found = {name: (text, folder) for name, text in values.items()} | found
    return found


def _values_after(protocol: Protocol, journal: JournalReader) -> Iterator[tuple[str, str]]:
    """From another protocol, only a parameter that is declared alike is the same thing."""
    decisions, then = read_contents(journal)[1].decisions, journal.protocol
    for name, text in (decisions.given if decisions else {}).items():
        own = protocol.parameters.get(name)
        if own and own.by is None and (then.name == protocol.name or then.parameters[name] == own):
            yield name, text


def _values_in_summary(protocol: Protocol, folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        summary = json.loads((folder / "summary.json").read_bytes())
        if summary["run"]["protocol"] == protocol.name:
            return {
                name: value if isinstance(value, str) else own.text_of(value)
                for name, value in summary["parameters_after"].items()
                if (own := protocol.parameters.get(name)) and own.by is None
            }
    return {}
