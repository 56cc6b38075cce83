"""How often the verdict makes each claim on trials that end on an outcome.

Usage: python -m benchmarks.claims.cursor [--draws N] [--only "a run"]

A draw is one of 12 PhysioNet participants, and a run has 20 trials. `cursor_draws` says how it is
made. An effect is the change in the log of right over left mu power, whose SD is about 0.7.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from benchmarks.claims.cursor_draws import DEFAULT_DISTANCE, RATE, draw_balance, plan_of, play
from benchmarks.claims.harness import Check, main
from benchmarks.claims.imagery import PEOPLE, PLANTED
from benchmarks.claims.sessions import CLAIMS, claims_of
from rtbci.results.runs import JudgedRun

RUNS = 8
TICKS = round(plan_of("cursor", 0).duration * RATE)
Course = Callable[[np.random.Generator], Sequence[float]]  # each run's effect


def draw_run(
    design: str, kind: str, effect: float, people: Sequence[int], rng: np.random.Generator
) -> JudgedRun:
    seed, balance = int(rng.integers(200)), draw_balance(kind, int(rng.choice(people)), TICKS, rng)
    trials = [phase for phase in plan_of(design, seed).phases if phase.is_open]
    shares = {"left": 0.05, "right": 0.3} if kind == "unequal loss" else {}
    lost = frozenset(p.trial or 0 for p in trials if rng.random() < shares.get(p.name, 0))
    bias = rng.normal(0, 1) if kind == "a side bias" else 0.0
    return play(design, balance, seed, effect, bias=bias, lost=lost)


def draw_runs(
    design: str, effects: Sequence[float], person: int, rng: np.random.Generator, in_session: int
) -> list[JudgedRun]:
    runs, distance = [], DEFAULT_DISTANCE
    for index, effect in enumerate(effects):
        balance, seed = draw_balance("", person, TICKS, rng), int(rng.integers(200))
        runs.append(play(design, balance, seed, effect, distance, session=index // in_session))
        distance = float(runs[-1].decisions.changes[-1].value) if design == "cursor" else distance
    return runs


def of_a_run(
    design: str, kind: str, effect: float, people: Sequence[int], rng: np.random.Generator
) -> dict[str, bool]:
    return claims_of([draw_run(design, kind, effect, people, rng)], [*CLAIMS.keys() - {"improved"}])


def of_runs(
    design: str, in_session: int, people: Sequence[int], course: Course, rng: np.random.Generator
) -> dict[str, bool]:
    runs = draw_runs(design, course(rng), int(rng.choice(people)), rng, in_session)
    return claims_of(runs, ["improved"])


def steady(rng: np.random.Generator) -> Sequence[float]:
    """From no skill, where the staircase falls to its floor, to so much that it climbs for long."""
    return [rng.uniform(0, 2)] * RUNS


def wandering(start: float) -> Course:
    return lambda rng: (start * np.exp(np.cumsum(rng.normal(0, 0.3, RUNS)))).tolist()


def rising(top: float) -> Course:
    return lambda rng: np.linspace(0, top, RUNS).tolist()


def make_checks(people: Sequence[int] = PEOPLE) -> list[Check]:
    checks = []
    for design in ("cursor", "direct"):
        for kind in ("random cues", "a side bias", "drift", "unequal loss"):
            draw = partial(of_a_run, design, kind, 0.0, people)
            checks.append(Check(f"{design}, a run: {kind}", draw, 500))
        draw = partial(of_a_run, design, "", 1.0, people)
        checks.append(Check(f"{design}, a run: {PLANTED} control", draw, 100, has_effect=True))
    for design, name, in_session, counts, top in (
        ("cursor", "a session", RUNS, (500, 500), 2.0),
        ("cursor", "eight sessions", 1, (200, 200), 2.0),
        ("fixed", "a session", RUNS, (200, 200), 0.6),  # with more, nearly every trial is a hit
    ):
        draw = partial(of_runs, design, in_session, people)
        checks += [
            Check(f"{design}, {name}: steady skill", partial(draw, steady), counts[0]),
            Check(f"{design}, {name}: a random walk", partial(draw, wandering(top / 2)), counts[1]),
            Check(f"{design}, {name}: {PLANTED} learning", partial(draw, rising(top)), 40, True),
        ]
    return checks


if __name__ == "__main__":
    main(make_checks())
