"""Gives each participant's runs their level of the two factors: condition and run order.

A run's condition is its name, and its order is its place in the participant's runs. `group`
compares the levels of each factor.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from rtbci.errors import listing

MOST_LEVELS = 12

Orders = dict[str, list[int]]  # by participant: some runs' places in the order recorded, from 1


@dataclass(frozen=True)
class Factor:
    name: str
    levels: list[str]
    of_runs: dict[str, list[str | None]]  # by participant, for each run in the order recorded


def find_factors(names: dict[str, list[str]], notes: list[str]) -> list[Factor]:
    """Return the factors that have two levels or more, given each participant's run names in order.

    A level is compared only if at least half of the participants, and at least two, have it.
    """
    condition = _factor("condition", {person: list(own) for person, own in names.items()}, notes)
    if not condition.levels:
        notes.append("The participants share no run names, so conditions are not compared.")
    elif rare := [name for own in names.values() for name in own if name not in condition.levels]:
        notes.append(
            "Not compared as conditions, as too few participants have these runs: "
            f"{listing(sorted({*rare}))}."
        )
    has_repeats = any(len(set(own)) < len(own) for own in names.values())
    moved = _counterbalanced(names, condition.levels)
    places: dict[str, list[str | None]] = {}
    if has_repeats or len(condition.levels) < 2:
        places = {p: [f"run {i + 1}" for i in range(len(own))] for p, own in names.items()}
    elif moved:
        # As in the paper's NF1 to NF3. Whoever lacks one of them has no comparable order.
        notes.append(
            f"Run order counts only the runs whose order varies: {listing(sorted(moved))}."
        )
        for person, own in names.items():
            ranked = [name for name in own if name in moved]
            ranks = {name: f"run {rank}" for rank, name in enumerate(ranked, 1)}
            places[person] = [ranks.get(n) if len(ranked) == len(moved) else None for n in own]
    else:
        notes.append(
            "Everybody had the conditions in the same order, so an effect of condition cannot be "
            "told from one of practice or fatigue, and run order has no test of its own."
        )
    factors = [condition, _factor("order", places, notes)]
    return [factor for factor in factors if len(factor.levels) >= 2]


def orders_of(labels: Mapping[str, Sequence[str | None]], wanted: str) -> Orders:
    return {p: [n for n, each in enumerate(own, 1) if each == wanted] for p, own in labels.items()}


def _factor(name: str, of_runs: dict[str, list[str | None]], notes: list[str]) -> Factor:
    fullest_first = sorted(of_runs.values(), key=len, reverse=True)
    counts = Counter(level for own in fullest_first for level in dict.fromkeys(own))
    levels = [level for level, n in counts.items() if level and n >= max(2, len(of_runs) / 2)]
    if len(levels) > MOST_LEVELS:
        notes.append(
            f"At most {MOST_LEVELS} levels of {name} are compared, so the later ones are left "
            "out. Choose runs with --runs."
        )
    return Factor(name, levels[:MOST_LEVELS], of_runs)


def _counterbalanced(names: dict[str, list[str]], shared: list[str]) -> set[str]:
    pairs = {p for own in names.values() for p in combinations([n for n in own if n in shared], 2)}
    return {first for first, second in pairs if (second, first) in pairs}
