"""The protocols, rigs and stimuli that come with rtbci."""

from pathlib import Path

from rtbci.errors import InputError, suggest

_PACKAGE = Path(__file__).parents[1]


def shipped_folder(name: str) -> Path:
    """Return `protocols`, `hardware` or `stimuli`, from the wheel or from a checkout."""
    in_wheel = _PACKAGE / "shipped" / name
    return in_wheel if in_wheel.is_dir() else _PACKAGE.parent / name


def find_file(path_or_name: str | Path, folder: str) -> Path:
    """Return the user's file at that path, or else the shipped file of that name."""
    path = Path(path_or_name)
    if path.is_file():
        return path
    shipped = {file.stem: file for file in sorted(shipped_folder(folder).glob("*.yaml"))}
    name = str(path_or_name).removesuffix(".yaml")
    if name not in shipped:
        raise InputError(
            f"{path_or_name}: there is no such file, and none of that name among the shipped "
            f"{folder}/. {suggest(name, shipped)}"
        )
    return shipped[name]
