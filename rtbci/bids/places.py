"""Gives each run its place in the data set."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from rtbci.bids.labels import make_labels
from rtbci.errors import InputError
from rtbci.recording.finding import FoundRun
from rtbci.recording.folders import run_folders
from rtbci.recording.names import made_unique


@dataclass(frozen=True)
class Place:
    """A run, and its BIDS entities."""

    found: FoundRun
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


def place_runs(runs: list[FoundRun]) -> list[Place]:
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


def _refuse_twin_sessions(runs: list[FoundRun]) -> None:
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
