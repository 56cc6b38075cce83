"""Keeps the files that a protocol names inside one folder, for a protocol typed into a page."""

import os
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import Any

from rtbci.config.settings import SettingError
from rtbci.config.yaml_tree import Place
from rtbci.protocol.classifiers import network_files
from rtbci.protocol.model import ProtocolFields
from rtbci.protocol.region_files import source_files
from rtbci.protocol.trials import fill_in, occurs, variants

OUTSIDE = (
    "this path is absolute or leads out of the lab's folder, which the app does not allow. Copy "
    "the file next to the protocol, and give its name."
)
_WITHOUT_FILE = ("cross", "feedback", "text")


def check_confined(protocol: ProtocolFields, folder: Path, within: Path) -> None:
    """Raise SettingError at the first path that leads from `folder` out of `within`."""
    for name, place in {name: place for place, name in _paths(protocol)}.items():
        if not is_confined(name, folder, within):
            raise SettingError(place, OUTSIDE)


def check_words_confined(fields: Any, folder: Path, within: Path) -> None:
    """Do the same for the files under `words`, which are read before the settings are."""
    words = fields.get("words") if isinstance(fields, dict) else None
    for language, own in words.items() if isinstance(words, dict) else ():
        name = own.get("file") if isinstance(own, dict) else own
        if isinstance(name, str) and not is_confined(name, folder, within):
            raise SettingError(("words", language, "file"), OUTSIDE)


def is_confined(name: str, folder: Path, within: Path) -> bool:
    # Judged as text first: on Windows, merely resolving //host/share connects to that host.
    if "\0" in name or PureWindowsPath(name).anchor:
        return False
    # The parent counts too, as the message for a missing file suggests its neighbours.
    path, root = folder / name, os.path.realpath(within)
    return all(Path(os.path.realpath(each)).is_relative_to(root) for each in (path, path.parent))


def _paths(protocol: ProtocolFields) -> Iterator[tuple[Place, str]]:
    yield from source_files(protocol, "region")
    yield from source_files(protocol, "head")
    yield from network_files(protocol)
    for name, feedback in protocol.feedback.items():
        if isinstance(file := getattr(feedback, "file", None), str):
            yield ("feedback", name, "file"), file
    for name, trial in protocol.trials.items():
        for number, phase in enumerate(trial.phases):
            for index, show in enumerate(phase.show):
                place = ("trials", name, "phases", number, "show", index, show.kind)
                for values in () if show.kind in _WITHOUT_FILE else variants(trial):
                    if occurs(show.when, values):
                        yield place, fill_in(show.content, values)
