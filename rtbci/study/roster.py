"""Who is in a study, as anyone may know it: without arms while the study is blinded."""

from dataclasses import dataclass
from pathlib import Path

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
