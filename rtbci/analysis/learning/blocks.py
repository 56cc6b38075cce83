"""The feedback and its signals, block by block. Ticks of one block are not independent."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rtbci.analysis.learning.records import RunRecord, Series, definition_of, read_record
from rtbci.arrays import Floats
from rtbci.feedback.targets import direction_in
from rtbci.protocol.timeline import signal_lags
from rtbci.signals.base import describe_signal
from rtbci.signals.columns import Column
from rtbci.watch.finder import LONGEST_LAG_SECONDS

LEAST_VALID_SHARE = 0.25  # of a block's ticks


@dataclass(frozen=True)
class FeedbackDriver:
    """A column that moves a feedback."""

    column: str
    about: Column
    phases: tuple[str, ...]  # in which that feedback is shown
    direction: int  # 1 if the target lies above the start, else -1
    definition: str = ""  # in the last run whose feedback it moved
    has_phase_means: bool = True  # otherwise only its signal's own measures judge it


@dataclass(frozen=True)
class BlockMean:
    phase: str
    onset: float
    mean: float


def series_of(record: RunRecord) -> Series:
    series = record.series or read_record(record.folder, with_series=True).series
    assert series is not None
    return series


def find_drivers(records: Sequence[RunRecord]) -> list[FeedbackDriver]:
    """Return the columns that moved feedback, less the cumulative ones, whose blocks overlap."""
    drivers: dict[str, FeedbackDriver] = {}
    for record in records:
        run, protocol = record.header.run, record.protocol
        if run is None or run.feedback is None:
            continue
        shown = {p.name for p in run.phases if any(s.kind == "feedback" for s in p.stimuli)}
        for axis in protocol.feedback[run.feedback].axes().values():
            about = protocol.described_columns()[axis.signal]
            signal = describe_signal(protocol.signals[protocol.columns()[axis.signal]])
            earlier = drivers[axis.signal].phases if axis.signal in drivers else ()
            direction = max((direction_in(axis, phase) for phase in shown), default=0) or -1
            if shown and not about.is_cumulative:
                phases = tuple(sorted({*shown, *earlier}))
                definition = definition_of(protocol, axis.signal)
                drivers[axis.signal] = FeedbackDriver(
                    axis.signal, about, phases, direction, definition, signal.has_phase_means
                )
    return list(drivers.values())


def _without_fault_starts(record: RunRecord, time: Floats, values: Floats) -> Floats:
    """Take out the ticks between a faulty input's start and the moment it stopped this column."""
    values = values.copy()
    for fault in record.summary.get("rejected", {}).get("faults", ()):
        early = _ticks(time, fault["onset"], min(fault["duration"], 2 * LONGEST_LAG_SECONDS))
        if fault["stops_signals"] and np.isnan(values[early][-1:]).any():
            values[early] = np.nan
    return values


def block_means(record: RunRecord, column: str, lag: float = 0.0) -> list[BlockMean]:
    """Return a column's mean in each phase that has enough values, read `lag` seconds later."""
    run, means = series_of(record).run, []
    if column not in run.signals:
        return []
    whole = _without_fault_starts(record, run.time, run.signals[column])
    for event in run.events:
        values = whole[_ticks(run.time, event["onset"] + lag, event["duration"])]
        valid = values[np.isfinite(values)]
        if len(valid) and len(valid) >= LEAST_VALID_SHARE * len(values):
            means.append(BlockMean(event["trial_type"], event["onset"], float(valid.mean())))
    return means


def lag_of(record: RunRecord, column: str) -> float:
    """Return the seconds by which a column follows the brain."""
    protocol = record.protocol
    if (name := protocol.columns().get(column)) is None:
        return 0.0
    return signal_lags(protocol)[name]


def usual_other_phase(blocks: Sequence[BlockMean], phases: Sequence[str]) -> str | None:
    """Return the most frequent phase besides these, which is normally rest."""
    counts = Counter(block.phase for block in blocks if block.phase not in phases)
    return max(counts, key=lambda name: counts[name], default=None)


def shown_levels(record: RunRecord) -> dict[str, Floats]:
    """Return each axis's level at each tick, NaN unless it was on the screen. None if blinded."""
    series, run = series_of(record), record.header.run
    if not (series.levels and run and run.feedback):
        return {}
    is_shown, levels = _shown_ticks(record), {}
    for axis in record.protocol.feedback[run.feedback].axes():
        told = np.full(len(is_shown), np.nan)  # a killed run's streams end at different ticks
        told[: len(series.levels[axis])] = series.levels[axis][: len(told)]
        levels[axis] = np.where(is_shown, told, np.nan)
    return levels


def _shown_ticks(record: RunRecord) -> NDArray[np.bool_]:
    run, plan = series_of(record).run, record.header.run
    is_shown = np.zeros(len(run.time), dtype=bool)
    for event, phase in zip(run.events, plan.phases if plan else (), strict=False):
        for stimulus in phase.stimuli:
            if stimulus.kind == "feedback":
                seconds = min(stimulus.duration or math.inf, event["duration"] - stimulus.at)
                is_shown[_ticks(run.time, event["onset"] + stimulus.at, seconds)] = True
    return is_shown


def _ticks(times: Floats, onset: float, duration: float) -> slice:
    # A tick at the very onset still ends the time before it.
    return slice(*np.searchsorted(times, [onset + 1e-9, onset + duration + 1e-9]))
