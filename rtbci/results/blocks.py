"""The feedback's signals, block by block. Ticks of one block are not independent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats
from rtbci.feedback.targets import direction_in
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun, make_plan
from rtbci.results.runs import JudgedRun, definition_of
from rtbci.signals.base import describe_signal
from rtbci.signals.columns import Column
from rtbci.watch.finder import LONGEST_LAG_SECONDS

LEAST_VALID_SHARE = 0.25  # of a block's ticks


@dataclass(frozen=True)
class FeedbackDriver:
    """A column that moves a feedback."""

    column: str
    about: Column
    directions: dict[str, int]  # by phase with that feedback: 1 if it should rise, -1 if fall
    definition: str = ""  # in the last run whose feedback it moved
    has_phase_means: bool = True  # otherwise only its signal's own measures judge it
    has_baseline: bool = False  # whether it is relative to an earlier phase
    baseline_run: str = ""  # the earlier run that it is scored against, if any

    @property
    def goes_both_ways(self) -> bool:
        return len(set(self.directions.values())) > 1


@dataclass(frozen=True)
class BlockMean:
    phase: str
    onset: float
    mean: float


def find_drivers(runs: Sequence[JudgedRun]) -> list[FeedbackDriver]:
    """Return the columns that moved feedback, less the cumulative ones, whose blocks overlap.

    If no run had feedback, they are those that the last run's protocol would feed back.
    """
    planned = [(each.protocol, each.plan) for each in runs if each.plan.feedback]
    if runs and not planned:
        planned = [(runs[-1].protocol, plan) for plan in make_plan(runs[-1].protocol, "01", 0)]
    drivers: dict[str, FeedbackDriver] = {}
    for protocol, plan in planned:
        drivers |= _drivers_of(protocol, plan, drivers)
    # The protocol's order, so that the leading one does not depend on the counterbalancing.
    order = list(dict.fromkeys(column for each in runs for column in each.protocol.columns()))
    return sorted(drivers.values(), key=lambda driver: order.index(driver.column))


def _drivers_of(
    protocol: Protocol, plan: PlannedRun, earlier: dict[str, FeedbackDriver]
) -> dict[str, FeedbackDriver]:
    shown = {p.name for p in plan.phases if any(s.kind == "feedback" for s in p.stimuli)}
    drivers = {}
    for axis in protocol.feedback[plan.feedback].axes().values() if plan.feedback else ():
        directions = {phase: way for phase in shown if (way := direction_in(axis, phase))}
        column, directions = _regulated(protocol, plan, axis.signal, directions)
        about = protocol.described_columns()[column]
        signal = describe_signal(protocol.signals[protocol.columns()[column]])
        if directions and not about.is_cumulative:
            known = earlier[column].directions if column in earlier else {}
            drivers[column] = FeedbackDriver(
                column,
                about,
                dict(sorted((known | directions).items())),
                definition_of(protocol, column),
                signal.has_phase_means,
                _has_baseline(protocol, column),
                _baseline_run(protocol, column),
            )
    return drivers


def _regulated(
    protocol: Protocol, plan: PlannedRun, column: str, directions: dict[str, int]
) -> tuple[str, dict[str, int]]:
    """Feedback after the block is about another signal, in the phases that were averaged."""
    held = describe_signal(protocol.signals[protocol.columns()[column]])
    if not held.averaged_phases or len(ways := set(directions.values())) != 1:
        return column, directions
    phases = {phase.name for phase in plan.phases}.intersection(held.averaged_phases)
    return held.mean_of, dict.fromkeys(phases, ways.pop())


def _baseline_run(protocol: Protocol, column: str) -> str:
    signal = describe_signal(protocol.signals[protocol.columns()[column]])
    return _baseline_run(protocol, signal.mean_of) if signal.mean_of else signal.baseline_run


def _has_baseline(protocol: Protocol, column: str) -> bool:
    needs = protocol.signals[protocol.columns()[column]].needs()
    return bool(needs.phases) or any(_has_baseline(protocol, c) for c in needs.columns())


def counted_values(judged: JudgedRun, column: str) -> Floats:
    """Return a column with NaN where an input failed, the display was down or feedback neutral."""
    run, feedback = judged.run, judged.plan.feedback
    values = run.signals[column].copy()
    for fault in run.summary["rejected"].get("faults", ()):
        # Its first ticks were shown before it was found, and so are in signals.tsv.
        seconds = min(fault["duration"], 2 * LONGEST_LAG_SECONDS)
        early = ticks_between(run.time, fault["onset"], fault["onset"] + seconds)
        if fault["stops_signals"] and np.isnan(values[early][-1:]).any():
            values[early] = math.nan
    values[list(judged.unseen_ticks)] = math.nan
    axes = judged.protocol.feedback[feedback].axes().values() if feedback else ()
    shown = {p.name for p in judged.plan.phases if any(s.kind == "feedback" for s in p.stimuli)}
    # Its own signals decide, so that a blinded report reads the same in every arm.
    if others := [run.signals[axis.signal] for axis in axes if axis.signal != column]:
        values[np.isin(run.phase, list(shown)) & np.isnan(others).any(axis=0)] = math.nan
    return values


def mean_between(times: Floats, values: Floats, start: float, stop: float) -> float:
    """Return the mean over a stretch of time, or NaN if too little of it has a value."""
    within = values[ticks_between(times, start, stop)]
    valid = within[np.isfinite(within)]
    # A stretch that is read later can reach past the run's end, where no tick is.
    expected = (stop - start) / times[0] if len(times) else math.inf
    is_enough = len(valid) and len(valid) >= LEAST_VALID_SHARE * expected
    return float(valid.mean()) if is_enough else math.nan


def ticks_between(times: Floats, start: float, stop: float) -> slice:
    # A tick at the very start still ends the time before it.
    return slice(*times.searchsorted((start + 1e-9, stop + 1e-9)))


def block_means(judged: JudgedRun, column: str) -> list[BlockMean]:
    """Return a column's mean in each phase that has enough values, read later by its lag."""
    if column not in (run := judged.run).signals:
        return []
    values, blocks = counted_values(judged, column), []
    for event in run.events:
        start = event["onset"] + judged.lags[column]
        mean = mean_between(run.time, values, start, start + event["duration"])
        if not math.isnan(mean):
            blocks.append(BlockMean(event["trial_type"], event["onset"], mean))
    return blocks
