"""The files that a protocol's regions of the brain name: masks and head models."""

import os
from collections.abc import Iterator
from pathlib import Path

from rtbci.config.settings import SettingError
from rtbci.config.yaml_tree import Place
from rtbci.protocol.model import ProtocolFields
from rtbci.signals.region import parse_region


def source_files(protocol: ProtocolFields, key: str) -> Iterator[tuple[Place, str]]:
    """Yield the path of each mask (`region`) or `head` as it is written, with its place."""
    for name, signal in protocol.signals.items():
        for place, source in signal.sources().items():
            if key == "head" and source.head:
                yield ("signals", name, *place, key), source.head
            if key == "region" and isinstance(parse_region(source.region), Path):
                yield ("signals", name, *place, key), source.region


def check_source_files(protocol: ProtocolFields, folder: Path) -> None:
    """Raise SettingError where a mask or head that does not exist is named."""
    for place, path in (*source_files(protocol, "region"), *source_files(protocol, "head")):
        if not os.path.exists(folder / path):  # noqa: PTH110, as Path raises for a long name
            message = f"there is no {folder / path[:200]}. Give a path from the protocol's folder."
            raise SettingError(place, message)
