"""EEG and BOLD laterality through a run, as the feedback would have shown them.

The values come from the live signals `erd_laterality` and `bold_laterality`, which are fed here
without the engine, so that each formula exists only once.
"""

import math
from collections.abc import Sequence

import numpy as np

from rtbci.analysis.activation import blocks
from rtbci.analysis.runs import LoadedPhase, LoadedRun, RoiSeries
from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.dsp.spectrum import Periodogram
from rtbci.messages import EegInfo, Phase, Volume
from rtbci.signals.base import Block, Context, PlacedVolume, Span
from rtbci.signals.baseline import BaselineSettings
from rtbci.signals.inputs import RoiInput
from rtbci.signals.kinds.bold_laterality import BoldLateralitySettings
from rtbci.signals.kinds.erd_laterality import ErdLateralitySettings
from rtbci.signals.roi_series import VolumeBaseline

UPDATE_RATE = 8.0
WINDOW_SECONDS = 2.0
SHIFTS = 100  # at least, evenly round the run
Derivations = tuple[tuple[str, ...], tuple[str, ...]]  # left and right: a channel, or a difference
DERIVATIONS: tuple[Derivations, ...] = (
    (("FC1", "CP1"), ("FC2", "CP2")),
    (("FC3", "CP3"), ("FC4", "CP4")),
    (("C3",), ("C4",)),
    (("C1",), ("C2",)),
)
_NO_EEG = np.empty((0, 0))


def choose_derivations(labels: Sequence[str]) -> Derivations | None:
    """Return the first of `DERIVATIONS` whose channels are all there. The paper's comes first."""
    keys = set(map(channel_key, labels))
    fitting = (pair for pair in DERIVATIONS if keys >= set(map(channel_key, pair[0] + pair[1])))
    return next(fitting, None)


def band_powers(run: LoadedRun, derivations: Derivations, band: tuple[float, float]) -> Floats:
    """Return (ticks, 2): the left and right band power in the last 2 s, or NaN where unknown."""
    rows = dict(zip(map(channel_key, run.labels), run.eeg, strict=True))
    traces = [
        rows[channel_key(plus)] - sum(rows[channel_key(name)] for name in minus)
        for plus, *minus in derivations
    ]
    length = round(WINDOW_SECONDS * run.rate)
    power = Periodogram(band, run.rate, length)
    powers = np.full((int(run.eeg.shape[1] / run.rate * UPDATE_RATE), 2), np.nan)
    for tick in range(1, len(powers) + 1):
        if length <= (stop := math.ceil(tick * run.rate / UPDATE_RATE)) <= run.eeg.shape[1]:
            powers[tick - 1] = [power(trace[stop - length : stop]) for trace in traces]
    return powers


def eeg_laterality(run: LoadedRun, powers: Floats, rest: str) -> Floats:
    """Return the EEG laterality index at every tick, as (ticks,). It is NaN without a baseline.

        index = (L − R) / (L + R)

    L is the left band power in the last rest divided by that in the last 2 s, and R is the same on
    the right (Perronnet et al. 2017, equations 1 to 3). Tick k, counted from 1, has the time k /
    UPDATE_RATE. `powers` come from `band_powers`.
    """
    rests = [phase.duration for phase in run.phases if phase.name.casefold() == rest.casefold()]
    trim = min(1.0, float(np.median(rests or [0])) / 4)
    baseline = BaselineSettings.model_construct(phase=rest.casefold(), trim=trim)
    settings = ErdLateralitySettings(kind="", left="left", right="right", baseline=baseline)
    signal = settings.build(Context("", _info(run), UPDATE_RATE))
    spans, ends = [_span(phase, run.rate) for phase in run.phases], _ends(run)
    values, start, at = [], 0, 0
    for tick, (left, right) in enumerate(powers.tolist(), 1):
        stop = math.ceil(tick * run.rate / UPDATE_RATE)
        while at < len(spans) and ends[at] < stop:
            spans[at].stop = ends[at]
            at += 1
        span = spans[at] if at < len(spans) and spans[at].start < stop else None
        signal.advance(Block(start, run.eeg.T[start:stop], (), span, ()))
        values.append(signal.read({"left": left, "right": right})[0])
        start = stop
    return np.array(values)


