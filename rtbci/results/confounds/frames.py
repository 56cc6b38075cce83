"""Reduces EEG of any rate, as it comes, to a few band powers and a slow trace for each channel."""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import rfft, rfftfreq
from scipy.signal.windows import hann

from rtbci.arrays import LARGEST_SAMPLE, Floats
from rtbci.messages import EegInfo
from rtbci.results.confounds.sites import find_sites

STEP_SECONDS = 0.05  # of the slow trace
HOP_STEPS, FRAME_STEPS = 5, 20  # so a frame lasts about 1 s, and one starts every 0.25 s
MAINS_HZ, MAINS_MARGIN_HZ = (50.0, 60.0), 3.5
LEAST_MUSCLE_BINS = 5
LEAST_FOR_AVERAGE = 8  # with fewer channels, an average reference would mix the two sides
LARGEST_SWING_UV = 5000.0  # within a frame: more is neither brain nor muscle
POWER_RANGE = 1000.0  # a channel so much weaker than the others is dead
_FRAMES_AT_ONCE = 16
_FASTEST_HZ = 500.0  # twice this or more is averaged down first


class Band(IntEnum):
    BLINK = 0
    MU = 1
    BETA = 2
    MUSCLE = 3


# Above 35 Hz the scalp has little from the brain, and much from muscle.
EDGES_HZ = {Band.BLINK: (1, 4), Band.MU: (8, 13), Band.BETA: (13, 30), Band.MUSCLE: (35, 70)}


@dataclass(frozen=True)
class Frames:
    """A run's EEG, reduced. NaN stands where a channel was lost, dead or marked bad."""

    step: float  # seconds
    slow: Floats  # (steps, channels): means in µV, as recorded
    power: Floats  # (frames, bands, channels): mean density in dB re 1 µV²/Hz
    spectra: Floats  # (frames, drawn channels, frequencies), likewise
    frequencies: Floats

    @property
    def seconds(self) -> float:
        return len(self.slow) * self.step

    @property
    def centres(self) -> Floats:
        return (np.arange(len(self.power)) * HOP_STEPS + FRAME_STEPS / 2) * self.step

    def within(self, start: float, stop: float) -> slice:
        """Return the frames between two times. Their faded tenth at each end may stick out."""
        hop, length = HOP_STEPS * self.step, FRAME_STEPS * self.step
        first = max(0, math.ceil((start - 0.1 * length) / hop))
        return slice(first, max(first, math.floor((stop - 0.9 * length) / hop) + 1))

    def slow_within(self, start: float, stop: float) -> Floats:
        return self.slow[max(0, round(start / self.step)) : max(0, round(stop / self.step))]


