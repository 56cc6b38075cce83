"""Who took part, and which of their runs count."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from rtbci.analysis.learning.records import RunRecord
from rtbci.errors import InputError, suggest
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import make_plan
from rtbci.study.database import Study, holds_study, read_study
from rtbci.study.frozen import frozen_protocols
from rtbci.study.measures import StudyMeasure, measures_of
from rtbci.study.statements import STATEMENTS_NAME, Statements, read_statements

EVERYONE = "all participants"
REPLAY = "(replay)"  # in place of a session


@dataclass(frozen=True)
class Member:
    id: str
    group: str  # their arm; EVERYONE while blinded, or without arms
    runs: dict[tuple[str, int], RunRecord]  # by session and place in it, from 1
    records: list[RunRecord]  # those too that ended early or were recorded again
    planned: int
    left_out: str = ""  # the researchers' reason, if they gave one

    @property
    def has_finished(self) -> bool:
        return len(self.runs) == self.planned


@dataclass(frozen=True)
class Sample:
    study: Study | None
    statements: Statements
    protocols: dict[str, Protocol]  # by session, in order
    members: list[Member]
    strays: list[RunRecord]  # of nobody enrolled, or of no planned run
    measures: dict[str, StudyMeasure] = field(default_factory=dict)
    sessions: dict[str, list[str]] = field(default_factory=dict)  # that have each measure

    @property
    def is_blinded(self) -> bool:
        if self.study:
            return self.study.is_blinded
        return any(record.is_blinded for member in self.members for record in member.records)

    @property
    def analysed(self) -> list[Member]:
        return [member for member in self.members if member.runs and not member.left_out]

    @property
    def groups(self) -> dict[str, list[Member]]:
        """The analysed members, by arm unless that is a secret."""
        names = self.study.design.arms if self.study and not self.is_blinded else [EVERYONE]
        return {name: [each for each in self.analysed if each.group == name] for name in names}


def gather(folder: Path, records: Sequence[RunRecord]) -> Sample:
    study, statements = read_study(folder) if holds_study(folder) else None, read_statements(folder)
    if study:
        protocols = frozen_protocols(study)
        members = [
            _member(
                each.id,
                str(each.number),
                EVERYONE if study.is_blinded else each.arm,
                protocols,
                [record for record in records if record.participant == each.id],
            )
            for each in study.participants
        ]
    else:
        protocols = {}
        for record in records:
            protocols.setdefault(record.session or REPLAY, record.protocol)
        members = [
            _member(name, own[0].participant, EVERYONE, protocols, own)
            if own[0].participant
            else _replayed_member(name, protocols[REPLAY], own)
            for name, own in _by_person(folder, records).items()
        ]
    names = [member.id for member in members]
    for name in statements.left_out:
        if name not in names:
            raise InputError(
                f"{folder / STATEMENTS_NAME}: left_out: there is no participant '{name[:60]}'. "
                f"{suggest(name, names)}"
            )
    members = [replace(each, left_out=statements.left_out.get(each.id, "")) for each in members]
    placed = {record.folder for member in members for record in member.records}
    strays = [record for record in records if record.folder not in placed]
    sample = Sample(study, statements, protocols, members, strays)
    for session, protocol in protocols.items():
        for key, measure in measures_of(protocol).items():
            sample.measures.setdefault(key, measure)
            sample.sessions.setdefault(key, []).append(session)
    return sample


def _by_person(folder: Path, records: Sequence[RunRecord]) -> dict[str, list[RunRecord]]:
    """A folder of replays is one person, and so is each `sub-` folder, even if two share an ID."""
    homes: dict[Path, list[RunRecord]] = {}
    for record in records:
        is_placed = record.participant and record.folder.parent.name.startswith("ses-")
        home = record.folder.parents[1] if is_placed else record.folder.parent / record.participant
        homes.setdefault(home, []).append(record)
    ids = Counter(own[0].participant for own in homes.values())
    people = {}
    for home, own in sorted(homes.items()):
        name, top = own[0].participant, folder.resolve()
        if not name or ids[name] > 1:
            name = (home.relative_to(top) if top in home.parents else home).as_posix()
        people[name] = own
    return people


def _replayed_member(name: str, protocol: Protocol, records: Sequence[RunRecord]) -> Member:
    """Replays follow no plan, so each is a run of its own."""
    own = [record for record in records if record.protocol.name == protocol.name]
    runs = {(REPLAY, place): record for place, record in enumerate(own, 1) if record.is_complete}
    return Member(name, EVERYONE, runs, own, max(len(own), 1))


def _member(
    name: str,
    order_key: str,
    group: str,
    protocols: dict[str, Protocol],
    records: Sequence[RunRecord],
) -> Member:
    places = {
        (session, protocol.name, run.name): (session, place)
        for session, protocol in protocols.items()
        if session != REPLAY
        for place, run in enumerate(make_plan(protocol, order_key, 0), 1)
    }
    own = [
        (places[key], record)
        for record in records
        if (key := (record.session, record.protocol.name, record.name)) in places
    ]
    runs = {place: record for place, record in own if record.is_complete}  # the last take stays
    return Member(name, group, runs, [record for _, record in own], len(places))
