"""Each participant's values by run and session, and their groups' means."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from rtbci.analysis.chance import mean_interval
from rtbci.analysis.groups.members import Member
from rtbci.analysis.groups.statistics import FEWEST
from rtbci.analysis.learning.records import RunRecord

Place = tuple[str, ...]  # in a run's summary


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


def run_value(record: RunRecord, place: Place) -> float:
    """Return a number of the summary, or the mean of the classes' if each has one."""
    entry: Any = record.summary
    for key in place:
        entry = entry.get(key) if isinstance(entry, dict) else None
    values = list(entry.values()) if isinstance(entry, dict) else [entry]
    return fmean(values) if place and values and None not in values else math.nan


def member_value(
    member: Member, place: Place, session: str | None = None, run: int | None = None
) -> float:
    """Return the mean over a member's runs: all, or those of a session, or at a place in it."""
    values = [
        run_value(record, place)
        for (its_session, its_run), record in member.runs.items()
        if session in (None, its_session) and run in (None, its_run)
    ]
    known = [value for value in values if math.isfinite(value)]
    return fmean(known) if known else math.nan


def outcome_value(member: Member, place: Place, session: str, baseline: str | None) -> float:
    start = member_value(member, place, baseline) if baseline else 0.0
    return member_value(member, place, session) - start


def group_mean(
    members: Sequence[Member], place: Place, session: str | None = None, run: int | None = None
) -> Mean:
    return mean_of(member_value(member, place, session, run) for member in members)


def group_change(members: Sequence[Member], place: Place, first: str, last: str) -> Mean:
    return mean_of(outcome_value(member, place, last, first) for member in members)
