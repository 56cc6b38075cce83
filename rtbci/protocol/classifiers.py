"""The lab's own classifiers that a protocol names."""

import os
from collections.abc import Iterator
from pathlib import Path

from rtbci.config.kinds import entry_targets
from rtbci.config.settings import SettingError
from rtbci.config.yaml_tree import Place
from rtbci.decoding.own import PIPELINES, OwnClassifier
from rtbci.errors import listing, suggest
from rtbci.protocol.model import ProtocolFields
from rtbci.signals.base import describe_signal


def own_classifiers(protocol: ProtocolFields) -> dict[str, OwnClassifier]:
    """Return each one, by its signal."""
    found = {name: describe_signal(each).classifier for name, each in protocol.signals.items()}
    return {name: classifier for name, classifier in found.items() if classifier}


def network_files(protocol: ProtocolFields) -> Iterator[tuple[Place, str]]:
    """Yield the path of each network as it is written, with its place."""
    for name, classifier in own_classifiers(protocol).items():
        if classifier.network:
            yield ("signals", name, "network"), classifier.network


def check_classifiers(protocol: ProtocolFields, folder: Path) -> None:
    """Raise SettingError where a network or a pipeline that does not exist is named."""
    for place, path in network_files(protocol):
        if not os.path.isfile(folder / path):  # noqa: PTH113, as Path raises for a long name
            message = f"there is no {folder / path[:200]}. Give a path from the protocol's folder."
            raise SettingError(place, message)
    for name, classifier in own_classifiers(protocol).items():
        if wanted := classifier.pipeline:
            place, installed = ("signals", name, "pipeline"), entry_targets(PIPELINES)
            if wanted not in installed:
                others = f" {suggest(wanted, installed)}" if installed else ""
                message = (
                    f"no package adds '{wanted[:40]}' to the entry point group {PIPELINES}. "
                    f"Install the one that has this pipeline.{others}"
                )
                raise SettingError(place, message)
            if len(targets := installed[wanted]) > 1:
                message = f"several packages add it: {listing(targets)}. Uninstall all but one."
                raise SettingError(place, message)
