"""A recorded run's course in time, and the feedback as it was shown."""

import math

import numpy as np
from numpy.typing import NDArray

from rtbci.analysis.learning.records import RunRecord, Series, read_record
from rtbci.arrays import Floats
from rtbci.results.blocks import ticks_between


def series_of(record: RunRecord) -> Series:
    series = record.series or read_record(record.folder, with_series=True).series
    assert series is not None
    return series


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
    planned = iter(plan.phases if plan else ())
    for event in run.events:  # a phase that awaits another outcome has no event
        own = event["trial_type"], event["trial"]
        phase = next((p for p in planned if not p.outcomes or (p.name, p.trial) == own), None)
        for stimulus in phase.stimuli if phase else ():
            if stimulus.kind == "feedback":
                seconds = min(stimulus.duration or math.inf, event["duration"] - stimulus.at)
                start = event["onset"] + stimulus.at
                is_shown[ticks_between(run.time, start, start + seconds)] = True
    return is_shown
