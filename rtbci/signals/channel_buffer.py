"""A signal's own view of the EEG: its channels in microvolts, decimated, filtered and kept."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from msgspec.structs import replace as replace_fields

from rtbci.arrays import LARGEST_SAMPLE, Floats
from rtbci.channels import find_channels
from rtbci.dsp.decimation import ANTI_ALIAS_EDGE, Decimator, decimation_factor
from rtbci.dsp.filters import Filter, band_pass, notch
from rtbci.dsp.flat import FlatWatch
from rtbci.dsp.ring import Ring
from rtbci.errors import InputError
from rtbci.signals.base import Block, ChannelChoice, Context
from rtbci.signals.derivation import AnyDerivation, Mix
from rtbci.signals.learnt_filter import LearntFilter, learnt_weights
from rtbci.signals.reference import reference_weights
from rtbci.signals.region_source import stored_filter
from rtbci.units import Range
from rtbci.watch.finder import LONGEST_LAG_SECONDS

SETTLE_SECONDS = 0.25  # the least that restarted filters get to forget their start
NOTCH_SETTLE_SECONDS = 0.5
MOST_CHANNELS = 512

Weights = Sequence[float] | Floats  # one for each channel, or (channels, sums)


def working_rate(rate: float) -> float:
    """Return the rate after decimation."""
    return rate / decimation_factor(rate)


def highest_frequency(context: Context) -> float:
    """Return the frequency below which the EEG is usable after decimation."""
    rate = context.eeg.rate
    return rate / 2 if decimation_factor(rate) == 1 else ANTI_ALIAS_EDGE * working_rate(rate)


def check_band(band: Range, context: Context) -> None:
    rate, limit = context.eeg.rate, highest_frequency(context)
    if band.high >= limit:
        raise InputError(
            f"signal '{context.name}': the band reaches {band.high:g} Hz, but {context.eeg.name} "
            f"at {rate:g} Hz is usable only below {limit:g} Hz. Lower the band."
        )


def _choose_columns(context: Context, channels: Sequence[str] | None) -> list[int]:
    eeg = context.eeg
    if channels is None:
        columns = np.flatnonzero(eeg.is_eeg).tolist()
    else:
        columns = find_channels(channels, eeg.labels, eeg.name)
    if not 0 < len(columns) <= MOST_CHANNELS:
        raise InputError(
            f"signal '{context.name}' would read {len(columns)} EEG channels of {eeg.name}. "
            f"Name 1 to {MOST_CHANNELS} under `channels`."
        )
    if context.report_channels:
        context.report_channels(ChannelChoice(tuple(columns), is_by_name=channels is not None))
    return list(columns)


def _mixing(context: Context, columns: list[int], weights: Weights | None) -> Floats:
    """Return the matrix from all channels' own numbers to the wanted microvolts."""
    eeg = context.eeg
    mixing: Floats = np.eye(len(eeg.labels))[:, columns]
    if context.reference:
        mixing = reference_weights(context.reference, eeg, columns)
    if weights is not None:
        mixing = mixing @ np.reshape(weights, (len(columns), -1))
        mixing[np.abs(mixing) < 1e-12] = 0  # a common reference cancels in a bipolar derivation
    return np.asarray(mixing * np.array(eeg.scales)[:, None])


