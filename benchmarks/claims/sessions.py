"""How often the verdict on one participant makes each claim, without an effect and with one.

Usage: python -m benchmarks.claims.sessions [--draws N] [--only laterality]

A draw is one of 12 PhysioNet participants, on six channels. It goes through `judge`, as a run's
closing lines and a report do. `run_draws` says how a run is made.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from benchmarks.claims.harness import Check, main
from benchmarks.claims.imagery import NULLS, PEOPLE, PLANTED
from benchmarks.claims.run_draws import as_judged, draw_run
from rtbci.recording.run import Run
from rtbci.results.judging import judge
from rtbci.results.runs import JudgedRun

ERD = 0.5  # the share of power that planted imagery takes from the other side
SESSION = ("baseline", "training", "training", "training", "transfer")
CLAIMS = {  # by a finding's code: its claim, and the opposite one if it can make that
    "modulated": ("modulated",),
    "against_rest": ("differed from rest",),
    "feedback_signal": ("moved towards its target", "moved away from its target"),
    "distinct": ("distinct",),
    "decoder": ("beat chance",),
    "hits": ("hits beat chance",),
    "improved": ("improved", "got worse"),
    "transfer": ("transferred", "worse than baseline"),
}
OF_A_RUN, OF_CHANGE = list(CLAIMS)[:6], list(CLAIMS)[6:]
Course = Callable[[np.random.Generator], Sequence[float]]  # each run's ERD


def claims_of(runs: Sequence[JudgedRun], codes: Sequence[str]) -> dict[str, bool]:
    made = {}
    for finding in judge(runs, caveats=[]).verdict.findings:
        answers = (finding.answer is True, finding.numbers.get("direction") == -1)
        if finding.code in codes:
            made |= dict(zip(CLAIMS[finding.code], answers, strict=False))
    return made


@dataclass
class Draws:
    """Draws one protocol's runs from one kind of data. A session uses up runs drawn earlier."""

    design: str
    kind: str
    people: tuple[int, ...]
    kept: dict[tuple[int, float], list[Run]] = field(default_factory=lambda: defaultdict(list))

    def one(self, erd: float, rng: np.random.Generator) -> dict[str, bool]:
        person = int(rng.choice(self.people))
        run = draw_run(self.design, self.kind, person, erd, rng)
        self.kept[person, erd].append(run)
        if self.design == "decoder":
            return claims_of([as_judged(self.design, run, "calibration")], ["decoder"])
        return claims_of([as_judged(self.design, run)], OF_A_RUN)

    def session(
        self, course: Course, codes: Sequence[str], rng: np.random.Generator
    ) -> dict[str, bool]:
        runs = zip(self._runs(course, rng), SESSION, strict=True)
        return claims_of([as_judged(self.design, run, role) for run, role in runs], codes)

    def sessions(self, course: Course, rng: np.random.Generator) -> dict[str, bool]:
        runs = enumerate(self._runs(course, rng))
        return claims_of([as_judged(self.design, run, session=i) for i, run in runs], ["improved"])

    def _runs(self, course: Course, rng: np.random.Generator) -> list[Run]:
        person = int(rng.choice(self.people))
        draw = partial(draw_run, self.design, self.kind, person)
        return [
            kept.pop() if (kept := self.kept.get((person, erd))) else draw(erd, rng)
            for erd in course(rng)
        ]


def fixed(*erds: float) -> Course:
    return lambda rng: erds


def random_walk(count: int) -> Course:
    """The log of the power that imagery leaves takes steps with an SD of 0.3."""
    return lambda rng: 1 - (1 - ERD) * np.exp(np.cumsum(rng.normal(0, 0.3, count)))


def rising(count: int) -> Course:
    """Imagery leaves all the power at first, and a tenth at last."""
    return fixed(*(1 - np.geomspace(1, 0.1, count)))


def make_checks(people: tuple[int, ...] = PEOPLE) -> list[Check]:
    checks = []
    for design in ("laterality", "band power", "two hands"):
        count = 500 if design == "two hands" else 1000  # it has three permutation tests a run
        for kind in NULLS:
            draws = Draws(design, kind, people)
            session = partial(draws.session, fixed(*[0.0] * len(SESSION)), list(CLAIMS))
            checks.append(Check(f"{design}, a run: {kind}", partial(draws.one, 0.0), count))
            checks.append(Check(f"{design}, a session: {kind}", session, count // len(SESSION)))
        checks += _with_skill(Draws(design, "shifted schedules", people))
    for kind in NULLS:
        draw = partial(Draws("decoder", kind, people).one, 0.0)
        checks.append(Check(f"calibration, a run: {kind}", draw, 200))
    draw = partial(Draws("decoder", "shifted schedules", people).one, ERD)
    return [*checks, Check(f"calibration, a run: {PLANTED} ERD", draw, 50, has_effect=True)]


def _with_skill(draws: Draws) -> list[Check]:
    """A skill that stays or wanders is no learning, and one that rises is."""
    name, count = draws.design, len(SESSION)
    steady = partial(draws.session, fixed(*[ERD] * count), OF_CHANGE)
    learner = partial(draws.session, rising(count), OF_CHANGE)
    checks = [
        Check(f"{name}, a run: {PLANTED} ERD", partial(draws.one, ERD), 100, True),
        Check(f"{name}, a session: steady skill", steady, 1000 if name == "laterality" else 200),
        Check(f"{name}, a session: {PLANTED} learning", learner, 40, True),
    ]
    if name != "laterality":  # whatever the measure, the test of a trend is the same
        return checks
    return [
        *checks,
        Check(
            f"{name}, a session: skill in a random walk",
            partial(draws.session, random_walk(count), ["improved"]),
        ),
        Check(
            f"{name}, ten sessions: skill in a random walk",
            partial(draws.sessions, random_walk(10)),
        ),
        Check(
            f"{name}, ten sessions: {PLANTED} learning",
            partial(draws.sessions, rising(10)),
            40,
            True,
        ),
    ]


if __name__ == "__main__":
    main(make_checks())
