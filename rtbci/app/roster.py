"""Who is in the lab, and which session each is due for. No arm ever enters these records."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Literal

import msgspec

from rtbci.app.calls import describe
from rtbci.app.lab import Lab
from rtbci.app.recorded import RecordedSession, folders_in, is_unfinished, sessions_of
from rtbci.errors import InputError, RtbciError
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun, make_plan
from rtbci.study.database import DATABASE_NAME, Study, holds_study, read_study
from rtbci.study.frozen import FROZEN_NAME, frozen_protocols


class Offer(msgspec.Struct, frozen=True):
    """A session that can be recorded."""

    session: str
    action: Literal["start", "resume"]
    runs_done: int = 0
    runs: int = 0  # 0 outside a study


class Person(msgspec.Struct, frozen=True):
    id: str
    strata: dict[str, str]
    sessions: int  # that hold a run
    last_seen: str
    offers: list[Offer]  # the one that is due comes first
    is_finished: bool = False  # though an earlier session may still lack a run


class Group(msgspec.Struct, frozen=True):
    """A study, or the participants outside any."""

    folder: str  # in the lab's; empty for the lab's own
    is_study: bool
    people: list[Person] = []
    description: str = ""
    sessions: int = 0
    is_blinded: bool = False
    is_closed: bool = False
    error: str = ""


def read_groups(lab: Lab) -> list[Group]:
    """Return the studies, and then those outside any. The lab's folder may be a study itself."""
    studies = [each.name for each in folders_in(lab, lab.root) if holds_study(each)]
    return [_read_group(lab, folder) for folder in (*studies, "")]


def group_folder(lab: Lab, study: str) -> Path:
    folder = lab.path(study)
    if study and not (folder.parent == lab.root and holds_study(folder)):
        raise InputError(f"The lab has no study '{study[:60]}'. Choose one under Today.")
    return folder


def open_study(lab: Lab, study: str) -> tuple[Study, dict[str, Protocol]]:
    """Return a study, arms and all, and each session's protocol."""
    lab.path(study, DATABASE_NAME)
    lab.tree(study, FROZEN_NAME)
    found = read_study(group_folder(lab, study))
    files = [lab.path(study, name) for name in (*found.files, *found.design.sessions.values())]
    changed = tuple(path.stat().st_mtime_ns if path.exists() else 0 for path in files)
    return found, _protocols(found.folder, changed)


def read_person(lab: Lab, study: str, participant: str) -> Person:
    """Outside a study, this may be someone who has not been recorded yet."""
    if not holds_study(group_folder(lab, study)):
        return _outside_study(lab, participant)
    found, protocols = open_study(lab, study)
    enrolled = found.find(participant)
    return _in_study(lab, found.folder, enrolled.id, enrolled.strata, _plans(protocols))


@lru_cache(maxsize=64)
def _protocols(folder: Path, changed: tuple[int, ...]) -> dict[str, Protocol]:
    return frozen_protocols(read_study(folder))


def _plans(protocols: Mapping[str, Protocol]) -> dict[str, Sequence[PlannedRun]]:
    distinct = {id(protocol): protocol for protocol in protocols.values()}
    plans = {key: make_plan(each, "1", 0) for key, each in distinct.items()}  # any seed will do
    return {session: plans[id(protocol)] for session, protocol in protocols.items()}


def _read_group(lab: Lab, folder: str) -> Group:
    if not holds_study(lab.root / folder):
        names = (each.name.removeprefix("sub-") for each in folders_in(lab, lab.root, "sub-"))
        return Group(folder, False, [_outside_study(lab, name) for name in names])
    try:
        study, protocols = open_study(lab, folder)
    except (RtbciError, OSError) as error:  # one damaged study must not hide the others
        return Group(folder, True, error=describe(error))
    plans = _plans(protocols)
    return Group(
        folder=folder,
        is_study=True,
        people=[_in_study(lab, study.folder, p.id, p.strata, plans) for p in study.participants],
        description=study.design.description,
        sessions=len(protocols),
        is_blinded=study.is_blinded,
        is_closed=study.is_closed,
    )


def _outside_study(lab: Lab, participant: str) -> Person:
    folder = lab.path(f"sub-{participant}")
    sessions = sessions_of(lab, folder)
    numbers = (int(each.name) for each in sessions if each.name.isascii() and each.name.isdigit())
    offers = [Offer(f"{max(numbers, default=0) + 1:02d}", "start")]
    if sessions and is_unfinished(lab, folder, sessions[-1]):
        offers.insert(0, Offer(sessions[-1].name, "resume"))
    return Person(participant, {}, len(sessions), _last_seen(sessions), offers)


def _in_study(
    lab: Lab,
    study: Path,
    participant: str,
    strata: dict[str, str],
    plans: Mapping[str, Sequence[PlannedRun]],
) -> Person:
    folder = study / f"sub-{participant}"
    sessions = sessions_of(lab, folder) if lab.holds(folder) else []
    recorded = {each.name: each for each in sessions}
    passed: list[Offer] = []
    ahead: list[Offer] = []
    for name, plan in plans.items():
        done = 0
        if name in recorded:  # whoever began this one has left the earlier ones behind
            passed, ahead = passed + ahead, []
            done = sum(map(recorded[name].has_done, plan))
        if done < len(plan):
            ahead.append(Offer(name, "resume" if name in recorded else "start", done, len(plan)))
    last_seen = _last_seen(sessions)
    return Person(participant, strata, len(sessions), last_seen, ahead + passed, not ahead)


def _last_seen(sessions: Sequence[RecordedSession]) -> str:
    return max((each.started for each in sessions), default="")
