"""The folders of sessions and runs: `OUT/sub-ID/ses-ID/NN-name`.

A run's folder is always made new, so nothing recorded is ever overwritten.
"""

import re
from itertools import count
from pathlib import Path

from rtbci.errors import InputError

_RUN_FOLDER = re.compile(r"([0-9]{2,})-(.+)")


def participant_folder(out: Path, participant: str) -> Path:
    return out / f"sub-{_clean('--participant', 'sub-', participant)}"


def session_folder(out: Path, participant: str, session: str) -> Path:
    return out / f"sub-{participant}" / f"ses-{session}"


def clean_ids(participant: str, session: str) -> tuple[str, str]:
    """Return IDs that are safe in a path. `sub-01` and `01` are the same participant."""
    return _clean("--participant", "sub-", participant), _clean("--session", "ses-", session)


def _clean(option: str, prefix: str, given: str) -> str:
    given = given.strip().removeprefix(prefix)
    if not re.fullmatch(r"[^\W_][\w-]{0,39}", given):
        raise InputError(
            f"{option}: '{given[:60]}' cannot be an ID. Use up to 40 letters, digits, - and _."
        )
    return given


def between_runs_journals(session: Path) -> list[Path]:
    """Return a session's journals of the EEG between runs, by their numbers."""
    return sorted(session.glob("between-runs-*.xdf"), key=lambda path: (len(path.name), path.name))


def run_folders(parent: Path) -> list[tuple[int, str, Path]]:
    """Return the number, name and path of each run in a folder, in the order recorded."""
    matches = ((_RUN_FOLDER.fullmatch(path.name), path) for path in parent.glob("*-*"))
    return sorted((int(m[1]), m[2], path) for m, path in matches if m and path.is_dir())


def make_folder(folder: Path, may_exist: bool = True) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=may_exist)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Choose another --out folder.") from error
    return folder


def new_run_folder(parent: Path, name: str) -> Path:
    """Make `NN-name`, with the next free number."""
    number = max((number for number, _, _ in run_folders(parent)), default=0) + 1
    return make_folder(parent / f"{number:02d}-{name}", may_exist=False)


def unused_path(folder: Path, stem: str, suffix: str) -> Path:
    """Return `stem-01.suffix`, or the first of its successors that does not exist."""
    paths = (folder / f"{stem}-{number:02d}{suffix}" for number in count(1))
    return next(path for path in paths if not path.exists())
