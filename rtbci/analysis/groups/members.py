"""Who took part, and which of their runs count."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from rtbci.analysis.learning.records import RunRecord
from rtbci.errors import InputError, suggest
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import make_plan
from rtbci.study.database import Study, holds_study, read_study
from rtbci.study.frozen import frozen_protocols
from rtbci.study.measures import Measure, measures_of
from rtbci.study.statements import STATEMENTS_NAME, Statements, read_statements

EVERYONE = "all participants"


@dataclass(frozen=True)
class Member:
    id: str
    group: str  # their arm; EVERYONE while blinded, or without arms
    runs: dict[tuple[str, int], RunRecord]  # by session and place in it, from 1
    records: list[RunRecord]  # those too that ended early or were recorded again
    planned: int
    left_out: str  # the researchers' reason, if they gave one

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
    measures: dict[str, Measure] = field(default_factory=dict)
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
        people = {
            each.id: (str(each.number), EVERYONE if study.is_blinded else each.arm)
            for each in study.participants
        }
    else:
        named = [record for record in records if record.participant]
        protocols = {}
        for record in named:
            protocols.setdefault(record.session, record.protocol)
        people = {name: (name, EVERYONE) for name in sorted({r.participant for r in named})}
    for name in statements.left_out:
        if name not in people:
            raise InputError(
                f"{folder / STATEMENTS_NAME}: left_out: there is no participant '{name[:60]}'. "
                f"{suggest(name, people)}"
            )
    members = [
        _member(name, order_key, group, protocols, records, statements.left_out.get(name, ""))
        for name, (order_key, group) in people.items()
    ]
    placed = {record.folder for member in members for record in member.records}
    strays = [record for record in records if record.folder not in placed]
    sample = Sample(study, statements, protocols, members, strays)
    for session, protocol in protocols.items():
        for key, measure in measures_of(protocol).items():
            sample.measures.setdefault(key, measure)
            sample.sessions.setdefault(key, []).append(session)
    return sample


def _member(
    name: str,
    order_key: str,
    group: str,
    protocols: dict[str, Protocol],
    records: Sequence[RunRecord],
    left_out: str,
) -> Member:
    places = {
        (session, protocol.name, run.name): (session, place)
        for session, protocol in protocols.items()
        for place, run in enumerate(make_plan(protocol, order_key, 0), 1)
    }
    own = [
        (places[key], record)
        for record in records
        if record.participant == name
        and (key := (record.session, record.protocol.name, record.name)) in places
    ]
    runs = {place: record for place, record in own if record.is_complete}  # the last take stays
    return Member(name, group, runs, [record for _, record in own], len(places), left_out)
