"""A staircase's value in each run, and the runs in which it can show learning.

From its starting value a staircase travels to the person's level, even if that never changes. That
looks just like learning, so a run counts only once the staircase has stopped or turned back
over a whole run. It sets out again when its value is set, or the task gets easier or harder.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import fmean, pvariance

import numpy as np

from rtbci.protocol.load import Protocol
from rtbci.protocol.parameters import amount_of
from rtbci.results.parameters import difficulty_of
from rtbci.results.runs import JudgedRun
from rtbci.signals.results import Measure

LEAST_TRIALS = 5


@dataclass(frozen=True)
class StaircaseRun:
    run: int  # its place among the runs
    values: list[float]  # in each trial that could move it
    last: float  # at the run's end; a mean would include the time before the staircase settled
    setup: object  # equal for runs that can be compared
    is_settled: bool


def staircases_of(run: JudgedRun) -> list[str]:
    """Return the staircases that a run's trials can move."""
    outcomes = {name for phase in run.plan.phases for name in run.endings.of(phase)}
    return [
        name
        for name, each in run.protocol.parameters.items()
        if each.staircase and outcomes & {*each.staircase.up, *each.staircase.down}
    ]


def measure_of(protocol: Protocol, name: str) -> Measure:
    parameter = protocol.parameters[name]
    assert parameter.staircase and parameter.dimension is not None
    unit, is_percent = parameter.dimension.unit, "%" in (parameter.default or "")
    return Measure(
        f"the staircase {name}",
        unit or "plain number",
        is_dimensionless=not unit,
        is_percent=is_percent,
        key=name,
        meaning="A staircase is given as it stood at the end of each run.",
        direction=1 if amount_of(parameter.staircase.step).value > 0 else -1,
    )


def follow(runs: Sequence[JudgedRun], name: str) -> Iterator[StaircaseRun]:
    """Yield the runs with enough trials. Under sham it follows the sham, so those are left out."""
    last, difficulty, way, is_settled = math.nan, None, 0.0, False
    for index, run in enumerate(runs):
        if name not in staircases_of(run):
            continue
        decisions, staircase = run.decisions, run.protocol.parameters[name].staircase
        if decisions.is_withheld or decisions.is_sham or staircase is None:
            last = math.nan
            continue
        changes = [each for each in decisions.changes if each.name == name]
        texts = (str(run.protocol.values[name]), *(each.value for each in changes))
        course, ticks = [amount_of(text).value for text in texts], [each.tick for each in changes]
        values = [
            course[int(np.searchsorted(ticks, trial.tick))]
            for trial in decisions.outcomes
            if staircase.change_after(trial.outcome) and not trial.is_neutral
        ]
        setup = difficulty_of(run), staircase.aim
        if course[0] != last or setup != difficulty:
            way, is_settled = 0.0, False
        last, difficulty = course[-1], setup
        is_set = any(each.cause != "staircase" for each in changes)
        if is_set:
            last = math.nan
        if len(values) >= LEAST_TRIALS:
            move = float(np.sign(course[-1] - course[0]))
            way = way or move
            is_settled |= move * way <= 0
            yield StaircaseRun(index, values, course[-1], setup, is_settled and not is_set)


def usual_spread(runs: Sequence[StaircaseRun]) -> float:
    """Return the SD within runs, which is the error of any one of its values."""
    return math.sqrt(fmean(pvariance(each.values) for each in runs))
