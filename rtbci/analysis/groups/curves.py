"""Each participant's values by run and session, and their groups' means."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from rtbci.analysis.chance import mean_interval
from rtbci.analysis.groups.members import Member, results_of
from rtbci.analysis.groups.statistics import FEWEST
from rtbci.protocol.model import Role
from rtbci.study.measures import RunValue


@dataclass(frozen=True)
class Mean:
    """Of participants, with Student's 95 % interval if there are enough of them."""

    count: int
    value: float
    low: float
    high: float


def mean_of(values: Iterable[float]) -> Mean:
    known = [value for value in values if math.isfinite(value)]
    mean, low, high = mean_interval(known)
    return Mean(len(known), mean, *((low, high) if len(known) >= FEWEST else (math.nan, math.nan)))


def member_value(
    member: Member,
    read: RunValue,
    session: str | None = None,
    run: int | None = None,
    role: Role | None = None,
) -> float:
    """Return the mean over a member's runs: all, or those of a session, or at a place in it.

    Only the runs that their session is judged on count, unless a `role` asks for others.
    """
    values = [
        read(results_of(record))
        for place, record in (member.runs if role else member.judged).items()
        if session in (None, place[0]) and run in (None, place[1])
        if role in (None, member.roles[place])
    ]
    known = [value for value in values if math.isfinite(value)]
    return fmean(known) if known else math.nan


def outcome_value(member: Member, read: RunValue, session: str, baseline: str | None) -> float:
    start = member_value(member, read, baseline) if baseline else 0.0
    return member_value(member, read, session) - start


def group_mean(
    members: Sequence[Member], read: RunValue, session: str | None = None, run: int | None = None
) -> Mean:
    return mean_of(member_value(member, read, session, run) for member in members)


def transfer_value(member: Member, read: RunValue, session: str, baseline: str) -> float:
    start = member_value(member, read, baseline, role="baseline")
    return member_value(member, read, session, role="transfer") - start
