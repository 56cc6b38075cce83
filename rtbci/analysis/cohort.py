"""Sorts the files and folders given to `rtbci analyse` by participant."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rtbci.analysis import bids_input
from rtbci.analysis.runs import check_run_names
from rtbci.errors import InputError
from rtbci.files.bids.layout import entity, find_recordings
from rtbci.files.readers import FOLDERS, READERS, main_suffix
from rtbci.recording.finding import find_runs
from rtbci.recording.reader import JOURNAL_NAME
from rtbci.study.roster import find_roster


@dataclass
class ParticipantFiles:
    id: str  # empty for files that name nobody
    arm: str | None = None  # None where there are none, and while a study is blinded
    files: list[Path] = field(default_factory=list)  # in the order recorded


class _RunFile(NamedTuple):
    person: str
    arm: str | None
    name: str
    file: Path


def find_people(
    paths: Sequence[Path], runs: Sequence[str] | None = None
) -> tuple[list[ParticipantFiles], list[str]]:
    """Return the participants, and a message for each run that cannot be opened.

    Loose files are one participant's. So are the recordings in a folder that is neither rtbci's
    nor BIDS, and that participant is called after the folder.
    """
    people: dict[str, ParticipantFiles] = {}
    failures: list[str] = []
    seen: set[Path] = set()
    by_path = {path: _runs_in(path, failures) for path in paths}
    _refuse_namesakes(by_path)
    found = [each for runs_found in by_path.values() for each in runs_found]
    check_run_names(runs or (), dict.fromkeys(each.name for each in found))
    for each in found:
        # A run that counted twice would be tested on itself.
        if each.file.resolve() not in seen and (not runs or each.name in runs):
            seen.add(each.file.resolve())
            people.setdefault(each.person, ParticipantFiles(each.person, each.arm)).files.append(
                each.file
            )
    if "" in people and len(people) > 1:
        raise InputError(
            f"{people[''].files[0]} names no participant, but other runs do. "
            "Put each participant's files into a folder of their own."
        )
    return list(people.values()), failures


def _refuse_namesakes(by_path: dict[Path, list[_RunFile]]) -> None:
    """Refuse two folders of one name: `ann/eeg` and `bo/eeg` would be pooled as participant eeg."""
    folders: dict[str, Path] = {}
    for path, runs in by_path.items():
        folder = path.resolve()
        is_named_after_it = any(run.person == folder.name for run in runs)
        if is_named_after_it and (other := folders.setdefault(folder.name, folder)) != folder:
            raise InputError(
                f"{other} and {folder} would both be participant '{folder.name}'. Name each "
                "folder after its participant or, if they are one, give the files themselves."
            )


def _runs_in(path: Path, failures: list[str]) -> list[_RunFile]:
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    if path.name == JOURNAL_NAME or (path.is_dir() and any(path.rglob(JOURNAL_NAME))):
        return _journals_in(path, failures)
    if not path.is_dir() or path.suffix.lower() in FOLDERS:
        return [_describe(path, "", {})]
    if files := find_recordings(path):
        groups = bids_input.groups(path)
        return [_describe(file, "", groups) for file in files]
    suffixes = tuple(suffix for suffix in READERS if suffix not in (".mat", ".tsv", ".txt"))
    files = sorted(file for file in path.iterdir() if file.name.lower().endswith(suffixes))
    files = [file for file in files if main_suffix(file) is None]
    if not files:
        raise InputError(
            f"{path} holds no recordings. Give recordings, or the folder of a run, a session, "
            "a study or a BIDS data set. If it has a folder for each participant, give those."
        )
    return [_describe(file, path.resolve().name, {}) for file in files]


def _describe(file: Path, person: str, arms: dict[str, str]) -> _RunFile:
    person = entity(file, "sub") or person
    return _RunFile(person, arms.get(person), entity(file, "task") or file.stem, file)


def _journals_in(path: Path, failures: list[str]) -> list[_RunFile]:
    found, unreadable = find_runs(path)
    failures += unreadable
    roster = find_roster(found)
    arms = {each.id: each.arm for each in roster.participants} if roster else {}
    is_one_run = path.is_file() or (path / JOURNAL_NAME).is_file()
    runs = []
    for run in found:  # a replay names nobody, so each folder of them is one participant
        person = run.participant or ("" if is_one_run else run.session_folder.name)
        runs.append(_RunFile(person, arms.get(person), run.name, run.journal))
    return runs
