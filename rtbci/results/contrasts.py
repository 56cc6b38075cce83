"""Whether a feedback signal moved towards its target.

A signal is never tested against 0, even if it holds its own baseline: a ratio of powers that vary
more on one side is off 0 without any task. What it gives without a task is measured instead, by
shifting the schedule so that the blocks fall on the time between them.

A phase that ends when a signal passes a threshold has a biased mean. Such blocks are compared only
with those of the opposite cue, and only if both end on the same conditions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from rtbci.results.blocks import FeedbackDriver, counted_values, mean_between
from rtbci.results.estimates import Estimate, mean_of
from rtbci.results.runs import JudgedRun, definition_of

LEAST_BLOCKS = 3
# Neighbouring blocks share the time between them. On white noise their differences then have
# 1.5 times a block's variance, while each adds 2 times that to the variance of their sum.
_SHARED_NEIGHBOURS = math.sqrt(2 / 1.5)


@dataclass(frozen=True)
class ShiftedBlock:
    phase: str
    mean: float
    shifted: float  # the mean under the shifted schedule; NaN if that has no value


@dataclass(frozen=True)
class Contrast:
    """A feedback signal in some phases, against the opposite ones or the shifted schedule."""

    driver: FeedbackDriver
    phases: tuple[str, ...]
    others: tuple[str, ...]  # whose target lies the other way; empty for the shifted schedule
    means: tuple[float, float]
    blocks: int  # on the side with fewer
    effect: Estimate | None  # positive towards the target; None with too few blocks that vary
    unlike_runs: int = 0  # left out, as they computed the signal in another way
    biased_runs: int = 0  # left out, as the signals decided when their phases ended


def is_biased(judged: JudgedRun, driver: FeedbackDriver) -> bool:
    if not judged.has_open_phases:
        return False
    return not (driver.goes_both_ways and judged.ends_alike(driver.directions))


def shifted_blocks(judged: JudgedRun, driver: FeedbackDriver) -> list[ShiftedBlock]:
    """Return the blocks of a driver's phases, each beside the time around it."""
    run = judged.run
    if driver.column not in run.signals or not len(run.time) or is_biased(judged, driver):
        return []
    # A slow signal would otherwise carry the imagery into the time that it is compared with.
    lag = judged.lags[driver.column]
    values = counted_values(judged, driver.column)
    events = [event for event in run.events if event["trial_type"] in driver.directions]
    edges = [lag + e["onset"] + end * e["duration"] for e in events for end in (0, 1)]
    edges = [0.0, *edges, lag + run.time[-1]]
    means = [mean_between(run.time, values, *edges[i : i + 2]) for i in range(len(edges) - 1)]
    blocks = []
    for event, before, mean, after in zip(
        events, means[:-1:2], means[1::2], means[2::2], strict=True
    ):
        # Only the time after a block shares its baseline. Without one, both sides cancel a drift.
        sides = [after] if driver.has_baseline else [before, after]
        known = [each for each in sides if not math.isnan(each)]
        if not math.isnan(mean):
            blocks.append(ShiftedBlock(event["trial_type"], mean, fmean(known or [math.nan])))
    return blocks


def alike_runs(runs: Sequence[JudgedRun], driver: FeedbackDriver) -> list[JudgedRun]:
    """Return the runs that compute a driver's column as its last run with feedback did."""
    return [
        each
        for each in runs
        if driver.column in each.protocol.columns()
        and definition_of(each.protocol, driver.column) == driver.definition
    ]


def find_contrasts(runs: Sequence[JudgedRun], drivers: Sequence[FeedbackDriver]) -> list[Contrast]:
    """Return one contrast for a driver with opposite targets, and otherwise one for each phase."""
    contrasts = []
    for driver in (each for each in drivers if each.has_phase_means):
        alike = alike_runs(runs, driver)
        unlike = sum(driver.column in each.protocol.columns() for each in runs) - len(alike)
        blocks = [shifted_blocks(each, driver) for each in alike]
        found = [contrast_of(blocks, driver)]
        if not driver.goes_both_ways:
            found = [_against_shifted(blocks, driver, (phase,)) for phase in driver.directions]
        biased = sum(is_biased(each, driver) for each in alike)
        contrasts += [replace(c, unlike_runs=unlike, biased_runs=biased) for c in found if alike]
    return contrasts


def contrast_of(runs: Sequence[Sequence[ShiftedBlock]], driver: FeedbackDriver) -> Contrast:
    """Return how far a signal moved towards its targets in all phases, given each run's blocks."""
    if not driver.goes_both_ways:
        return _against_shifted(runs, driver, tuple(driver.directions))
    up, down = (tuple(p for p, way in driver.directions.items() if way == w) for w in (1, -1))
    # In a run with one direction only, the direction could not be told from the run's own level.
    mixed = [run for run in runs if len({driver.directions[block.phase] for block in run}) > 1]
    groups = [[b.mean for run in mixed for b in run if b.phase in side] for side in (up, down)]
    first, second = map(mean_of, groups)
    effect = first.minus(second) if all(map(is_testable, groups)) else None
    return Contrast(driver, up, down, (first.value, second.value), min(map(len, groups)), effect)


def _against_shifted(
    runs: Sequence[Sequence[ShiftedBlock]], driver: FeedbackDriver, phases: tuple[str, ...]
) -> Contrast:
    blocks = [b for run in runs for b in run if b.phase in phases and not math.isnan(b.shifted)]
    moves = [driver.directions[block.phase] * (block.mean - block.shifted) for block in blocks]
    effect = mean_of(moves) if is_testable(moves) else None
    if effect and not driver.has_baseline:
        effect = replace(effect, error=effect.error * _SHARED_NEIGHBOURS)
    means = mean_of([b.mean for b in blocks]).value, mean_of([b.shifted for b in blocks]).value
    return Contrast(driver, phases, (), means, len(blocks), effect)


def is_testable(values: Sequence[float]) -> bool:
    return len(values) >= LEAST_BLOCKS and bool(np.ptp(values))