class FrameMaker:
    """Takes (samples, columns) in the source's numbers, cut in any way, with NaN in a gap."""

    def __init__(self, eeg: EegInfo) -> None:
        self.sites = sites = find_sites(eeg)
        self.drawn = list(sum(sites.hands, ()) or range(min(2, len(sites.labels))))
        self._columns = list(sites.columns)
        self._scales = np.array(eeg.scales)[self._columns]
        self._factor = max(1, int(eeg.rate // _FASTEST_HZ))
        rate = eeg.rate / self._factor
        self._per_step = max(1, round(rate * STEP_SECONDS))
        self._step, length = self._per_step / rate, self._per_step * FRAME_STEPS
        window = hann(length, sym=False)
        self._window = (window * np.sqrt(2 / rate / np.sum(window**2))).astype(np.float32)
        hz = rfftfreq(length, 1 / rate)
        self._hz = hz = hz[hz <= min(EDGES_HZ[Band.MUSCLE][1], 0.45 * rate)]
        is_clear = np.all([np.abs(hz - mains) > MAINS_MARGIN_HZ for mains in MAINS_HZ], axis=0)
        bins = np.array([(hz >= low) & (hz < high) & is_clear for low, high in EDGES_HZ.values()])
        self.has_muscle_band = bool(bins[Band.MUSCLE].sum() >= LEAST_MUSCLE_BINS)
        self._weights = (bins / np.maximum(bins.sum(axis=1, keepdims=True), 1)).T
        width = len(self._columns)
        self._waiting: list[Floats] = []
        self._count = 0  # of the samples that wait
        self._tail = np.empty((0, width))  # the start of the next frame
        self._slow = [np.empty((0, width), np.float32)]
        self._power = [np.empty((0, len(Band), width), np.float32)]
        self._spectra = [np.empty((0, len(self.drawn), len(hz)), np.float32)]

    def add(self, samples: Floats, bad: tuple[int, ...] = ()) -> None:
        """`bad` are the columns that the operator has marked."""
        hops = max(1, _FRAMES_AT_ONCE // self._factor)  # so that each piece is quickly done
        most = hops * HOP_STEPS * self._per_step * self._factor
        for first in range(0, len(samples) if self._columns else 0, most):
            piece = samples[first : first + most, self._columns].astype(float)
            piece[~(np.abs(piece) < LARGEST_SAMPLE)] = np.nan
            piece[:, [place for place, c in enumerate(self._columns) if c in bad]] = np.nan
            self._waiting.append(piece * self._scales)
            self._count += len(piece)
            if self._count >= most:
                self._reduce()

    def frames(self) -> Frames:
        """Return all so far."""
        self._reduce()
        for pieces in (self._slow, self._power, self._spectra):
            pieces[:] = [np.concatenate(pieces)]
        return Frames(self._step, self._slow[0], self._power[0], self._spectra[0], self._hz)

    def _reduce(self) -> None:
        hop, width = HOP_STEPS * self._per_step, len(self._columns)
        whole = self._count - self._count % (hop * self._factor)
        if not whole:
            return
        samples = np.concatenate(self._waiting)
        self._waiting, self._count = [samples[whole:]], self._count - whole
        hops = samples[:whole].reshape(-1, hop, self._factor, width).mean(axis=2)
        is_flat = np.ptp(hops, axis=1, keepdims=True) == 0  # a dead input, or one at its rail
        fresh = np.where(is_flat, np.nan, hops).reshape(-1, width)
        self._slow.append(fresh.reshape(-1, self._per_step, width).mean(axis=1).astype(np.float32))
        held = np.concatenate([self._tail, fresh])
        self._tail = held[-(len(self._window) - hop) :]
        if len(held) >= len(self._window):
            self._transform(sliding_window_view(held, len(self._window), axis=0)[::hop])

    def _transform(self, frames: Floats) -> None:
        """Take (frames, channels, samples)."""
        is_good = np.ptp(frames, axis=2) < LARGEST_SWING_UV
        centred = np.where(is_good[..., None], frames - frames.mean(axis=2, keepdims=True), 0)
        spectra = rfft(centred.astype(np.float32) * self._window)[..., : len(self._hz)]
        total = np.sum(np.abs(spectra[..., self._hz < EDGES_HZ[Band.BETA][1]]) ** 2, axis=2)
        # The middle one of the good channels, since the others count as 0 and sort first.
        middle = total.shape[1] - 1 - is_good.sum(axis=1, keepdims=True) // 2
        usual = np.take_along_axis(np.sort(total, axis=1), middle, axis=1)
        is_good &= total > usual / POWER_RANGE
        if len(self._columns) >= LEAST_FOR_AVERAGE:
            # Noise at the reference electrode is in every channel, and would hide a local change.
            counts = is_good & (total < usual * POWER_RANGE)
            shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), LEAST_FOR_AVERAGE)
            spectra = spectra - shares[:, None].astype(np.float32) @ spectra
        density = np.where(is_good[..., None], np.abs(spectra) ** 2, np.nan)
        self._power.append(_decibels(density @ self._weights).swapaxes(1, 2))
        self._spectra.append(_decibels(density[:, self.drawn]))


def _decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.where(power > 0, power, np.nan)), np.float32)


def nan_mean(values: Floats, least_share: float = 0.0) -> Floats:
    """Average the first axis without its NaN. The mean is NaN where too little is left."""
    is_known = ~np.isnan(values)
    count = is_known.sum(axis=0)
    total = np.where(is_known, values, 0).sum(axis=0, dtype=float)
    is_enough = (count > 0) & (count >= least_share * len(values))
    return np.asarray(np.where(is_enough, total, np.nan) / np.maximum(count, 1))
