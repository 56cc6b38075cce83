"""Who is in a study, as anyone may know it: without arms while the study is blinded.

The BIDS export and `rtbci analyse` learn of arms through this, and so cannot unblind a study.
"""

from dataclasses import dataclass
from pathlib import Path

from rtbci.errors import InputError, listing
from rtbci.recording.finding import FoundRun
from rtbci.study.database import holds_study, read_study


@dataclass(frozen=True)
class Participant:
    id: str
    strata: dict[str, str]
    arm: str | None


@dataclass(frozen=True)
class Roster:
    name: str
    description: str
    is_unblinded: bool  # also if it never was blinded
    participants: list[Participant]


def read_roster(folder: Path) -> Roster | None:
    """Return the roster of the study in a folder, or None if it holds no study."""
    if not holds_study(folder):
        return None
    study = read_study(folder)
    participants = [
        Participant(each.id, each.strata, None if study.is_blinded else each.arm)
        for each in study.participants
    ]
    return Roster(study.design.name, study.design.description, not study.is_blinded, participants)


def find_roster(runs: list[FoundRun]) -> Roster | None:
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