def steady_means(values: Floats, own: Sequence[blocks.TaskBlock]) -> list[float]:
    """Return the mean of `eeg_laterality`'s values over the steady part of each block's task."""
    times = np.arange(1, len(values) + 1) / UPDATE_RATE
    parts = (blocks.steady_part(block.task) for block in own)
    return [blocks.known_mean(values[(start <= times) & (times <= stop)]) for start, stop in parts]


def above_shifted(powers: Floats, own: Sequence[blocks.TaskBlock]) -> list[float]:
    """Return each block's laterality less its mean when the schedule is shifted round the run.

    Without any effect the index is not 0 but leans to the side whose power varies more, since it
    compares a mean of powers with single ones. Shifted blocks have the same lean.
    """
    times = np.arange(1, len(powers) + 1) / UPDATE_RATE
    shifts = np.arange(0, len(powers), max(1, len(powers) // SHIFTS))[:, None]
    powers = np.where((powers > 0).all(axis=1, keepdims=True), powers, np.nan)
    excess = []
    for block in own:
        rest, task = (
            powers[(np.flatnonzero((start <= times) & (times <= stop)) + shifts) % len(powers)]
            for start, stop in map(blocks.steady_part, block)
        )
        left, right = np.moveaxis(_known_means(rest)[:, None] / task, 2, 0)
        index = _known_means((left - right) / (left + right))  # for each shift, from none
        excess.append(float(index[0]) - blocks.known_mean(index))
    return excess


def _known_means(values: Floats) -> Floats:
    """Average the second axis without its NaN."""
    counts = np.isfinite(values).sum(axis=1)
    return np.asarray(np.nansum(values, axis=1) / np.where(counts, counts, np.nan))


def bold_laterality(run: LoadedRun, roi: RoiSeries, left: str, right: str, rest: str) -> Floats:
    """Return the BOLD laterality after every volume, as (volumes,).

        index = left / left in the last rest − right / right in the last rest

    This is equation 4 of Perronnet et al. (2017). It is a ratio, and not yet in percent.
    """
    baseline = VolumeBaseline(phase=rest.casefold())
    settings = BoldLateralitySettings(kind="", left=left, right=right, baseline=baseline)
    described = RoiInput.model_construct(kind="roi", channels=roi.channels, tr=roi.tr)
    signal = settings.build(Context("", _info(run), UPDATE_RATE, roi=described))
    places: dict[int, tuple[Span | None, bool]] = {}
    for phase, end in zip(run.phases, _ends(run), strict=True):
        span, numbers = _span(phase, run.rate), blocks.volumes_in(phase, roi.tr).tolist()
        span.stop = end
        places |= {number: (span, number == numbers[-1]) for number in numbers}
    values = []
    for number, row in enumerate(roi.values.tolist()):
        volume = Volume(0.0, "", number, tuple(row))
        placed = PlacedVolume(volume, *places.get(number, (None, False)))
        signal.advance(Block(0, _NO_EEG, (), None, [placed]))
        values.append(signal.read({})[0])
    return np.array(values)


def _span(phase: LoadedPhase, rate: float) -> Span:
    return Span(
        Phase(phase.name.casefold(), phase.onset, phase.duration), round(phase.onset * rate)
    )


def _ends(run: LoadedRun) -> list[int]:
    return [round((phase.onset + phase.duration) * run.rate) for phase in run.phases]


def _info(run: LoadedRun) -> EegInfo:
    count = len(run.labels)
    return EegInfo(run.origin, run.labels, run.rate, "float64", (1.0,) * count, (True,) * count)
