"""How often the mixed model finds a difference between arms, in studies with dropouts.

One check has real EEG, and goes through the report's whole comparison of arms. Elsewhere the
values are made up, and on purpose not as the model assumes: people learn along curves that level
off, their skill wanders, runs have heavy tails, and those who do badly leave more often.
"""

import gc
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from benchmarks.claims import studies
from benchmarks.claims.harness import Check, main
from rtbci.analysis.groups.mixed import RunTable, StudyModel
from rtbci.analysis.groups.outcomes import compare_arms
from rtbci.analysis.groups.reml import FitError

ARMS = ("training", "sham")
DIFFER, UNTESTED = "The arms differ", "(No test: too few are left, or no fit)"


@dataclass(frozen=True)
class Design:
    sizes: tuple[int, int]
    sessions: int  # after the baseline
    runs: int
    dropout: tuple[float, float] = (0.2, 0.2)  # roughly, by the last session
    learning: tuple[float, float] = (1.0, 1.0)  # the SD of what people learn, in each arm
    effect: float = 0.0


def draw_table(design: Design, rng: np.random.Generator) -> RunTable:
    arm = np.repeat([0, 1], design.sizes)
    shape = (len(arm), design.sessions + 1)
    site = rng.integers(2, size=len(arm))
    progress = 1 - np.exp(-2 * np.linspace(0, 1, shape[1]))
    gain = 1 + design.effect * (arm == 0) + rng.normal(0, np.take(design.learning, arm))
    means = (site + rng.normal(size=len(arm)))[:, None] + gain[:, None] * progress
    means += rng.normal(0, 0.25, shape).cumsum(axis=1) + rng.normal(0, 0.4, shape)
    values = means[..., None] + 0.1 * np.arange(design.runs)
    values += 0.5 * rng.standard_t(4, values.shape)
    seen = values.mean(axis=2)
    is_low = seen[:, :-1] < np.median(seen[:, :-1], axis=0)
    hazard = np.take(design.dropout, arm)[:, None] / design.sessions * np.where(is_low, 1.7, 0.3)
    later = values[:, 1:]
    later[(rng.random(hazard.shape) < hazard).cumsum(axis=1) > 0] = np.nan
    later[rng.random(hazard.shape) < 0.05] = np.nan  # a missed session
    later[rng.random(later.shape) < 0.05] = np.nan  # a lost run
    names = [f"{number:02d}" for number in range(2, shape[1] + 1)]
    strata = {"site": np.take(["north", "south"], site)}
    return RunTable(later, names, np.take(ARMS, arm), seen[:, 0], strata)


def claims_of(design: Design, rng: np.random.Generator) -> dict[str, bool]:
    try:
        contrasts = StudyModel(draw_table(design, rng)).contrasts(ARMS)
    except FitError:
        contrasts = []
    return {DIFFER: any(each.is_significant for each in contrasts), UNTESTED: not contrasts}


def claims_on_eeg(rng: np.random.Generator) -> dict[str, bool]:
    """True cues in both arms, which lose 30 % and 5 % of their trials. A fifth leave early."""
    design = studies.Design(studies.Treatment("true", (0.3, 0.3)), studies.Treatment("true"))
    sample = studies.study_of(design, rng)
    gc.freeze()  # statsmodels collects garbage at each correction, which would take most time
    members = [
        replace(each, runs={place: run for place, run in each.runs.items() if place[0] == "01"})
        if rng.random() < 0.2
        else each
        for each in sample.members
    ]
    study = cast(Any, sample.study)
    outcome = study.design.outcome.model_copy(update={"analysis": "mixed"})
    study = replace(study, design=study.design.model_copy(update={"outcome": outcome}))
    comparisons, _ = compare_arms(replace(sample, study=study, members=members), study)
    contrasts = comparisons[0].contrasts if comparisons else []
    return {DIFFER: any(each.is_significant for each in contrasts), UNTESTED: not contrasts}


DESIGNS = {
    "6 + 6, 2 sessions of 1 run": Design((6, 6), 2, 1),
    "8 + 8, 3 sessions of 3 runs": Design((8, 8), 3, 3),
    "12 + 12, 9 sessions of 4 runs": Design((12, 12), 9, 4),
    "20 + 20, 4 sessions of 3 runs, 10 % and 40 % leave": Design((20, 20), 4, 3, (0.1, 0.4)),
    "20 + 10, the smaller arm's learning has twice the SD": Design((20, 10), 2, 3, learning=(1, 2)),
}


def checks() -> list[Check]:
    planted = replace(DESIGNS["8 + 8, 3 sessions of 3 runs"], effect=3.0)
    return [
        *(Check(f"mixed: {name}", partial(claims_of, each)) for name, each in DESIGNS.items()),
        Check("mixed: real EEG, 8 + 8, 2 sessions of 1 run", claims_on_eeg),
        Check("mixed: 8 + 8, one arm learns more", partial(claims_of, planted), 100, True),
    ]


if __name__ == "__main__":
    main(checks())
