"""How often `rtbci analyse` makes each of its claims, without an effect and with a planted one.

Usage: python -m benchmarks.claims.analyses [--draws N] [--only features]

A draw is one of 12 PhysioNet participants, with three imagery runs. It goes through the code that
decides, at a smaller size: 6 channels, 48 and 24 features, and forests of 5 trees. A group takes
one earlier draw of each participant, so groups share draws and their intervals are too narrow.
"""

import gc
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module

import numpy as np

from benchmarks.claims import activation_draws, class_draws, paper_draws
from benchmarks.claims.harness import Check, main
from benchmarks.claims.imagery import PEOPLE, PLANTED
from rtbci.messages import Json

NULL_DRAWS, PLANTED_DRAWS = 200, 24  # of each kind of data
FEWER_DRAWS = {("connectivity", "one person"): 100, ("activation", "group"): 100}  # the dearest
MORE_DRAWS = {
    ("features", "unequal sides"): 800,  # groups share draws: the first 200 gave them 15 %
    ("features", class_draws.TWO_CUES): 400,  # the only null of the claims about cues
}


@dataclass
class Draws:
    """Draws one analysis's results for one kind of data, and keeps them to form groups."""

    analyse: Callable[[int, np.random.Generator], Json]
    combine: Callable[[dict[str, Json]], Json]
    claims: Callable[[Json], dict[str, bool]]
    people: tuple[int, ...] = PEOPLE
    kept: dict[int, list[Json]] = field(default_factory=lambda: defaultdict(list))

    def one(self, rng: np.random.Generator) -> dict[str, bool]:
        person = int(rng.choice(self.people))
        self.kept[person].append(self.analyse(person, rng))
        gc.freeze()  # or each later Holm correction would scan all kept results for garbage
        return self.claims(self.kept[person][-1])

    def group(self, rng: np.random.Generator) -> dict[str, bool]:
        results = {}
        for person in self.people:
            own = self.kept[person] = self.kept[person] or [self.analyse(person, rng)]
            results[str(person)] = own[rng.integers(len(own))]
        return self.claims(self.combine(results))


def make_checks(people: tuple[int, ...] = PEOPLE) -> list[Check]:
    checks = []
    for name, (kinds, analyse, combine, claims) in (
        class_draws.ANALYSES | paper_draws.ANALYSES | activation_draws.ANALYSES
    ).items():
        for kind in kinds:
            draws = Draws(partial(analyse, kind), combine, claims, people)
            has_effect = kind.startswith(PLANTED)
            for who, draw in {"one person": draws.one, "group": draws.group}.items():
                count = PLANTED_DRAWS if has_effect else FEWER_DRAWS.get((name, who), NULL_DRAWS)
                count = MORE_DRAWS.get((name, kind), count)
                checks.append(Check(f"{name}, {who}: {kind}", draw, count, has_effect))
    return checks


if __name__ == "__main__":
    # statsmodels collects garbage in each Holm correction, which is slow with all modules to scan.
    import_module("statsmodels.stats.anova")
    gc.freeze()
    main(make_checks())
