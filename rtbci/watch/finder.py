"""Follows each input through time, and says which are faulty now. It knows nothing of signals."""

import math
from collections.abc import Collection

import numpy as np

from rtbci.arrays import LARGEST_SAMPLE, Floats, Mask
from rtbci.dsp.ring import Ring
from rtbci.messages import EegInfo, InputFault, KnownFaults
from rtbci.watch import measures
from rtbci.watch.measures import NOISE_UV

FLAT_SECONDS = 0.25
ALL_FLAT_SECONDS = 0.75  # EDF pads its last record with a constant
RAIL_UV = 3000.0  # above the square waves with which amplifiers test themselves
LARGEST_STEP_UV = 2000.0  # between two samples. Offsets are no measure: they reach 750 mV.
LARGEST_SPAN_UV = 5000.0  # within one block
CLEANED_MARGIN = 10.0  # what is left of a gradient is large until the signals have filtered it

WINDOW_SECONDS, STEP_SECONDS = 0.25, 0.125
WINDOWS_IN_A_ROW = 3
LONGEST_LAG_SECONDS = 1.0  # from a fault's start until it is found
DOUBT_SECONDS = 0.1
MEMORY_STEPS = 240  # 30 s, over which it is learnt whether two channels usually differ
USUAL_EEG_UV = (4.0, 50.0)  # RMS of the median channel
POSSIBLE_EEG_UV = (2 * NOISE_UV, 500.0)
SETTLING_SECONDS = 5.0  # for which an amplifier may start with wild values
_FEWEST_SAMPLES = 12  # of a window that can tell noise from EEG
_CLIPPING_SAMPLES = 64


class _Latch:
    """Flags that change only when several windows in a row ask for it."""

    def __init__(self, *shape: int) -> None:
        self.is_on = np.zeros(shape, bool)
        self._streak = np.zeros(shape, np.int8)

    def update(self, turns_on: Mask, turns_off: Mask) -> bool:
        """Return whether any flag has changed."""
        asks = np.where(self.is_on, turns_off, turns_on)
        if not np.count_nonzero(asks):  # the usual case
            self._streak.fill(0)
            return False
        self._streak = (self._streak + 1) * asks
        flips = self._streak >= WINDOWS_IN_A_ROW
        self.is_on ^= flips
        self._streak[flips] = 0
        return bool(flips.any())


