"""Finds the runs under a folder by their journals, for reports, analyses and the BIDS export."""

from dataclasses import dataclass
from pathlib import Path

from rtbci.errors import InputError, RtbciError
from rtbci.recording.folders import run_folders
from rtbci.recording.reader import JOURNAL_NAME, JournalReader


@dataclass(frozen=True)
class FoundRun:
    """Where a run's journal is, and whose run its header says it is."""

    journal: Path
    participant: str  # empty for a replay
    session: str
    name: str

    @property
    def session_folder(self) -> Path:
        return self.journal.parent.parent


def find_runs(root: Path) -> tuple[list[FoundRun], list[str]]:
    """Return the runs whose header can be read, and a message for each of the others."""
    if not root.exists():
        raise InputError(f"{root} does not exist. Give the folder of a run, session or study.")
    journals = [root] if root.is_file() else sorted(root.rglob(JOURNAL_NAME))
    if not journals:
        raise InputError(
            f"{root} holds no {JOURNAL_NAME}. Give a folder that `rtbci run` or `rtbci replay` "
            "has written into."
        )
    runs, failures = [], []
    for path in journals:
        try:
            runs.append(_identify(path))
        except (RtbciError, OSError) as error:
            if root.is_file():
                raise
            failures.append(str(error))
    return runs, failures


def find_run_folders(root: Path) -> list[Path]:
    """Return the folders of runs in or under `root`, also those that have lost their journal."""
    folders = {path.parent for name in (JOURNAL_NAME, "signals.tsv") for path in root.rglob(name)}
    with_events = {path.parent for path in root.rglob("events.tsv")}
    folders |= {folder for folder in with_events if (folder / "summary.json").exists()}
    is_session = root.resolve().name.startswith("ses-")
    for session in [*root.rglob("ses-*"), *[root] * is_session]:
        folders |= {path for _, _, path in run_folders(session)}
    parent = root.resolve().parent
    if parent.name.startswith("ses-") and root.resolve() in [p for _, _, p in run_folders(parent)]:
        folders.add(root)
    return sorted(folders)


def _identify(path: Path) -> FoundRun:
    journal = JournalReader(path)
    header, run = journal.header, journal.require_run()
    return FoundRun(path.resolve(), header.participant, header.session, run.name)
