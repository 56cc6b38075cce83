"""Finds the tasks of a protocol, and measures what changes in the EEG at each of their trials."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from statistics import fmean
from typing import NamedTuple

import numpy as np

from rtbci.arrays import Floats
from rtbci.protocol.load import Protocol
from rtbci.protocol.trials import fill_in, variants
from rtbci.results.confounds.frames import Band, FrameMaker, Frames, nan_mean
from rtbci.results.confounds.sites import Pair, Sites

BLOCK_SECONDS = 10.0  # from this length on, the two halves of a phase are used apart
REACTION_SECONDS = 0.3  # neither muscles nor eyes follow a cue sooner
# Of a slow shift: its start and end after the cue, and how long before it the level is taken.
GAZE_SECONDS, EVOKED_SECONDS = (REACTION_SECONDS, 2.0, 0.5), (0.1, 0.3, 0.2)
EARLY_SECONDS = 1.25

Interval = tuple[float, float]  # seconds from the run's first sample


class Stretch(NamedTuple):
    """A phase as it was recorded."""

    name: str
    start: float
    stop: float


class Trial(NamedTuple):
    """A stretch of a task, and the rest beside it that it is compared with."""

    task: str
    during: Interval
    rest: Interval | None
    is_cued: bool = True  # False for the second half of a block, which the rest follows


class Feature(IntEnum):
    """What is measured in a trial, in dB or µV. `SIDES` is left minus right."""

    INNER_LEVEL = 0
    INNER_SIDES = 1
    OUTER_LEVEL = 2
    OUTER_SIDES = 3
    GAZE = 4
    BLINKS = 5
    EVOKED_SIDES = 6
    ALPHA_LEVEL = 7
    ALPHA_SIDES = 8
    MU_LEVEL = 9
    MU_SIDES = 10


@dataclass(frozen=True)
class RunTrials:
    """All that the tests need of one run."""

    name: str
    sites: Sites
    has_muscle_band: bool
    trials: Sequence[Trial]
    features: Floats  # (trials, 2, features), as `measure` gives them; NaN for no value
    reads_occiput: bool = False  # by the protocol's own choice, so a change there is no confound
    warning: str = ""  # of muscle, as the operator heard it during the run


def find_tasks(protocol: Protocol) -> frozenset[str]:
    """Return the phases that signals take as classes, or else the main phase of each trial."""
    named = [each for signal in protocol.signals.values() for each in signal.needs().phases.items()]
    rests = {"rest", *(name for place, name in named if place[0] == "baseline")}
    if classes := {name for place, name in named if place[0] == "classes"} - rests:
        return frozenset(classes)
    tasks = set()
    for trial in protocol.trials.values():
        for values in variants(trial):
            ranks = {
                name: (any(show.kind == "feedback" for show in phase.show), phase.duration[1])
                for phase in trial.phases
                if (name := fill_in(phase.name, values)) not in rests
            }
            tasks |= {max(ranks, key=ranks.__getitem__)} if ranks else set()
    return frozenset(tasks)


def find_trials(phases: Sequence[Stretch], tasks: frozenset[str]) -> Iterator[Trial]:
    """Yield the trials in order. No two share any EEG, so each counts once in a test.

    Tension comes and goes over minutes, so a trial is compared with the rest next to it. A run
    has few long blocks, and each therefore gives two trials: its start and its end.
    """

    def rest_at(index: int) -> Stretch | None:
        phase = phases[index] if 0 <= index < len(phases) else None
        return phase if phase and phase.name and phase.name not in tasks else None

    for index, (name, start, stop) in enumerate(phases):
        if name not in tasks:
            continue
        before, after = rest_at(index - 1), rest_at(index + 1)
        # The first half of a rest still holds the end of the trial before it.
        rest = before and (min(_middle(before), max(before.start, before.stop - 1.5)), before.stop)
        if after and min(stop - start, after.stop - after.start) >= BLOCK_SECONDS:
            middle = _middle(phases[index])
            yield Trial(name, (start, middle), rest)
            yield Trial(name, (middle, stop), (after.start + 1, _middle(after)), is_cued=False)
        else:
            yield Trial(name, (start, stop), rest)


def _middle(phase: Stretch) -> float:
    return (phase.start + phase.stop) / 2


def band_power(frames: Frames, start: float, stop: float) -> Floats:
    """Return (bands, channels) in dB. A channel that lacks over half of the time has NaN."""
    return nan_mean(frames.power[frames.within(start, stop)], least_share=0.5)


def measure(frames: Frames, sites: Sites, trial: Trial) -> Floats:
    """Return (2, features): in the trial, and in its rest. A slow shift counts as 0 in rest."""
    start, stop = trial.during
    features = np.full((2, len(Feature)), np.nan)
    early = band_power(frames, start, min(start + EARLY_SECONDS, stop))
    whole = band_power(frames, start + REACTION_SECONDS, stop)
    rest = [2 * [band_power(frames, *trial.rest)]] if trial.rest else []
    for row, (power, early_power) in zip(features, [[whole, early], *rest], strict=False):
        muscle, mu = power[Band.MUSCLE], early_power[Band.MU]
        row[[Feature.INNER_LEVEL, Feature.INNER_SIDES]] = _sides(muscle, sites.inner_rim, _quiet)
        row[[Feature.OUTER_LEVEL, Feature.OUTER_SIDES]] = _sides(muscle, sites.outer_rim, _quiet)
        row[Feature.BLINKS] = _sides(power[Band.BLINK], (sites.forehead, ()))[0]
        if trial.is_cued:
            row[[Feature.ALPHA_LEVEL, Feature.ALPHA_SIDES]] = _sides(mu, sites.occiput)
            row[[Feature.MU_LEVEL, Feature.MU_SIDES]] = _sides(mu, sites.hands)

    def shift(begin: float, end: float, before: float, pair: Pair) -> tuple[float, float]:
        after = nan_mean(frames.slow_within(start + begin, min(start + end, stop)), 1.0)
        return _sides(after - nan_mean(frames.slow_within(start - before, start), 1.0), pair)[1], 0

    if trial.is_cued:
        features[:, Feature.GAZE] = shift(*GAZE_SECONDS, sites.gaze)
        features[:, Feature.EVOKED_SIDES] = shift(*EVOKED_SECONDS, sites.occiput)
    return features


def _quiet(decibels: Sequence[float]) -> float:
    """Return the harmonic mean of powers: new muscle shows best where there was least before."""
    return -10 * math.log10(fmean(10 ** (-each / 10) for each in decibels))


def _sides(
    values: Floats, pair: Pair, mean: Callable[[Sequence[float]], float] = fmean
) -> tuple[float, float]:
    """Return the level of the sides that have a value, and left minus right if both have."""
    each = values.tolist()
    known = [[each[place] for place in zone if not math.isnan(each[place])] for zone in pair]
    means = [mean(side) for side in known if side]
    has_sides = len(means) == 2 and pair[0] != pair[1]
    return fmean(means) if means else math.nan, means[0] - means[1] if has_sides else math.nan


def measure_run(
    name: str,
    maker: FrameMaker,
    phases: Sequence[Stretch],
    tasks: frozenset[str],
) -> RunTrials:
    """Measure every trial of the EEG that `maker` has been given."""
    frames, trials = maker.frames(), list(find_trials(phases, tasks))
    rows = [measure(frames, maker.sites, trial) for trial in trials]
    features = np.reshape(rows, (len(trials), 2, len(Feature)))
    return RunTrials(name, maker.sites, maker.has_muscle_band, trials, features)
