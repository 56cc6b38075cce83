"""Compares a group's feedback runs with the runs without feedback before and after them.

Perronnet et al. (2017) call those MI_pre and MI_post. Here a run's role says which it is.
"""

from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase

import numpy as np

from rtbci.analysis.activation.factors import Factor, Orders, orders_of
from rtbci.analysis.activation.measures import block_spread, estimate, tested_mean
from rtbci.analysis.activation.options import ActivationOptions
from rtbci.analysis.activation.verdicts import against_zero
from rtbci.analysis.runs import LoadedRun
from rtbci.errors import InputError, listing
from rtbci.messages import Json

WITHOUT_FEEDBACK = ("baseline", "transfer")


def find_roles(
    runs: Sequence[LoadedRun], options: ActivationOptions, notes: list[str]
) -> list[str | None]:
    """Return each run's role: from the flag that names it, or else from its protocol."""
    flags = {role: getattr(options, role) for role in ("training", *WITHOUT_FEEDBACK)}
    roles, names = [], [run.name for run in runs]
    for run in runs:
        named = [role for role, own in flags.items() if any(_fits(run.name, each) for each in own)]
        if len(named) > 1:
            raise InputError(
                f"--{named[0]} and --{named[1]} both name the run '{run.name}'. Give it one role."
            )
        roles.append(named[0] if named else None if flags.get(run.role or "") else run.role)
    notes += [
        f"--{role}: no run is called '{pattern}'. The runs are {listing(names)}."
        for role, own in flags.items()
        for pattern in own
        if not any(_fits(name, pattern) for name in names)
    ]
    return roles


def compare_with_feedback(
    key: str,
    people: Mapping[str, Json],
    roles: Mapping[str, Sequence[str | None]],
    factors: Sequence[Factor],
) -> list[Json]:
    """Return paired tests of one measure on z-scores. `feedback` is None for all its runs."""

    def means(orders: Orders) -> list[float]:
        return [tested_mean(key, task, orders[person]) for person, task in people.items()]

    spreads, tests = np.array([block_spread(key, task) for task in people.values()]), []
    for level, orders in _feedback_runs(roles, factors):
        for role in WITHOUT_FEEDBACK:
            gains = np.subtract(means(orders), means(orders_of(roles, role)))
            has_both = np.isfinite(gains / spreads)
            if test := against_zero((gains / spreads)[has_both]):
                what = {"feedback": level, "minus": role, "difference": estimate(gains[has_both])}
                tests.append(what | test)
    return tests


def _feedback_runs(
    roles: Mapping[str, Sequence[str | None]], factors: Sequence[Factor]
) -> Iterator[tuple[str | None, Orders]]:
    """Yield all feedback runs, and then each condition and run order that has only such runs."""
    training = orders_of(roles, "training")
    yield None, training
    for factor in factors:
        for level in factor.levels:
            orders = orders_of(factor.of_runs, level)
            if orders != training and all({*orders[p]} <= {*training[p]} for p in orders):
                yield level, orders


def _fits(name: str, pattern: str) -> bool:
    return name == pattern or fnmatchcase(name, pattern)
