"""Cuts the EEG into one block for each tick, and places phases and volumes on its samples.

The cutting comes before any arithmetic, so results cannot depend on how the samples arrived.
"""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.dsp.stamps import spans_at_most
from rtbci.errors import RtbciError
from rtbci.messages import EegInfo, Phase, Volume
from rtbci.signals.base import Block, PlacedVolume, Span
from rtbci.signals.inputs import RoiInput
from rtbci.units import LONGEST_SECONDS

_ROUNDING_SECONDS = 1e-6


def ticks_in(seconds: float, update_rate: float) -> int:
    """Return the fewest tick intervals that last this long."""
    return math.ceil(round(seconds * update_rate, 6))


class Timeline:
    def __init__(self, rate: float, rois: Mapping[str, RoiInput]) -> None:
        self._half_sample = 0.5 / rate
        self._rois = rois
        self._announced: deque[Phase] = deque()
        self._volumes: list[Volume] = []
        self._seen: set[tuple[str, int]] = set()
        self.spans: list[Span] = []

    def announce(self, phase: Phase) -> None:
        self._announced.append(phase)

    def receive(self, volume: Volume) -> None:
        """Keep a volume for `take_volumes`. Of two with one number, the first counts."""
        if (volume.input, volume.number) not in self._seen:
            self._seen.add((volume.input, volume.number))
            self._volumes.append(volume)

    def place(self, times: Floats, first: int) -> list[Span]:
        """Start each due phase at the sample nearest its onset. `first` numbers times[0]."""
        started = []
        while self._announced:
            reached = (times >= self._announced[0].onset - self._half_sample).nonzero()[0]
            if not len(reached):
                break
            span = Span(self._announced.popleft(), first + int(reached[0]))
            if self.spans:
                self.spans[-1].stop = span.start
            self.spans.append(span)
            started.append(span)
        return started

    def take_volumes(self, origin: float, now: float) -> list[PlacedVolume]:
        """Return the volumes whose phase is known by now. Volume 0 begins at `origin`."""
        placed, early = [], []
        for volume in self._volumes:
            tr = self._rois[volume.input].tr
            midpoint = origin + (volume.number + 0.5) * tr + _ROUNDING_SECONDS
            if midpoint > now:
                early.append(volume)
                continue
            after = bisect_right(self.spans, midpoint, key=lambda span: span.phase.onset)
            span = self.spans[after - 1] if after else None
            ends_span = span is not None and midpoint + tr >= span.phase.onset + span.phase.duration
            placed.append(PlacedVolume(volume, span, ends_span))
        self._volumes = early
        return placed


class TickGrid:
    """Tick k, from 1, ends with sample number ceil(k · rate / update_rate)."""

    def __init__(self, rate: float, update_rate: float) -> None:
        # Exact fractions: in floats, a whole product can come out a hair above itself.
        ratio = Fraction(repr(float(rate))) / Fraction(repr(float(update_rate)))
        self._numerator, self._denominator = ratio.as_integer_ratio()

    def samples_until(self, tick: int) -> int:
        return -(-tick * self._numerator // self._denominator)


class BlockCutter:
    """Lost samples count as NaN, so the ticks and phases after a gap keep their times."""

    def __init__(self, eeg: EegInfo, update_rate: float, timeline: Timeline) -> None:
        self._eeg = eeg
        self._grid = TickGrid(eeg.rate, update_rate)
        self._timeline = timeline
        room = self._grid.samples_until(1)
        self._data = np.empty((room, len(eeg.labels)))
        self._times = np.empty(room)
        self._block_start = 0
        self._block_stop = room
        self._origin = math.nan
        self.ticks = 0
        self.count = 0  # samples so far, lost ones included
        self.first_time = self.last_time = self._last_stamp = math.nan
        self.gaps: list[tuple[int, int]] = []  # first lost sample, and how many
        self.steps_back = 0

    @property
    def samples_missing(self) -> int:
        """How many more samples complete the next tick."""
        return self._block_stop - self.count

    def start_at(self, time: float) -> None:
        self._origin, self.last_time = time, time - 1 / self._eeg.rate

    def cut(self, stamps: Floats, offset: float, data: NDArray[Any]) -> Iterator[Block]:
        """Take samples whose local times are `stamps` plus `offset`."""
        if len(stamps) == 0:
            return
        times = stamps + offset
        start = 0
        for after_gap in self._gaps_before(times):
            yield from self._take(times[start:after_gap], data[start:after_gap])
            yield from self.fill_until(float(times[after_gap]))
            start = after_gap
        yield from self._take(times[start:], data[start:])
        self.steps_back += int(stamps[0] <= self._last_stamp)
        self.steps_back += int(np.count_nonzero(stamps[1:] <= stamps[:-1]))
        self._last_stamp = float(stamps[-1])

    def _gaps_before(self, times: Floats) -> list[int]:
        """Return the places of the samples that follow a gap."""
        longest = self._eeg.max_step
        if spans_at_most(self.last_time, times, longest):
            return []
        steps = times - np.concatenate(((self.last_time,), times[:-1]))
        return list((steps > longest).nonzero()[0].tolist())

    def fill_until(self, time: float) -> Iterator[Block]:
        """If there is a gap before `time`, record it and yield its blocks."""
        silence, origin, rate = time - self.last_time, self.last_time, self._eeg.rate
        if silence > LONGEST_SECONDS:
            raise RtbciError(
                f"{self._eeg.name}: the timestamps jump by {silence:.3g} s after "
                f"{self.count / rate:.1f} s, which is more than a day. Check the sender's clock."
            )
        if not silence > self._eeg.max_step or (lost := round(silence * rate) - 1) < 1:
            return
        self.gaps.append((self.count, lost))
        nothing = np.full_like(self._data, np.nan)
        for first in range(0, lost, len(nothing)):
            numbers = np.arange(first, min(first + len(nothing), lost))
            yield from self._take(origin + (numbers + 1) / rate, nothing[: len(numbers)])

    def remainder(self) -> Block:
        """Return what came after the last tick."""
        return self._block(is_last=True)

    def times_of(self, block: Block) -> Floats:
        """Return the local times of the newest block's samples."""
        return self._times[: len(block.eeg)]

    def _take(self, times: Floats, data: NDArray[Any]) -> Iterator[Block]:
        if self.count == 0 and len(times):
            self.first_time = float(times[0])
        while len(times):
            held, size = self.count - self._block_start, min(len(times), self.samples_missing)
            self._data[held : held + size] = data[:size]
            self._times[held : held + size] = times[:size]
            self.count += size
            self.last_time = float(times[size - 1])
            times, data = times[size:], data[size:]
            if self.count == self._block_stop:
                self.ticks += 1
                self._block_stop = self._grid.samples_until(self.ticks + 1)
                yield self._block()

    def _block(self, is_last: bool = False) -> Block:
        start, size, timeline = self._block_start, self.count - self._block_start, self._timeline
        self._block_start = self.count
        started = timeline.place(self._times[:size], start)
        span = timeline.spans[-1] if timeline.spans else None
        volumes = timeline.take_volumes(self._origin, self.last_time)
        return Block(start, self._data[:size], started, span, volumes, is_last)
