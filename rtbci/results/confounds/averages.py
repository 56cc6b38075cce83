"""Each trial's spectra, ERD and time course, for the figures of a report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from rtbci.arrays import Floats
from rtbci.results.confounds.differences import LEAST_TRIALS
from rtbci.results.confounds.frames import Band, Frames, nan_mean
from rtbci.results.confounds.trials import REACTION_SECONDS, Trial, band_power

REST = ""  # the key of the spectra in rest: no task has this name
COURSE_SECONDS = np.r_[np.arange(-2, 10, 0.25), np.arange(10, 60.5, 1)]  # from the cue
FREQUENCIES = np.arange(2.0, 70.0)


@dataclass(frozen=True)
class Averages:
    """Each holds an array for each task, of its trials, in dB. NaN is no value."""

    labels: tuple[str, ...]
    drawn: tuple[str, ...]  # the channels of the spectra and the courses
    spectra: dict[str, Floats]  # (trials, drawn, FREQUENCIES), and under `REST` their rests
    courses: dict[str, Floats]  # (trials, drawn, COURSE_SECONDS): 8-13 Hz against rest
    changes: dict[str, Floats]  # (trials, bands, channels), against rest


class Erd(NamedTuple):
    """The change of power from rest, in dB. Negative is a desynchronisation."""

    task: str
    channel: str
    band: Band
    trials: int
    mean: float
    low: float
    high: float


def average_trials(
    frames: Frames, trials: Sequence[Trial], labels: Sequence[str], drawn: list[int]
) -> Averages:
    spectra: dict[str, list[Floats]] = {}
    courses: dict[str, list[Floats]] = {}
    changes: dict[str, list[Floats]] = {}
    times, mu = frames.centres, frames.power[:, Band.MU, drawn].T

    def spectrum(start: float, stop: float) -> Floats:
        # The mean of the powers: the mean of one bin's logarithms would lie 2.5 dB too low.
        power = 10 * np.log10(nan_mean(10 ** (frames.spectra[frames.within(start, stop)] / 10)))
        return _resampled(FREQUENCIES, frames.frequencies, power)

    for index, (task, (start, stop), rest, is_cued) in enumerate(trials if len(times) else ()):
        spectra.setdefault(task, []).append(spectrum(start + REACTION_SECONDS, stop))
        if not rest:
            continue
        spectra.setdefault(REST, []).append(spectrum(*rest))
        before = band_power(frames, *rest)
        changes.setdefault(task, []).append(
            band_power(frames, start + REACTION_SECONDS, stop) - before
        )
        if is_cued:
            ends = [each.during[1] for each in trials[index + 1 : index + 2] if not each.is_cued]
            course = _resampled(start + COURSE_SECONDS, times, mu) - before[Band.MU, drawn, None]
            course[:, start + COURSE_SECONDS > max([stop, *ends])] = np.nan
            courses.setdefault(task, []).append(course)
    arrays = (
        {task: np.array(rows, np.float32) for task, rows in each.items()}
        for each in (spectra, courses, changes)
    )
    return Averages(tuple(labels), tuple(labels[place] for place in drawn), *arrays)


def pooled(runs: Sequence[Averages]) -> Averages:
    """Join the trials of runs that have the same cap."""

    def join(tables: list[dict[str, Floats]]) -> dict[str, Floats]:
        tasks = sorted({task for table in tables for task in table})
        return {t: np.concatenate([each[t] for each in tables if t in each]) for t in tasks}

    return Averages(
        runs[0].labels,
        runs[0].drawn,
        join([run.spectra for run in runs]),
        join([run.courses for run in runs]),
        join([run.changes for run in runs]),
    )


def erd_intervals(averages: Averages) -> list[Erd]:
    """Return t intervals over the trials that hold all together in 95 % of cases (Bonferroni)."""
    samples = {
        (task, channel, band): known
        for task, changes in averages.changes.items()
        for channel in averages.drawn
        for band in (Band.MU, Band.BETA)
        for values in [changes[:, band, averages.labels.index(channel)].astype(float)]
        if len(known := values[~np.isnan(values)]) >= LEAST_TRIALS
    }
    found = []
    for key, values in samples.items():
        count, mean = len(values), float(values.mean())
        error = values.std(ddof=1) / np.sqrt(count)
        half = float(stdtrit(count - 1, 1 - 0.025 / len(samples)) * error)
        found.append(Erd(*key, count, mean, mean - half, mean + half))
    return found


def _resampled(wanted: Floats, known: Floats, rows: Floats) -> Floats:
    return np.array([np.interp(wanted, known, row, left=np.nan, right=np.nan) for row in rows])
