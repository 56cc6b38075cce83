"""Maps of how a task changes the EEG's power: over time and frequency, and over the scalp.

A value is 10 log10 of the power in the task less its mean in the rest before, so ERD is negative
here and ERS positive. `report.activation.figures` draws the maps.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.signal import periodogram

from rtbci.analysis.activation.blocks import SEGMENT_SECONDS, TaskBlock, segments
from rtbci.analysis.runs import LoadedRun
from rtbci.arrays import Floats
from rtbci.dsp.covariance import FLAT_VARIANCE
from rtbci.messages import Json
from rtbci.montage.positions import standard_name

LOWEST_HZ, HIGHEST_HZ = 4, 35  # segments of a second make bins of 1 Hz
BETA = (13.0, 30.0)
FIRST_SECOND, STEP_SECONDS, LAST_SECOND = -1.0, 0.25, 60.0
LEAST_FOR_AVERAGE_REFERENCE = 16
LEAST_FOR_SCALP = 4
_SHOWN = (("C3", "C4"), ("C1", "C2"), ("CP3", "CP4"), ("FC3", "FC4"))


def make_maps(
    run: LoadedRun, blocks: Sequence[TaskBlock], band: tuple[float, float]
) -> Json | None:
    """Return one run's maps, averaged over its blocks, or None if no block has data.

    `time_frequency` has an array (frequencies, times) for each of two channels, and `topography`
    has a value for each band and channel.
    """
    names = [standard_name(label) or label for label in run.labels]
    shown = next((pair for pair in _SHOWN if set(pair) <= set(names)), names[:2])
    if len(names) >= LEAST_FOR_AVERAGE_REFERENCE:
        run = replace(run, eeg=run.eeg - run.eeg.mean(axis=0))
    rows = [names.index(name) for name in shown]
    bands = {f"{low:g}–{high:g} Hz": (low, high) for low, high in (band, BETA)}
    each = []
    for block in blocks:
        rest, task = segments(run, block.rest), segments(run, block.task)
        if not (len(rest) and len(task)):
            continue
        rest, task = _spectra(rest), _spectra(task)
        courses = _course(run, block, rows) - _db(rest[:, rows]).mean(axis=0)[..., None]
        changes = {name: _level(task, edges) - _level(rest, edges) for name, edges in bands.items()}
        each.append(
            {
                "time_frequency": dict(
                    zip(shown, courses[:, LOWEST_HZ : HIGHEST_HZ + 1], strict=True)
                ),
                "topography": {k: dict(zip(names, v, strict=True)) for k, v in changes.items()},
            }
        )
    return average(each)


def average(maps: Sequence[Json | None], weights: Sequence[float] | None = None) -> Json | None:
    """Average each channel over the maps that have it, and each time that half of them reach."""
    weighted = [(m, w) for m, w in zip(maps, weights or [1.0] * len(maps), strict=True) if m]
    if not weighted:
        return None
    courses: dict[str, list[tuple[Floats, float]]] = {}
    levels: dict[str, dict[str, list[tuple[float, float]]]] = {}
    for each, weight in weighted:
        for channel, course in each["time_frequency"].items():
            courses.setdefault(channel, []).append((np.array(course, float), weight))
        for band, by_channel in each["topography"].items():
            for channel, level in by_channel.items():
                levels.setdefault(band, {}).setdefault(channel, []).append((level, weight))
    commonest = sorted(courses, key=lambda channel: -len(courses[channel]))[:2]
    means = {channel: _mean_course(courses[channel]) for channel in commonest}
    steps = max(course.shape[1] for course in means.values())
    return {
        "count": len(weighted),
        "times": FIRST_SECOND + STEP_SECONDS * np.arange(steps),
        "frequencies": np.arange(LOWEST_HZ, HIGHEST_HZ + 1),
        "time_frequency": means,
        "topography": {
            band: {
                channel: float(np.average([v for v, _ in own], weights=[w for _, w in own]))
                for channel, own in by_channel.items()
                if 2 * len(own) >= len(weighted)
            }
            for band, by_channel in levels.items()
        },
    }


def _mean_course(courses: list[tuple[Floats, float]]) -> Floats:
    steps = sorted(course.shape[1] for course, _ in courses)[len(courses) // 2]
    total, weights = np.zeros((2, len(courses[0][0]), steps))
    for course, weight in courses:
        cut = course[:, :steps]
        total[:, : cut.shape[1]] += weight * np.nan_to_num(cut)
        weights[:, : cut.shape[1]] += weight * np.isfinite(cut)
    return np.asarray((total / np.where(weights > 0, weights, np.nan)).round(3))


def _course(run: LoadedRun, block: TaskBlock, rows: list[int]) -> Floats:
    """Return dB as (channels, bins, times), from windows centred on each time."""
    last = min(block.task.duration - SEGMENT_SECONDS / 2, LAST_SECOND)
    starts = block.task.onset + np.arange(FIRST_SECOND, last + 1e-6, STEP_SECONDS)
    cuts = np.full((len(starts), len(rows), round(SEGMENT_SECONDS * run.rate)), np.nan)
    for step, start in enumerate(starts - SEGMENT_SECONDS / 2):
        if (cut := run.epoch(start, SEGMENT_SECONDS)) is not None:
            cuts[step] = cut[rows]
    return np.moveaxis(_db(_spectra(cuts)), 0, -1)


def _spectra(cuts: Floats) -> Floats:
    return np.asarray(periodogram(cuts, fs=cuts.shape[-1], window="hann")[1])


def _level(spectra: Floats, band: tuple[float, float]) -> Floats:
    inside = spectra[..., int(np.ceil(band[0])) : int(band[1]) + 1]
    return np.asarray(_db(inside.sum(axis=-1)).mean(axis=0))


def _db(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, FLAT_VARIANCE)))
