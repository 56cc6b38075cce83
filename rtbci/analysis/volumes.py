"""What `activation` and `whole_brain` share in matching a run with the scanner's volumes."""

from collections.abc import Sequence
from pathlib import Path

from rtbci.errors import InputError, suggest


def check_volume_folders(volumes: Sequence[tuple[str, Path]]) -> None:
    """Check `--volumes`, which pairs a run's name or path with the folder of its volumes."""
    for _, folder in volumes:
        if not folder.exists():
            raise InputError(f"--volumes: {folder} does not exist. Check the path.")
    if not len(volumes) == len(dict(volumes)) == len({folder.resolve() for _, folder in volumes}):
        raise InputError("--volumes: a run or a folder is given twice. Give each run its own.")


def unclear_run(key: str, matches: int, names: Sequence[str]) -> InputError:
    """Return the error for a run in `--volumes` that fits none of the runs, or several."""
    if matches:
        return InputError(
            f"--volumes: {matches} runs are called '{key}'. Give the run's path instead."
        )
    return InputError(f"--volumes: no run is called '{key}'. {suggest(key, names)}")


def extra_volumes_note(run: object, extra: int) -> str:
    return (
        f"{run}: the last {extra} volume(s) lie past its end. If they are in fact dummies at the "
        "start, say so with --skip."
    )
