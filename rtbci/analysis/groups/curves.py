"""Each participant's values by run and session, and their groups' means."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from rtbci.analysis.chance import mean_interval
from rtbci.analysis.groups.members import Member
from rtbci.analysis.groups.statistics import FEWEST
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
    member: Member, read: RunValue, session: str | None = None, run: int | None = None
) -> float:
    """Return the mean over a member's runs: all, or those of a session, or at a place in it."""
    values = [
        read(record.results)
        for (its_session, its_run), record in member.runs.items()
        if session in (None, its_session) and run in (None, its_run)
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


def group_change(members: Sequence[Member], read: RunValue, first: str, last: str) -> Mean:
    return mean_of(outcome_value(member, read, last, first) for member in members)
