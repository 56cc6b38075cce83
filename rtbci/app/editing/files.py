"""Reading and saving the lab's YAML files. Saving never overwrites text that was not seen."""

import hashlib
import re
import threading
from itertools import count
from pathlib import Path

from msgspec import Struct

from rtbci.app.lab import FileName, Kind, Lab
from rtbci.config.text import read_text
from rtbci.config.yaml_tree import MOST_BYTES
from rtbci.errors import InputError
from rtbci.recording.atomic import write_whole

REPLACED = "replaced"  # the subfolder for versions that another program had written
_NAME_LINE = re.compile(r"""^name: +(?:"[\w +-]*"|'[\w +-]*'|\w[\w +-]*(?<! ))""", re.MULTILINE)
_DESCRIPTION = re.compile(r"^description: +(?:[>|][+-]?\s+)?(.*)", re.MULTILINE)


class Entry(Struct, frozen=True):
    name: str
    is_shipped: bool
    description: str


class Document(Struct, frozen=True, tag=True):
    """A file's text. A save quotes the `revision`, to show which text it replaces."""

    name: str
    text: str
    revision: str


class ChangedOnDisk(Struct, frozen=True, tag=True):
    """Nothing was saved. `found` is what the file holds now, or None if it has gone."""

    found: Document | None


class YamlFiles:
    def __init__(self, lab: Lab, kind: Kind) -> None:
        self._lab = lab
        self._kind = kind
        self._saving = threading.Lock()  # two pages may save at once

    def entries(self) -> list[Entry]:
        files = self._lab.files(self._kind)
        return [Entry(file.name, file.is_shipped, self._description(file)) for file in files]

    def read(self, file: FileName) -> Document:
        return _document(self._lab.find(self._kind, file))

    def create(self, name: str, text: str) -> Document:
        """Save a new file. Its `name` key follows the file's, as recordings go by that key."""
        path = self._lab.own_file(self._kind, name)
        written = repr(name) if name == "null" else name
        with self._saving:
            # Many disks tell no two names apart by case.
            if path.name.casefold() in (each.name.casefold() for each in path.parent.glob("*")):
                raise InputError(f"'{name}' exists, and is left as it is. Give another name.")
            return self._write(path, _NAME_LINE.sub(f"name: {written}", text, count=1))

    def save(self, name: str, text: str, revision: str, keep_old: bool) -> Document | ChangedOnDisk:
        """Replace the text that has this `revision`, and no other."""
        path = self._lab.own_file(self._kind, name)
        with self._saving:
            if not path.exists():
                return ChangedOnDisk(None)
            found = _document(path)
            if found.revision != revision and found.text != text:
                return ChangedOnDisk(found)
            if keep_old:
                copies = (
                    self._lab.path(self._kind, REPLACED, f"{name}-{number}.yaml")
                    for number in count(1)
                )
                self._write(next(copy for copy in copies if not copy.exists()), found.text)
            return self._write(path, text)

    def _write(self, path: Path, text: str) -> Document:
        check_text(text)
        try:
            path.parent.mkdir(exist_ok=True)
            path.with_name(f".{path.name}.partial").unlink(missing_ok=True)  # it could be a link
            write_whole(path, text)
        except OSError as error:
            raise InputError(
                f"{path}: {error.strerror}. Your text is still here. Check the folder's "
                "permissions and free space, and save again."
            ) from error
        return _document(path)

    def _description(self, file: FileName) -> str:
        """Found without parsing, which would make a long list slow and fail on a draft."""
        try:
            match = _DESCRIPTION.search(self.read(file).text)
        except InputError:
            return ""  # opening it tells why
        return match[1].strip("\"' ")[:300] if match else ""


def check_text(text: str) -> None:
    """Refuse text that could not be read back from a file."""
    if len(text.encode()) > MOST_BYTES:
        raise InputError(f"The text is over the limit of {MOST_BYTES // 1000} kB. Shorten it.")
    if "\0" in text:
        raise InputError("The text holds a NUL character. Remove what was pasted last.")


def _document(path: Path) -> Document:
    text = read_text(path, MOST_BYTES)
    return Document(path.stem, text, hashlib.sha256(text.encode()).hexdigest())
