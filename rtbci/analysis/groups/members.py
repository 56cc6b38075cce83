"""Who took part, and which of their runs count."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from rtbci.analysis.groups.scores import Scores, read_scores
from rtbci.analysis.learning.blocks import series_of
from rtbci.analysis.learning.records import RunRecord
from rtbci.errors import InputError, RtbciError, suggest
from rtbci.messages import Json
from rtbci.protocol.load import Protocol
from rtbci.protocol.model import Role
from rtbci.protocol.plan import make_plan
from rtbci.protocol.roles import roles_of
from rtbci.protocol.timeline import bold_signals
from rtbci.recompute.later_measures import (
    lagged_means_anew,
    signals_with_later_parts,
    summaries_anew,
)
from rtbci.recording.contents import read_contents
from rtbci.recording.decision_files import decision_summary
from rtbci.recording.reader import JournalReader
from rtbci.signals.summary import RunResults
from rtbci.study.database import Study, holds_study, read_study
from rtbci.study.frozen import frozen_protocols
from rtbci.study.measures import StudyMeasure, decision_results, measures_of
from rtbci.study.statements import STATEMENTS_NAME, Statements, read_statements

EVERYONE = "all participants"
REPLAY = "(replay)"  # in place of a session

Roles = frozenset[Role | None]

# A session is judged on the first of these that it has. One without feedback can still be a test.
_JUDGED: tuple[Roles, ...] = (
    frozenset(["training"]),
    frozenset(["transfer"]),
    frozenset(["baseline"]),
    frozenset(["calibration", None]),
    frozenset(["localizer"]),
)


@dataclass(frozen=True)
class Member:
    id: str
    group: str  # their arm; EVERYONE while blinded, or without arms
    runs: dict[tuple[str, int], RunRecord]  # by session and place in it, from 1
    records: list[RunRecord]  # those too that ended early or were recorded again
    planned: int
    left_out: str = ""  # the researchers' reason, if they gave one
    judged_roles: Mapping[str, Roles] = field(default_factory=dict)  # by session

    @cached_property
    def roles(self) -> dict[tuple[str, int], Role | None]:
        return {place: _role_of(record) for place, record in self.runs.items()}

    @cached_property
    def judged(self) -> dict[tuple[str, int], RunRecord]:
        """The runs that stand for their sessions in outcomes and curves."""
        return {
            place: record
            for place, record in self.runs.items()
            if self.roles[place] in self.judged_roles[place[0]]
        }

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
    roles: dict[str, Roles] = field(default_factory=dict)  # of each session's runs
    not_updated: list[str] = field(default_factory=list)  # why old runs lack the later measures
    scores: Scores = field(default_factory=Scores)  # from the researchers' table

    @property
    def judged_roles(self) -> dict[str, Roles]:
        return {session: judged_among(roles) for session, roles in self.roles.items()}

    def tested_key(self, key: str) -> str:
        """Return the key of a measure's corrected form, or its own if it has none."""
        return self.measures[key].corrected_key or key

    @property
    def tested_keys(self) -> list[str]:
        outcome = self.study.design.outcome if self.study else None
        declared = self.tested_key(outcome.measure) if outcome else None
        return [
            key
            for key, measure in self.measures.items()
            if key == declared or not (measure.corrected_key or measure.is_detail)
        ]

    @cached_property
    def keys_with_values(self) -> list[str]:
        return [key for key in self.tested_keys if self.sessions_with_values(key)]

    def sessions_with_values(self, key: str) -> list[str]:
        read = self.measures[key].value
        runs = [(place[0], run) for each in self.analysed for place, run in each.judged.items()]
        return [
            session
            for session in self.sessions[key]
            if any(own == session and math.isfinite(read(results_of(run))) for own, run in runs)
        ]

    def transfer_sessions(self, key: str) -> tuple[str, str] | None:
        """Return the first session with baseline runs, and the last with transfer runs."""
        before = [each for each in self.sessions[key] if "baseline" in self.roles[each]]
        after = [each for each in self.sessions[key] if "transfer" in self.roles[each]]
        return (before[0], after[-1]) if before and after else None

    def is_sham(self, group: str) -> bool:
        arm = self.study.design.arms.get(group) if self.study and not self.is_blinded else None
        return arm is not None and arm.feedback != "real"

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


def judged_among(roles: Roles) -> Roles:
    """Of the roles of a session's runs, return those that it is judged on."""
    return next((each & roles for each in _JUDGED if each & roles), frozenset())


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
    scores, failures = read_scores(folder, statements, names), list[str]()
    members = [each if each.left_out else _with_later_measures(each, failures) for each in members]
    return with_measures(
        Sample(study, statements, protocols, members, strays, not_updated=failures, scores=scores)
    )


def with_measures(sample: Sample) -> Sample:
    """Fill in what each session measures, and which of its runs are judged."""
    sample = replace(sample, measures={}, sessions={}, roles={})
    has_sham = sample.study is not None and sample.study.design.has_sham
    for session, protocol in sample.protocols.items():
        # A study goes by its plan, so that one who leaves after a localizer has no outcome.
        recorded = (
            role for m in sample.members for (s, _), role in m.roles.items() if s == session
        )
        sample.roles[session] = frozenset(roles_of(protocol).values() if sample.study else recorded)
        for key, measure in measures_of(protocol, has_sham).items():
            sample.measures.setdefault(key, measure)
            sample.sessions.setdefault(key, []).append(session)
    judged = sample.judged_roles
    return replace(sample, members=[replace(each, judged_roles=judged) for each in sample.members])


def results_of(record: RunRecord) -> RunResults:
    """Return all that a study's measures read of a run."""
    return record.results | (decision_results(record.summary) if record.protocol.has_rules else {})


def _role_of(record: RunRecord) -> Role | None:
    return roles_of(record.protocol).get(record.name)


def _with_later_measures(member: Member, failures: list[str]) -> Member:
    """Runs of an earlier computation lack corrected measures and lagged means, so add those.

    The decisions of a run that was recorded blind are added too, once its study is unblinded.
    """
    runs = dict(member.runs)
    for place, record in member.runs.items():
        try:
            later = _later_entries(record)
            if record.protocol.has_rules and record.header.is_blinded and not record.is_blinded:
                journal = JournalReader(record.folder)
                later |= decision_summary(journal, read_contents(journal)[1], is_unblinded=True)
        except (RtbciError, OSError) as error:
            failures.append(str(error))
            continue
        if later:
            merged = {name: entry | record.summary.get(name, {}) for name, entry in later.items()}
            runs[place] = replace(record, summary=record.summary | merged)
    return replace(member, runs=runs)


def _later_entries(record: RunRecord) -> Json:
    protocol = record.protocol
    names = signals_with_later_parts(protocol)
    entries = summaries_anew(record.folder, names) if names else {}
    for name in bold_signals(protocol):
        stored = record.summary.get(name, {})
        if "mean" in stored and "lagged" not in stored and name in protocol.columns():
            lagged = lagged_means_anew(series_of(record).run, protocol, name)
            entries.setdefault(name, {})["lagged"] = lagged
    return entries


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