class FaultFinder:
    """Takes blocks of (samples, channels) in the source's own numbers.

    `take` and `judge_size` are quick, and come before the feedback. `examine` looks at windows,
    and can come after it. `faults` maps each present fault to the sample at which it may have
    begun, and is a new object whenever that has changed.

    Only `electrodes` are held to the size of EEG: `others` can be flat or missing. Bridges are
    looked for among `paired`.
    """

    def __init__(
        self,
        eeg: EegInfo,
        longest_block: int,
        electrodes: Collection[int],
        others: Collection[int],
        paired: Collection[int],
    ) -> None:
        width = len(eeg.labels)
        self._eeg, self._scales = eeg, np.abs(eeg.scales)
        self._electrodes = np.isin(range(width), list(electrodes))
        self._watched = self._electrodes | np.isin(range(width), list(others))
        self._is_electrode, self._is_watched = self._electrodes, self._watched  # less the ignored
        self._least_span = np.where(self._watched, 0, np.inf)  # which only watched ones exceed
        self._watched_count = np.count_nonzero(self._watched)
        self._largest_step = LARGEST_STEP_UV / self._scales
        self._paired = np.array(sorted(set(paired) & set(electrodes)), int)
        self._window = round(WINDOW_SECONDS * eeg.rate)
        self.step = math.ceil(STEP_SECONDS * eeg.rate)
        self._basis = measures.band_basis(self._window, eeg.rate)
        self._ring = Ring(self._window + 2 * longest_block + self.step, width)
        self._window_end = self._window

        self._last = self._last_judged = np.full(width, np.nan)
        self._span: Floats = np.zeros(width)  # of the last block, with the sample before it
        # For how many samples each channel has been constant, and has been NaN.
        self._still, self._absent = np.zeros(width), np.zeros(width)
        self._were_all_moving = False
        self._is_flat, self._is_missing, self._is_impossible = np.zeros((3, width), bool)
        self._latches = {cause: _Latch(width) for cause in ("railed", "dead", "shorted")}
        pairs = (len(self._paired),) * 2
        self._bridges = _Latch(*pairs)
        self._share_apart, self._steps = np.zeros(pairs), 0
        self._is_pair = np.triu(np.ones(pairs, bool), 1)
        self.unit_error: float | None = None
        self.faults: dict[InputFault, int] = {}

    @property
    def count(self) -> int:
        return self._ring.count

    def ignore(self, columns: Collection[int]) -> None:
        """Report no fault on these columns, and watch again any that were ignored before."""
        is_kept = ~np.isin(range(len(self._scales)), list(columns))
        self._is_electrode, self._is_watched = self._electrodes & is_kept, self._watched & is_kept
        self._list_faults()

    def take(self, samples: Floats) -> None:
        """Take the next block as it was recorded, and look for inputs that stand still."""
        self._ring.append(samples)
        self._span = _span(samples, self._last)
        self._last = samples[-1].copy()
        if (
            self._were_all_moving
            and np.count_nonzero(self._span > self._least_span) == self._watched_count
        ):
            return  # the usual case
        is_moving: Mask = self._span != 0
        is_absent = np.asarray(np.isnan(samples).all(axis=0))
        if is_absent[self._watched].all():  # a gap says nothing about single inputs
            return
        self._were_all_moving = bool((is_moving & ~is_absent)[self._watched].all())
        has_stopped = ~is_moving & (self._still == 0)
        self._still = np.where(is_moving, 0, self._still + len(samples))
        if has_stopped.any():  # perhaps early in the block before, which can be a second long
            self._still[has_stopped] = self._time_still(has_stopped, 2 * len(samples))
        self._absent = np.where(is_absent, self._absent + len(samples), 0)
        seconds = FLAT_SECONDS if is_moving[self._is_electrode].any() else ALL_FLAT_SECONDS
        self._is_flat = (self._still >= seconds * self._eeg.rate) | (self._is_flat & ~is_moving)
        self._is_missing = self._absent >= FLAT_SECONDS * self._eeg.rate
        self._list_faults()

    def _time_still(self, columns: Mask, longest: int) -> Floats:
        """Return for how many samples, up to `longest`, each column has had its present value."""
        recent = self._ring.between(max(0, self.count - longest), self.count)
        assert recent is not None
        is_same = recent[::-1, columns] == recent[-1, columns]
        return np.asarray(np.logical_and.accumulate(is_same).sum(axis=0), float)

    def judge_size(self, samples: Floats | None) -> None:
        """Look for impossible values in the last block, after any cleaning. None if that failed."""
        before, was = self._last_judged, self._is_impossible
        if samples is None:
            self._last_judged, self._is_impossible = before * np.nan, np.zeros_like(was)
        else:
            self._last_judged = samples[-1].copy()
            self._is_impossible = self._too_large(samples, before)
        if np.count_nonzero(self._is_impossible) or np.count_nonzero(was):
            self._list_faults()

    def _too_large(self, samples: Floats, before: Floats) -> Mask:
        span = _span(samples, before) if self._eeg.clean else self._span
        margin = (self.unit_error or 1.0) * (CLEANED_MARGIN if self._eeg.clean else 1.0)
        is_large: Mask = span > (self._largest_step if margin == 1 else self._largest_step * margin)
        if not (np.count_nonzero(is_large) and (is_large := is_large & self._is_electrode).any()):
            return is_large
        with np.errstate(all="ignore"):
            steps = np.abs(np.diff(samples, axis=0, prepend=before[None])) * self._scales
            usual = steps[:, self._is_electrode]
            if self.unit_error is None and np.isfinite(usual).any():  # the unit may be wrong
                margin = max(margin, 100 * np.median(usual[np.isfinite(usual)]) / LARGEST_STEP_UV)
            has_jumped = (steps > LARGEST_STEP_UV * margin).any(axis=0)
            is_wide = span * self._scales > LARGEST_SPAN_UV * margin
        return np.asarray(is_large & (has_jumped | is_wide))

    def examine(self) -> None:
        """Judge each window that is complete by now."""
        while self._window_end <= self.count:
            window = self._ring.between(self._window_end - self._window, self._window_end)
            assert window is not None
            with np.errstate(all="ignore"):
                has_changed = self._judge_window(window)
            if has_changed:
                self._list_faults()
            self._window_end += self.step

    def _judge_window(self, window: Floats) -> bool:
        """Look for railed, dead, shorted and bridged inputs. Return whether any has changed.

        A fault begins under `NOISE_UV` and ends over twice that, so that it does not flicker.
        """
        components = (self._basis @ window) * self._scales
        some = window[:: max(1, len(window) // _CLIPPING_SAMPLES)] * self._scales
        size = measures.norms(components)
        # A constant is left to `take`, and what has no numbers changes no flag.
        is_live = self._is_electrode & (size < LARGEST_SAMPLE) & (some != some[0]).any(axis=0)
        if not (live := np.count_nonzero(is_live)):
            return False
        error = 1.0 if self.unit_error == 1 else self._learn_unit(some[:, is_live], size[is_live])
        if len(window) < _FEWEST_SAMPLES:
            return False
        if live < len(is_live):
            components = np.where(is_live, components, 0)
        if error != 1:
            components, size, some = components / error, size / error, some / error
        is_clipped, is_quiet = measures.is_clipped(some), size < NOISE_UV
        is_loud = is_live & ~is_quiet
        loud = np.count_nonzero(is_loud)
        common = components @ (is_loud / loud)
        off_common = measures.norms(components - common[:, None])
        is_common = is_loud & measures.is_alike(off_common, size)
        is_common &= np.count_nonzero(is_common) > max(2, loud / 2)
        changes = [
            self._latches["railed"].update(is_live & is_clipped, is_live & ~is_clipped),
            self._latches["dead"].update(is_live & is_quiet, is_live & (size > 2 * NOISE_UV)),
            self._latches["shorted"].update(is_common, is_live & (off_common > 2 * NOISE_UV)),
            self._judge_pairs(*(x.take(self._paired, -1) for x in (components, size, is_loud))),
        ]
        return any(changes)

    def _learn_unit(self, samples: Floats, size: Floats) -> float:
        """Return by what factor the numbers are too large, as judged from the first window."""
        typical = float(np.quantile(size, 0.5, method="lower"))
        if self.unit_error is None and typical > 0:
            total = float(np.quantile(samples.std(axis=0), 0.5, method="lower"))
            error = measures.unit_error(total, typical, self._eeg.has_unit)
            self.unit_error = min(error, 1.0) if self._eeg.clean else error  # gradients are large
        elif self.unit_error is not None:
            may_settle = self.unit_error > 1 and self.count < SETTLING_SECONDS * self._eeg.rate
            low, high = POSSIBLE_EEG_UV if may_settle else USUAL_EEG_UV
            if low < typical < high:  # as large as EEG is, so the first window misled
                self.unit_error = 1.0
        return self.unit_error or 1.0

    def _judge_pairs(self, components: Floats, size: Floats, is_loud: Floats) -> bool:
        """Look for bridges, and learn in what share of the windows each pair of channels differs.

        That share tells a bridge that has just formed from one that has always been there.
        """
        distance = measures.distances(components)
        is_pair = self._is_pair & np.logical_and.outer(is_loud, is_loud)
        is_apart = is_pair & (distance > 2 * NOISE_UV)
        is_alike = is_pair & measures.is_alike(distance, np.minimum.outer(size, size))
        self._steps += bool(np.count_nonzero(is_pair))
        # A bridge that has formed must not become the usual state by lasting.
        learns = is_pair & ~(is_alike | self._bridges.is_on) | is_pair & (self._share_apart <= 0.5)
        weight = 1 / min(max(self._steps, 1), MEMORY_STEPS)
        self._share_apart += learns * weight * (is_apart - self._share_apart)
        return self._bridges.update(is_alike, is_apart)

    def doubts(self) -> list[InputFault]:
        """Return the faults that the newest samples suggest, and that are too young to be sure."""
        length = max(_FEWEST_SAMPLES, round(DOUBT_SECONDS * self._eeg.rate))
        if (window := self._ring.between(self.count - length, self.count)) is None:
            return []
        with np.errstate(all="ignore"):
            scales = self._scales / (self.unit_error or 1.0) / math.sqrt(length)
            components = (window - window.mean(axis=0)) * scales
            is_quiet = self._is_electrode & (measures.norms(components) < NOISE_UV)
            is_close = measures.distances(components[:, self._paired]) < NOISE_UV
        pairs = self._paired[np.argwhere(is_close & (self._share_apart > 0.5))].tolist()
        return [
            *(InputFault("dead", (column,)) for column in np.flatnonzero(is_quiet).tolist()),
            *(InputFault("bridged", tuple(pair)) for pair in pairs),
        ]

    def _list_faults(self) -> None:
        rate, found = self._eeg.rate, {}
        lag = self._window + WINDOWS_IN_A_ROW * self.step
        windows_began = np.full(len(self._scales), self._window_end - lag)
        still_since = self.count - self._still - self.step
        is_far_out = np.abs(self._last) >= RAIL_UV * (self.unit_error or 1.0) / self._scales
        is_free = self._is_watched.copy()
        for cause, applies, since in (  # a channel gets the first cause that applies
            ("missing", self._is_missing, self.count - self._absent),
            ("railed", self._is_flat & is_far_out, still_since),
            ("flat", self._is_flat, still_since),
            *((cause, latch.is_on, windows_began) for cause, latch in self._latches.items()),
            ("impossible", self._is_impossible, np.full(len(is_free), self.count - 1)),
        ):
            for column in np.flatnonzero(applies & is_free).tolist():
                found[InputFault(cause, (column,))] = int(since[column])
            is_free &= ~applies
        for first, second in np.argwhere(self._bridges.is_on).tolist():
            pair = tuple(self._paired[[first, second]].tolist())
            if is_free[list(pair)].all():
                is_old = bool(self._share_apart[first, second] <= 0.5)
                found[InputFault("bridged", pair, is_old)] = self._window_end - lag
        if found.keys() != self.faults.keys():
            earliest = max(0, self.count - self._ring.capacity - round(LONGEST_LAG_SECONDS * rate))
            self.faults = {
                fault: self.faults.get(fault, max(since, earliest))
                for fault, since in found.items()
            }

    def known(self) -> KnownFaults:
        """Return what another finder needs in order to go on from here."""
        is_close = self._is_pair & (self._share_apart <= 0.5)
        close = tuple((a, b) for a, b in self._paired[np.argwhere(is_close)].tolist())
        return KnownFaults(tuple(self.faults), close if self._steps else None, self.unit_error)

    def resume(self, known: KnownFaults) -> None:
        """Start from what was known before the first block."""
        self.unit_error = known.unit_error
        index = {column: place for place, column in enumerate(self._paired.tolist())}

        def mask_of(pairs: Collection[tuple[int, ...]]) -> Mask:
            mask = np.zeros_like(self._is_pair)
            for first, second in pairs:
                if first in index and second in index:
                    mask[index[first], index[second]] = True
            return mask

        def columns_with(*causes: str) -> Mask:
            columns = [fault.columns[0] for fault in known.faults if fault.cause in causes]
            return np.isin(range(len(self._scales)), columns)

        if known.close_pairs is not None:
            self._share_apart = 1.0 * (self._is_pair & ~mask_of(known.close_pairs))
            self._steps = MEMORY_STEPS
        self._bridges.is_on = mask_of([f.columns for f in known.faults if f.cause == "bridged"])
        for cause, latch in self._latches.items():
            latch.is_on = columns_with(cause)
        self._is_flat, self._is_missing = columns_with("flat"), columns_with("missing")
        self._absent = self._is_missing * FLAT_SECONDS * self._eeg.rate
        self._list_faults()


def _span(samples: Floats, before: Floats) -> Floats:
    """Return each channel's range over a block and the sample before it. NaN without numbers."""
    high = np.fmax(np.fmax.reduce(samples, axis=0), before)
    with np.errstate(all="ignore"):
        return np.asarray(high - np.fmin(np.fmin.reduce(samples, axis=0), before))
