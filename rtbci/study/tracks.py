"""The values that a yoked run follows, laid out on the participant's own plan."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import scipy

from rtbci.arrays import Floats
from rtbci.core.blocks import TickGrid
from rtbci.core.own_past import DRAWS
from rtbci.feedback.axis import value_at
from rtbci.feedback.base import FeedbackSettings, describe_feedback, regulated_columns
from rtbci.feedback.targets import CuedFeedback, direction_in, target_in
from rtbci.protocol.plan import PlannedRun
from rtbci.recording.run import Run
from rtbci.study.design import StandIn

# (ticks, columns) for each phase of a name, in order
Phases = Mapping[str, Sequence[Floats]]

SMOOTHING_SECONDS = 0.5  # the noise's Gaussian σ: about as smooth as a 2 s band power
LEAST_VALID_SHARE = 0.25  # of a donor's ticks under feedback


def track_columns(feedback: FeedbackSettings) -> tuple[str, ...]:
    return tuple(dict.fromkeys(feedback.drivers().values()))


def track_lengths(run: PlannedRun, update_rate: float) -> list[int]:
    # They follow from the plan alone, so a journal's size tells nothing of a donor.
    return [math.ceil(phase.duration * update_rate) + 1 for phase in run.phases]


def noise_tracks(
    feedback: FeedbackSettings, run: PlannedRun, update_rate: float, settings: StandIn, seed: int
) -> list[Floats]:
    """Return smooth noise for each regulated column, and NaN for starts, marks and limits."""
    columns, lengths = track_columns(feedback), track_lengths(run, update_rate)
    noise = np.random.default_rng(seed).normal(size=(sum(lengths), len(columns)))
    smooth = scipy.ndimage.gaussian_filter1d(noise, SMOOTHING_SECONDS * update_rate, axis=0)
    scores = (smooth - smooth.mean(axis=0)) / smooth.std(axis=0)
    tracks = np.split(scores, np.cumsum(lengths)[:-1])
    for phase, track in zip(run.phases, tracks, strict=True):
        for index, column in enumerate(columns):
            mean, spread = _mean_and_spread(feedback, column, phase.name, settings)
            is_regulated = column in regulated_columns(feedback)
            track[:, index] = mean + spread * track[:, index] if is_regulated else np.nan
    return tracks


def _mean_and_spread(
    feedback: FeedbackSettings, column: str, phase: str, settings: StandIn
) -> tuple[float, float]:
    axis = next((axis for axis in feedback.axes().values() if axis.signal == column), None)
    if axis is None:  # it is rewarded, and not shown
        threshold = feedback.reward.threshold if feedback.reward else None
        return threshold if isinstance(threshold, float) else 0.5, settings.spread
    start = 0.0 if isinstance(axis.start, str) else axis.start
    travel = target_in(axis, phase) - start or 1.0
    if math.isnan(travel):  # the phase has no target, so nothing is shown
        return start, settings.spread
    if describe_feedback(feedback).is_two_sided:
        return start, travel * math.hypot(settings.level, settings.spread)
    return start + travel * settings.level, travel * settings.spread


def donor_phases(
    donor: Run,
    feedback: FeedbackSettings,
    run: PlannedRun,
    update_rate: float,
    levels: Mapping[str, Floats] | None = None,
) -> Phases | None:
    """Return a donor's drivers without holes, or None if too little of them is valid.

    Parameters can give a donor other targets, or the other hand. Then pass the `levels` that they
    saw, and each axis gets the values that show the same with this `feedback`.
    """
    columns = track_columns(feedback)
    table = np.column_stack([donor.signals[column] for column in columns])
    cued = CuedFeedback(feedback)
    for tick, (row, phase) in enumerate(zip(table, donor.phase, strict=True)):
        values = dict(zip(columns, row.tolist(), strict=True))
        for name, axis in cued.during(phase).settings.axes().items():
            if levels and name in levels and direction_in(axis, phase):
                values[axis.signal] = value_at(axis, levels[name][tick], values)
                row[columns.index(axis.signal)] = values[axis.signal]
            if direction_in(axis, phase) and math.isnan(axis.level(values)):
                row[[columns.index(column) for column in axis.columns().values()]] = np.nan
    shown = [p.name for p in run.phases if any(s.kind == "feedback" for s in p.stimuli)]
    is_valid = np.isfinite(table[np.isin(donor.phase, shown)])
    if not len(is_valid) or is_valid.mean(axis=0).min() < LEAST_VALID_SHARE:
        return None
    table = np.column_stack([bridged(column) for column in table.T])

    rate = donor.summary["timing"]["nominal_rate"]
    grid = TickGrid(rate, update_rate)
    last_samples = [grid.samples_until(tick) - 1 for tick in range(1, len(table) + 1)]
    phases = defaultdict(list)
    for event in donor.events:
        edges = event["sample"], event["sample"] + round(event["duration"] * rate)
        first, stop = np.searchsorted(last_samples, edges)
        if stop > first:
            phases[event["trial_type"]].append(table[first:stop])
    return phases


def yoked_tracks(run: PlannedRun, donor: Phases, noise: Sequence[Floats]) -> list[Floats]:
    """Give the k-th phase of each name the donor's k-th, played back and forth if too short."""
    tracks, seen = [], Counter[str]()
    for phase, fallback in zip(run.phases, noise, strict=True):
        offered = donor.get(phase.name) or [fallback]
        track = offered[seen[phase.name] % len(offered)][: len(fallback)]
        tracks.append(np.pad(track, ((0, len(fallback) - len(track)), (0, 0)), mode="reflect"))
        seen[phase.name] += 1
    return tracks


def own_past_draws(run: PlannedRun, donor: Phases, seed: int) -> bytes:
    """Return `Sham.own_past`: a random draw for each phase that the donor lacks, else 0."""
    draws = np.random.default_rng(seed).integers(1, DRAWS, len(run.phases)).tolist()
    return bytes(
        0 if donor.get(phase.name) else draw for phase, draw in zip(run.phases, draws, strict=True)
    )


def bridged(values: Floats) -> Floats:
    """Fill each hole by fading between the mirror images of its sides, so that nothing freezes."""
    is_valid = np.isfinite(values)
    valid, filled = values[is_valid], values.copy()
    edges = np.flatnonzero(np.diff(np.r_[True, is_valid, True]))
    for first, stop in edges.reshape(-1, 2):
        length, split = stop - first, np.count_nonzero(is_valid[:first])
        before, after = valid[:split], valid[split:]
        onward = np.pad(before, (0, length), "reflect")[-length:] if len(before) else None
        backward = np.pad(after, (length, 0), "reflect")[:length] if len(after) else None
        if onward is None or backward is None:
            filled[first:stop] = backward if onward is None else onward
        else:
            weight = np.arange(1, length + 1) / (length + 1)
            filled[first:stop] = (1 - weight) * onward + weight * backward
    return filled
