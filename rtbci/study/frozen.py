"""A study's own copies of its protocols and their files, in the folder `frozen`.

Every participant must get the same protocols. So they are copied when the study is created, and
their SHA-256 is checked each time that they are loaded.
"""

import hashlib
import os
import shutil
from pathlib import Path

from rtbci.errors import InputError
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.scenes import VIDEO
from rtbci.study.database import Study
from rtbci.study.pipelines import note_pipelines

FROZEN_NAME = "frozen"


def freeze(protocol_file: Path, into: Path) -> Path:
    """Copy a protocol and the user's files that it names into a new folder. Return the copy."""
    protocol = load_protocol(protocol_file)
    files = protocol.files("image") | protocol.files("sound") | protocol.masks()
    files |= protocol.files(VIDEO) | protocol.word_files() | protocol.networks()
    for head in (each.head for each in protocol.sources()):
        if head and not Path(head).is_absolute():
            raise InputError(
                f"{protocol_file}: a study does not copy the head model {head} into its folder, "
                "and so would not find it. Give its full path."
            )
    own = {name: path for name, path in files.items() if path == protocol_file.parent / name}
    if fixed := next((name for name in own if Path(name).anchor), None):
        raise InputError(
            f"{protocol_file}: the study cannot keep its own copy of {fixed}. "
            "Give its path from the protocol's folder."
        )
    # As deep as the paths climb, so that `../cues/go.png` stays inside the copy.
    depth = max((Path(os.path.normpath(name)).parts.count("..") for name in own), default=0)
    above = ["_"] * depth + list(protocol_file.parent.resolve().parts[1:])
    folder = into.joinpath(*above[len(above) - depth :])
    for name, path in {protocol_file.name: protocol_file, **own}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / name)
    note_pipelines(protocol, folder)
    return folder / protocol_file.name


def fingerprints(folder: Path) -> dict[str, str]:
    """Return the SHA-256 of each frozen file, by its path from the study's folder."""
    paths = sorted(path for path in (folder / FROZEN_NAME).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): _sha256(path) for path in paths}


def frozen_protocols(study: Study) -> dict[str, Protocol]:
    """Return each session's protocol, unless a file has changed since the study was created."""
    for name, digest in study.files.items():
        path = study.folder / name
        if not path.is_file() or _sha256(path) != digest:
            raise InputError(
                f"{path} is missing, or has changed since the study was created. "
                "Put the original back. A changed protocol needs a new study."
            )
    sessions = study.design.sessions
    loaded = {name: load_protocol(study.folder / name) for name in set(sessions.values())}
    return {session: loaded[name] for session, name in sessions.items()}


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
