"""Measures how much of each artefact is still in the cleaned EEG.

The brain knows nothing of the scanner's frequencies, and little of the heart's phase. So the
cleaned EEG should be as strong where an artefact was as where it was not, and any excess is
residue. It is given as a share of the EEG's own power: at 100 %, half of what is left is artefact.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy

from rtbci.arrays import Floats
from rtbci.cleaning.pulse import PulseRemover
from rtbci.dsp.decimation import Decimator, decimation_factor
from rtbci.dsp.filters import Filter, band_pass
from rtbci.dsp.ring import Ring
from rtbci.messages import EegInfo, Json

BAND = (8.0, 40.0)
GRADIENT_FROM_HZ = 13.0  # above alpha, whose peak could pass for one of the scanner's
WINDOW_SECONDS = 2.0  # a new window is measured each second
WINDOWS = 7  # their median decides, so that one twitch does not
_PHASES = 12
_NEIGHBOURS = 8


@dataclass(frozen=True)
class Window:
    """Some seconds in `BAND`. `cleaned` and what a step `removed` are (samples, electrodes)."""

    cleaned: Floats
    removed: Floats
    numbers: Floats  # of the samples in the run
    rate: float


class Measure(Protocol):
    def __call__(self, window: Window, /) -> Floats | None:
        """Return each electrode's residue, or None if this window cannot tell."""


