"""The participants' answers, with each participant counted once."""

from collections.abc import Sequence
from statistics import fmean

from rtbci.analysis.groups.curves import Mean, mean_of
from rtbci.analysis.groups.members import Member


def answers_of(member: Member, question: str) -> list[int | str]:
    """Return a member's answers in the order given."""
    given = (record.summary["run"]["answers"].get(question) for record in member.records)
    return [answer for answer in given if answer not in (None, "")]


def mean_rating(members: Sequence[Member], question: str) -> Mean:
    ratings = ([a for a in answers_of(each, question) if isinstance(a, int)] for each in members)
    return mean_of(fmean(each) for each in ratings if each)


def last_choices(members: Sequence[Member], question: str) -> list[str]:
    return [str(given[-1]) for member in members if (given := answers_of(member, question))]
