"""Finds the runs under a folder, and gives each its place in the data set."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from rtbci.bids.labels import made_unique, make_labels
from rtbci.errors import InputError, RtbciError, listing
from rtbci.recording.folders import run_folders
from rtbci.recording.reader import JOURNAL_NAME, JournalReader
from rtbci.study.roster import Roster, read_roster


@dataclass(frozen=True)
class Found:
    journal: Path
    participant: str  # empty for a replay
    session: str
    name: str

    @property
    def session_folder(self) -> Path:
        return self.journal.parent.parent


@dataclass(frozen=True)
class Place:
    """A run, and its BIDS entities."""

    found: Found
    subject: str
    session: str
    task: str
    run: int

    @property
    def folder(self) -> Path:
        return Path(f"sub-{self.subject}", f"ses-{self.session}")

    @property
    def stem(self) -> str:
        return f"sub-{self.subject}_ses-{self.session}_task-{self.task}_run-{self.run:02d}"


def find_runs(source: Path) -> tuple[list[Found], list[str]]:
    """Return the runs whose header can be read, and a message for each of the others."""
    if not source.exists():
        raise InputError(f"{source} does not exist. Give the folder of a run, session or study.")
    journals = [source] if source.is_file() else sorted(source.rglob(JOURNAL_NAME))
    if not journals:
        raise InputError(
            f"{source} holds no {JOURNAL_NAME}. Give a folder that `rtbci run` or `rtbci replay` "
            "has written into."
        )
    runs, failures = [], []
    for path in journals:
        try:
            runs.append(_identify(path))
        except (RtbciError, OSError) as error:
            if source.is_file():
                raise
            failures.append(str(error))
    return runs, failures


def _identify(path: Path) -> Found:
    header = JournalReader(path).header
    if header.run is None:
        raise InputError(f"{path} holds the EEG between runs. Give a run's folder.")
    return Found(path.resolve(), header.participant, header.session, header.run.name)


def find_roster(runs: list[Found]) -> Roster | None:
    """Return the study that the runs lie in, however far above them it is."""
    folders = sorted({folder for run in runs for folder in run.journal.parents})
    rosters = {folder: roster for folder in folders if (roster := read_roster(folder))}
    if len(rosters) > 1:
        raise InputError(f"{listing(rosters)} are different studies. Export one at a time.")
    for folder, roster in rosters.items():
        if strays := [run.journal.parent for run in runs if folder not in run.journal.parents]:
            raise InputError(
                f"{strays[0]} is no part of the study in {folder}, where its ID may be someone "
                "else's. Export the study's folder by itself."
            )
        return roster
    return None


def place_runs(runs: list[Found]) -> list[Place]:
    _refuse_twin_sessions(runs)
    subjects = make_labels(run.participant for run in runs if run.participant)
    # A replay names nobody, so each folder of them stands for one participant.
    replays = sorted({run.session_folder for run in runs if not run.participant})
    unnamed = made_unique([*subjects.values(), *["replay"] * len(replays)], "")[len(subjects) :]
    sessions = make_labels(run.session or "01" for run in runs)
    tasks = make_labels(run.name for run in runs)
    used: dict[tuple[str, str], set[int]] = defaultdict(set)
    places = []
    for run in runs:
        subject = subjects.get(run.participant) or unnamed[replays.index(run.session_folder)]
        session = sessions[run.session or "01"]
        numbers = {path: number for number, _, path in run_folders(run.session_folder)}
        number, taken = numbers.get(run.journal.parent), used[subject, session]
        if number is None or number in taken:  # the folder has been renamed or copied
            number = max([0, *numbers.values(), *taken]) + 1
        taken.add(number)
        places.append(Place(run, subject, session, tasks[run.name], number))
    return places


def _refuse_twin_sessions(runs: list[Found]) -> None:
    folders: dict[tuple[str, str], Path] = {}
    for run in runs:
        first = folders.setdefault((run.participant, run.session), run.session_folder)
        if run.participant and first != run.session_folder:
            raise InputError(
                f"{first} and {run.session_folder} both hold session {run.session} of participant "
                f"{run.participant}. Export them one at a time, or move one away."
            )


def renamings(places: list[Place]) -> list[str]:
    """Tell of each ID that had to change. Run names change too often to be news."""
    notes = []
    for place in places:
        found = place.found
        if not found.participant:
            notes.append(f"The replays in {found.session_folder} are sub-{place.subject}.")
            continue
        if found.participant != place.subject:
            notes.append(f"Participant {found.participant} is sub-{place.subject}.")
        if found.session != place.session:
            notes.append(f"Session {found.session} is ses-{place.session}.")
    return list(dict.fromkeys(notes))
