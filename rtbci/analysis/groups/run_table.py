"""Lays out a sample's runs for the mixed model."""

from collections.abc import Mapping, Sequence

import numpy as np

from rtbci.analysis.groups.curves import member_value
from rtbci.analysis.groups.members import Member, Sample, results_of
from rtbci.analysis.groups.mixed import RunTable


def run_table(
    sample: Sample,
    groups: Mapping[str, Sequence[Member]],
    key: str,
    sessions: Sequence[str],
    baseline: str | None,
) -> RunTable:
    """Return a measure's values, with the participants in the order of `groups`."""
    members = [member for each in groups.values() for member in each]
    read = sample.measures[key].value
    found = {
        (row, session, place): read(results_of(record))
        for row, member in enumerate(members)
        for (session, place), record in member.judged.items()
        if session in sessions
    }
    places = {own: sorted({p for _, s, p in found if s == own}) for own in sessions}
    values = np.full((len(members), len(sessions), max(1, *map(len, places.values()))), np.nan)
    for (row, session, place), value in found.items():
        values[row, sessions.index(session), places[session].index(place)] = value
    strata = {}
    if study := sample.study:
        for factor in study.design.strata:
            strata[factor] = np.array([study.find(each.id).strata[factor] for each in members])
    return RunTable(
        values,
        sessions,
        np.array([name for name, each in groups.items() for _ in each], dtype=str),
        np.array([member_value(each, read, baseline) for each in members]) if baseline else None,
        strata,
    )
