"""Behavioural outcomes: between the arms, and against each participant's learning."""

import math
from dataclasses import dataclass
from functools import partial

from rtbci.analysis.groups.correlation import Pairs, Value, pairs_of
from rtbci.analysis.groups.curves import member_value, outcome_value
from rtbci.analysis.groups.members import Member, Sample
from rtbci.analysis.groups.outcomes import values_by_group
from rtbci.analysis.groups.statistics import GroupContrast, compare, with_holm
from rtbci.analysis.groups.within import change_over_sessions, lead_key
from rtbci.study.statements import BehaviouralOutcome


@dataclass(frozen=True)
class Success:
    """How well each participant learned, as one number."""

    title: str
    unit: str
    value: Value
    caveat: str = ""


def success_of(sample: Sample) -> Success | None:
    """Take the declared outcome if it is a change, else the change over sessions, or the mean."""
    if (key := lead_key(sample)) is None:
        return None
    measure = sample.measures[key]
    declared = sample.study.design.outcome if sample.study else None
    if declared and declared.baseline and sample.tested_key(declared.measure) == key:
        first, last, caveat = declared.baseline, declared.session or sample.sessions[key][-1], ""
    elif change := change_over_sessions(sample, key):
        first, last, caveat = change.first, change.last, change.obstacle
    else:
        value = partial(member_value, read=measure.value)
        caveat = "With one session, this is a level of performance, not of learning."
        return Success(f"mean {measure.title}", measure.unit, value, caveat)
    value = partial(outcome_value, read=measure.value, session=last, baseline=first)
    title = f"change in {measure.title} from session {first} to {last}"
    return Success(title, measure.unit, value, caveat)


def scores_by_group(sample: Sample, outcome: str) -> dict[str, list[float]]:
    return values_by_group(sample.groups, partial(_score, sample, outcome))


def outcome_contrasts(sample: Sample) -> dict[str, list[GroupContrast]]:
    """Compare the arms on every outcome, as one family."""
    return with_holm({n: compare(scores_by_group(sample, n)) for n in sample.scores.outcomes})


def pairs_with(sample: Sample, success: Success) -> dict[str, Pairs]:
    """For each outcome, return the participants' success and their score."""
    return {
        name: pairs_of(sample.groups, success.value, partial(_score, sample, name))
        for name in sample.scores.outcomes
    }


def count_responders(changes: list[float], outcome: BehaviouralOutcome) -> int | None:
    """Count those who improved by the relevant amount or more. None if there is no such amount."""
    if outcome.relevant is None:
        return None
    sign = 1 if outcome.better == "higher" else -1
    return sum(sign * change >= outcome.relevant for change in changes)


def _score(sample: Sample, outcome: str, member: Member) -> float:
    return sample.scores.outcomes[outcome].get(member.id, math.nan)
