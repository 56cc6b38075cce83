"""A lab's pipelines are installed and cannot be copied, so a study keeps their fingerprints."""

import hashlib
import json
from importlib.util import find_spec
from pathlib import Path

from rtbci.config.kinds import entry_targets
from rtbci.decoding.own import PIPELINES
from rtbci.errors import InputError
from rtbci.protocol.classifiers import own_classifiers
from rtbci.protocol.load import Protocol

_FILE_NAME = "rtbci-pipelines.json"


def note_pipelines(protocol: Protocol, folder: Path) -> None:
    """Write the fingerprints of a protocol's pipelines into the folder of its frozen copy."""
    names = [each.pipeline for each in own_classifiers(protocol).values() if each.pipeline]
    if names:
        noted = {name: _fingerprint(name) for name in names}
        (folder / _FILE_NAME).write_text(json.dumps(noted, indent=2), "utf-8")


def check_pipelines(frozen: Protocol) -> None:
    """Raise InputError if a pipeline is not the one that the study began with."""
    path = frozen.folder / _FILE_NAME
    for name, noted in (json.loads(path.read_bytes()) if path.is_file() else {}).items():
        if _fingerprint(name) != noted:
            raise InputError(
                f"{path}: the pipeline {name} ({noted['target']}) has changed since the study was "
                "created. Install its package as it was. A changed pipeline needs a new study."
            )


def _fingerprint(name: str) -> dict[str, str]:
    """Return an entry point's target, and the SHA-256 of its module's file."""
    (target,) = entry_targets(PIPELINES)[name]
    try:
        spec = find_spec(target.partition(":")[0].strip())
        source = Path(spec.origin if spec and spec.origin else "").read_bytes()
    except Exception as error:  # finding a module runs its package's code
        raise InputError(
            f"the file of the pipeline {name} ({target}) cannot be read. Install its package anew."
        ) from error
    # A checkout on Windows has other line endings.
    return {"target": target, "sha256": hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()}
