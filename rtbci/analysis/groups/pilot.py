"""What a pilot tells about a planned study: the spread of its outcome, and perhaps an effect."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rtbci.analysis.groups.members import gather
from rtbci.analysis.groups.mixed import RunTable, StudyModel
from rtbci.analysis.groups.reml import FitError, Variances
from rtbci.analysis.groups.run_table import run_table
from rtbci.analysis.groups.statistics import GroupContrast, compare, pooled_sd
from rtbci.analysis.learning.records import read_records
from rtbci.errors import InputError, listing
from rtbci.study.design import PrimaryOutcome

FEWEST_IN_PILOT = 5


@dataclass(frozen=True)
class Pilot:
    participants: int  # who have the outcome
    sd: float  # of the outcome, within the arms unless they are concealed
    unit: str
    is_blinded: bool
    variances: Variances | None  # None if its runs cannot tell them
    contrast: GroupContrast | None  # of the planned study's first two arms, if it has them
    unread: list[str]  # a message for each run that could not be read


def read_pilot(
    folder: Path, outcome: PrimaryOutcome, sessions: list[str], arms: list[str]
) -> Pilot:
    """`sessions` lead up to the outcome. A blinded pilot is one group, so no arm is read."""
    records, unread = read_records(folder)
    sample = gather(folder.resolve(), records)
    key = sample.tested_key(outcome.measure) if outcome.measure in sample.measures else ""
    every = [outcome.baseline, *sessions] if outcome.baseline else sessions
    if lacking := {every[0], every[-1]} - set(sample.sessions.get(key, ())):
        raise InputError(
            f"--pilot: {folder} has no {outcome.measure} in session {listing(sorted(lacking))}, "
            "which the study's outcome needs. Give a pilot with the study's sessions, or leave "
            "it out and give --effect."
        )
    table = run_table(sample, sample.groups, key, sessions, outcome.baseline)
    outcomes = {name: own for name in sample.groups if len(own := table.outcomes(name)) > 1}
    count = sum(map(len, outcomes.values()))
    if count < FEWEST_IN_PILOT or not (sd := pooled_sd(*outcomes.values())):
        raise InputError(
            f"--pilot: in {folder}, {count} participant(s) have the outcome, and a pilot needs "
            f"{FEWEST_IN_PILOT} whose values vary. Record more, or leave it out and give --effect."
        )
    contrasts = compare({arm: outcomes[arm].tolist() for arm in arms[:2] if arm in outcomes})
    whole = run_table(sample, sample.groups, key, every, None)
    return Pilot(
        count,
        sd,
        sample.measures[key].unit,
        sample.is_blinded,
        variances_of(whole, starts_with_baseline=bool(outcome.baseline)),
        contrasts[0] if contrasts else None,
        unread,
    )


def variances_of(table: RunTable, starts_with_baseline: bool) -> Variances | None:
    """Return them on the time of a `PowerPlan`, where the baseline is at 0."""
    if len(table.sessions) < 2:
        return None
    try:
        found = StudyModel(table).fit.variances
    except FitError:
        return None
    start = table.times[0] if starts_with_baseline else 0.0
    shift = np.array([[1, start], [0, 1 - start]])
    return replace(found, participant=shift @ found.participant @ shift.T)
