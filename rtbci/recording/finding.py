"""Finds the runs under a folder by their journals, for reports, analyses and the BIDS export."""

from dataclasses import dataclass
from pathlib import Path

from rtbci.errors import InputError, RtbciError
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


def _identify(path: Path) -> FoundRun:
    header = JournalReader(path).header
    if header.run is None:
        raise InputError(f"{path} holds the EEG between runs. Give a run's folder.")
    return FoundRun(path.resolve(), header.participant, header.session, header.run.name)