class ChannelBuffer:
    """Keeps the last `seconds` of some channels, or of weighted sums of them.

    A signal owns one, and hands it every block from its own `advance`. Samples in a gap, in an
    artefact, from a faulty input, or from filters that settle after these, are kept as NaN.
    """

    def __init__(
        self,
        context: Context,
        channels: Sequence[str] | None,
        seconds: float,
        weights: Weights | None = None,
        band: Range | None = None,
        is_watched: bool = True,
    ) -> None:
        eeg = context.eeg
        columns = _choose_columns(context, channels)
        self.labels = tuple(eeg.labels[column] for column in columns)
        self.reference = context.reference
        mixing = _mixing(context, columns, weights)
        self.width = mixing.shape[1]
        is_mixed = weights is not None or bool(context.reference)
        self._columns = np.flatnonzero(mixing.any(axis=1)) if is_mixed else np.array(columns)
        self._mixing = mixing[self._columns] if is_mixed else None
        self._reads_all = np.array_equal(self._columns, np.arange(len(eeg.labels)))
        self._scales = np.array(eeg.scales)[columns]
        self._watch = context.watch if is_watched else None
        self._inputs = None
        if self._watch:
            self._inputs = self._watch.enrol(mixing / np.array(eeg.scales)[:, None])
        # Without the watch, only a dead electrode that is asked for by name stops a signal.
        watched = columns if channels and is_watched and not self._watch else []
        self._flat = FlatWatch(np.isin(self._columns, watched), eeg.rate) if watched else None

        self._factor = decimation_factor(eeg.rate)
        self.rate = working_rate(eeg.rate)
        self._decimator = Decimator(self._factor) if self._factor > 1 else None
        self._filters = []
        settle = SETTLE_SECONDS
        if eeg.notch and eeg.notch < self.rate / 2:
            self._filters.append(Filter(notch(eeg.notch, self.rate)))
            settle = NOTCH_SETTLE_SECONDS
        if band is not None:
            check_band(band, context)
            self._filters.append(Filter(band_pass(band, self.rate)))
            settle = max(settle, 5 / min(band.high - band.low, band.low))  # narrow ones ring longer
        self._settle = self.count_in(settle)
        self._valid_from = 0
        self._is_faulty = False
        if self._watch:  # an epoch may have to wait for the watch
            seconds += LONGEST_LAG_SECONDS + 1 / context.update_rate
        room = math.ceil((seconds + 1 / context.update_rate) * self.rate) + 4
        self._ring = Ring(room, self.width)

    @property
    def count(self) -> int:
        return self._ring.count

    def count_in(self, seconds: float) -> int:
        return round(seconds * self.rate)

    def position(self, sample: int) -> int:
        """Return the first decimated sample at or after this sample of the run."""
        return sample // self._factor

    def between(self, start: int, stop: int) -> Floats | None:
        """Return (samples, channels), or None if any of it is missing or unusable."""
        window = self._ring.between(start, stop)
        if window is None or start >= self._valid_from:
            return window
        return None if math.isnan(window[:, 0].sum()) else window

    def latest(self, length: int) -> Floats | None:
        return self.between(self.count - length, self.count)

    def valid_part(self, length: int) -> Floats:
        """Return those of the latest samples that are usable."""
        window = self._ring.between(max(0, self.count - length), self.count)
        assert window is not None
        return np.asarray(window[~np.isnan(window[:, 0])])

    def is_in_doubt(self) -> bool:
        """Say whether the newest samples may be the start of a fault that is yet to be found."""
        return bool(self._watch and self._inputs and self._watch.doubts(self._inputs))

    def advance(self, block: Block) -> None:
        since = self._inputs.faulty_since if self._inputs else None
        was_faulty, self._is_faulty = self._is_faulty, since is not None
        if since is not None:
            if not was_faulty:
                self._forget_from(since)
            self._skip_to(block.stop)
            return
        picked = block.eeg if self._reads_all else block.eeg.take(self._columns, axis=1)
        if (self._flat and self._flat.has_died(picked)) or block.is_spoilt:
            self._skip_to(block.stop)
            return
        if np.vdot(picked, picked) < LARGEST_SAMPLE**2:  # the usual case, and false for NaN
            self._keep(picked, block.start)
            return
        rows = np.asarray((np.abs(picked) < LARGEST_SAMPLE).all(axis=1))
        edges = [0, *(np.flatnonzero(np.diff(rows)) + 1).tolist(), len(rows)]
        for start, stop in pairwise(edges):
            if rows[start]:
                self._keep(picked[start:stop], block.start + start)
            else:
                self._skip_to(block.start + stop)

    def _keep(self, picked: Floats, first: int) -> None:
        samples = picked if self._mixing is None else picked @ self._mixing
        if self._decimator:
            samples = self._decimator(samples, first)
        if self._mixing is None:
            samples = samples * self._scales  # now that they are fewer
        for step in self._filters:
            samples = step(samples)
        if (unsettled := self._valid_from - self.count) > 0:
            samples[:unsettled] = np.nan
        self._ring.append(samples)

    def _forget_from(self, sample: int) -> None:
        start = max(self.position(sample), self.count - self._ring.capacity)
        if (kept := self._ring.between(start, self.count)) is not None and start < self.count:
            kept[:] = np.nan

    def _skip_to(self, sample: int) -> None:
        self._ring.append(np.full((self.position(sample) - self.count, self.width), np.nan))
        self._valid_from = self.count + self._settle
        for step in filter(None, (self._decimator, *self._filters)):
            step.restart()


class _UntrainedBuffer(ChannelBuffer):
    """Stands for a spatial filter before it is learnt. It reads no channel, and stays empty."""

    def __init__(self, context: Context, seconds: float, band: Range | None) -> None:
        eeg = replace_fields(context.eeg, labels=("none",), scales=(1.0,), is_eeg=(True,))
        unwatched = replace(context, eeg=eeg, reference=(), report_channels=None, watch=None)
        super().__init__(unwatched, None, seconds, band=band)

    def advance(self, block: Block) -> None:
        self._skip_to(block.stop)


def buffer_derivation(
    context: Context, derivation: AnyDerivation, seconds: float, band: Range | None = None
) -> ChannelBuffer:
    """Return a buffer with one column for a sum, or with a region's components, strongest first."""
    if isinstance(derivation, Mix):
        return ChannelBuffer(context, derivation.channels, seconds, derivation.weights, band)
    if isinstance(derivation, LearntFilter):
        if (model := context.models.get(derivation.spatial_filter)) is None:
            return _UntrainedBuffer(context, seconds, band)
        channels, weights = learnt_weights(model, derivation.spatial_filter)
        return ChannelBuffer(context, channels, seconds, weights, band)
    channels, weights = stored_filter(derivation, context.source_filters)
    # The filter has its own average reference, and a Laplacian in front of it would spoil it.
    return ChannelBuffer(replace(context, reference=()), channels, seconds, weights, band)
