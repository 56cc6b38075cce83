"""The lab's folder. The app reads and writes nothing outside it but the files that rtbci ships."""

import os
import re
from pathlib import Path
from typing import Literal

import msgspec

from rtbci.config.shipped import shipped_folder
from rtbci.errors import InputError, suggest
from rtbci.windows import is_reserved_name

Kind = Literal["protocols", "rigs", "studies"]

_SHIPPED: dict[Kind, str] = {"protocols": "protocols", "rigs": "hardware", "studies": "studies"}
_NAME = re.compile(r"[^\W_][\w-]{0,59}")


class FileName(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A protocol, rig or study file: the lab's own, or a shipped one."""

    name: str  # without .yaml
    is_shipped: bool = False


class Lab:
    """Holds `protocols/`, `rigs/` and `studies/` with YAML files, `sub-*`, and studies' folders."""

    def __init__(self, root: Path) -> None:
        try:
            root.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{root}: {error.strerror}. Choose another --out folder.") from error
        self.root = root.resolve()

    def holds(self, path: Path) -> bool:
        """Tell whether a path is inside the folder, once links and `..` are followed."""
        try:
            return path.resolve().is_relative_to(self.root)
        except (OSError, RuntimeError, ValueError):  # a loop of links, or a null character
            return False

    def path(self, *parts: str | Path) -> Path:
        """Return a path in the folder, which need not exist. One that leads out is refused."""
        path = self.root.joinpath(*parts)
        if not self.holds(path):
            raise InputError(
                f"{str(Path(*parts))[:200]!r} leads out of the lab's folder. The app uses only "
                f"what is inside {self.root}, so copy it there."
            )
        return path

    def tree(self, *parts: str | Path) -> Path:
        """Like `path`, for a folder that is given away whole: no link in it may lead out."""
        top = self.path(*parts)
        for parent, folders, files in os.walk(top):
            for name in (*folders, *(f for f in files if Path(parent, f).is_symlink())):
                self.path(Path(parent, name).relative_to(self.root))
        return top

    def state_file(self, name: str, make_folder: bool = False) -> Path:
        """Return the path of one of the app's own files, in a folder that only its owner reads."""
        if make_folder:
            self.path(".app").mkdir(mode=0o700, exist_ok=True)
        return self.path(".app", name)

    def files(self, kind: Kind) -> list[FileName]:
        """Return the lab's own files of a kind, and then the shipped ones."""
        own = [
            FileName(path.stem)
            for path in sorted((self.root / kind).glob("*.yaml"))
            if _NAME.fullmatch(path.stem) and self.holds(path) and path.is_file()
        ]
        return own + [FileName(name, is_shipped=True) for name in _shipped(kind)]

    def find(self, kind: Kind, file: FileName) -> Path:
        """Return the path of a file that exists."""
        path = _shipped(kind).get(file.name) if file.is_shipped else self.own_file(kind, file.name)
        if path is None or not path.is_file():
            known = [each.name for each in self.files(kind) if each.is_shipped == file.is_shipped]
            whose = "shipped" if file.is_shipped else "lab's"
            raise InputError(
                f"'{file.name[:60]}' is not among the {whose} {kind}. {suggest(file.name, known)}"
            )
        return path

    def own_file(self, kind: Kind, name: str) -> Path:
        """Return where the lab's file of that name belongs. Its folder may not exist yet."""
        return self.path(kind, f"{checked_name(name)}.yaml")


def checked_name(name: str) -> str:
    """Return a name that is safe for a file or folder on every system, or refuse it."""
    if not _NAME.fullmatch(name):
        raise InputError(f"'{name[:60]}' cannot be a name. Use up to 60 letters, digits, - and _.")
    if is_reserved_name(name):
        raise InputError(f"'{name}' cannot be a name, since Windows reserves it. Choose another.")
    return name


def _shipped(kind: Kind) -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped_folder(_SHIPPED[kind]).glob("*.yaml"))}