def at_scanner_frequencies(window: Window) -> Floats | None:
    """Compare the frequencies that held nearly all of the artefact with their neighbours."""
    frequencies = np.fft.rfftfreq(len(window.cleaned), 1 / window.rate)
    in_band = (frequencies >= GRADIENT_FROM_HZ) & (frequencies <= BAND[1])
    taper = scipy.signal.windows.hann(len(window.cleaned), sym=False)[:, None]
    cleaned, removed = (
        np.square(np.abs(np.fft.rfft(taper * each, axis=0)[in_band]))
        for each in (window.cleaned, window.removed)
    )
    artefact = removed.sum(axis=1)
    order = np.argsort(-artefact, kind="stable")
    count = 1 + np.searchsorted(np.cumsum(artefact[order]), 0.99 * artefact.sum())
    lines, others = np.split(order, [min(int(count), len(order) // 2)])
    nearest = np.argsort(np.abs(lines[:, None] - others), axis=1, kind="stable")[:, :_NEIGHBOURS]
    eeg = cleaned[others].sum(axis=0) + cleaned[others[nearest]].mean(axis=1).sum(axis=0)
    return _excess(cleaned.sum(axis=0), eeg)


class AtHeartPhases:
    """Compares the whole heartbeat with the third of it in which the artefact is weakest.

    The phase is taken from the beats afterwards, so what passed before a beat was found counts.
    The QRS complex does not: it is no artefact of the scanner, and is over before it can be known.
    """

    def __init__(self, pulse: PulseRemover) -> None:
        self._pulse = pulse
        self._sums = np.zeros((2, _PHASES))  # fading: the power before cleaning, and the samples

    def __call__(self, window: Window) -> Floats | None:
        found = np.array(self._pulse.recent_beats)
        if len(found) < 3:
            return None
        beats = np.append(found, found[-1] + np.median(np.diff(found)))
        cycles = np.interp(window.numbers, beats, np.arange(len(beats)))
        is_known = (cycles > 0) & (cycles < len(beats) - 1)
        is_known &= np.abs(window.numbers[:, None] - found).min(axis=1) >= self._pulse.qrs_reach
        phases = (cycles[is_known] % 1 * _PHASES).astype(int)
        before = np.median(np.square(window.cleaned + window.removed)[is_known], axis=1)
        self._sums *= 0.95
        self._sums += [np.bincount(phases, each, _PHASES) for each in (before, None)]
        typical = np.where(self._sums[1] > 1, self._sums[0] / np.maximum(self._sums[1], 1), np.inf)
        weakest = np.argsort(typical)[: _PHASES // 3]
        power, is_weak = np.square(window.cleaned[is_known]), np.isin(phases, weakest)
        return _excess(power.mean(axis=0), power[is_weak].mean(axis=0)) if is_weak.any() else None


def like_what_was_removed(window: Window) -> Floats | None:
    """Compare the EEG with what remains of it after one more regression on what was removed."""
    power, removed = (np.square(each).sum(axis=0) for each in (window.cleaned, window.removed))
    shared = np.square((window.cleaned * window.removed).sum(axis=0))
    return _excess(power, power - shared / np.maximum(removed, 1e-12))


def _excess(power: Floats, eeg: Floats) -> Floats:
    return np.asarray(power / np.maximum(eeg, 1e-12) - 1)


class Residue:
    """The residue of one step: lately, which decides whether it is ready, and over the run."""

    def __init__(self, measure: Measure, limit: float) -> None:
        self.measure, self.limit = measure, limit
        self._recent: deque[float] = deque(maxlen=WINDOWS)
        self._of_run: list[Floats] = []
        self.now: float | None = None  # on the median electrode

    @property
    def is_too_high(self) -> bool:
        return self.now is not None and self.now > self.limit

    def add(self, of_electrodes: Floats) -> None:
        """Take a window's residues, with NaN for electrodes that had no signal."""
        self._of_run.append(of_electrodes)
        self._recent.append(float(np.nanmedian(of_electrodes)))
        self.now = max(0.0, float(np.median(self._recent)))

    def forget(self) -> None:
        self._recent.clear()
        self.now = None

    def summary(self, labels: Sequence[str]) -> Json:
        if not self._of_run:
            return {"residue": None, "worst_residue": None, "worst_electrode": None}
        windows = np.array(self._of_run)
        measured = np.flatnonzero(np.isfinite(windows).any(axis=0))
        typical = np.nanmedian(windows[:, measured], axis=0).clip(0)
        return {
            "residue": float(np.median(typical)),
            "worst_residue": float(typical.max()),
            "worst_electrode": labels[int(measured[typical.argmax()])],
        }


class ResidueMeter:
    """Cuts the cleaned EEG into windows, and has each step's `Residue` measured in them."""

    def __init__(self, eeg: EegInfo, electrodes: list[int], residues: dict[str, Residue]) -> None:
        self.residues, self._electrodes = residues, electrodes
        self.labels = [eeg.labels[column] for column in electrodes]
        self._factor = decimation_factor(eeg.rate)
        self._rate = eeg.rate / self._factor
        self._decimator = Decimator(self._factor) if self._factor > 1 else None
        sections = band_pass((BAND[0], min(BAND[1], 0.45 * eeg.rate)), self._rate, order=4)
        self._filter = Filter(sections)
        # The filter delays the EEG and not the beats: by the middle of its impulse response.
        energy = np.square(
            scipy.signal.sosfilt(sections, scipy.signal.unit_impulse(round(self._rate)))
        )
        self._delay = np.average(np.arange(len(energy)), weights=energy)
        self._length = round(WINDOW_SECONDS * self._rate)
        self._ring = Ring(self._length, 1 + len(electrodes) * (1 + len(residues)))
        self._due, self._next_sample = self._length, 0
        self._dead_until = np.zeros(len(electrodes))  # rows of the ring

    def forget(self) -> None:
        """Start anew, as the templates have."""
        self._due = self._ring.count + self._length
        for residue in self.residues.values():
            residue.forget()

    def add(
        self, cleaned: Floats, removed: dict[str, Floats], first: int, is_flat: np.ndarray
    ) -> None:
        """Take a block of all channels, and what each step removed from it."""
        parts = [cleaned, *(removed[name] for name in self.residues)]
        rows = np.hstack([part[:, self._electrodes] for part in parts])
        if first != self._next_sample:
            self._filter.restart()
            if self._decimator:
                self._decimator.restart()
        self._next_sample = first + len(rows)
        rows = np.nan_to_num(rows, copy=False)
        rows = self._filter(self._decimator(rows, first) if self._decimator else rows)
        numbers = (first // self._factor + np.arange(len(rows)) - self._delay) * self._factor
        self._ring.append(np.column_stack([numbers, rows]))
        is_dead = (is_flat | ~np.isfinite(cleaned).all(axis=0))[self._electrodes]
        self._dead_until[is_dead] = self._ring.count + 1.5 * self._length
        if self._ring.count >= self._due:
            self._due = self._ring.count + self._length // 2
            self._measure()

    def _measure(self) -> None:
        rows = self._ring.between(self._ring.count - self._length, self._ring.count)
        assert rows is not None
        is_live = self._dead_until <= self._ring.count
        if not is_live.any():
            return
        cleaned, *removed = (
            part[:, is_live] for part in np.hsplit(rows[:, 1:], 1 + len(self.residues))
        )
        for residue, own in zip(self.residues.values(), removed, strict=True):
            if (found := residue.measure(Window(cleaned, own, rows[:, 0], self._rate))) is not None:
                of_electrodes = np.full(len(is_live), np.nan)
                of_electrodes[is_live] = found
                residue.add(of_electrodes)
