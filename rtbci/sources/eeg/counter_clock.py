"""Times samples by the amplifier's counter, since their stamps may only say when they arrived.

Samples that were held up arrive in a burst, and the counter shows that none is missing. So the
counter spaces the samples, and the stamps only say where that row of times lies: a sample's `lag`
is its stamp minus its counted time, and the smallest recent lag is that of the promptest sample.

A counter cannot show all losses: a Cyton's starts again each second. So samples that are late wait
here until they have caught up, or until they go on at the usual pace, which shows a loss.
"""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats, Mask
from rtbci.columns import counter_period, role_of
from rtbci.messages import EegInfo, Note, Samples
from rtbci.sources.eeg.clock_map import JUMP_SECONDS, LARGEST_SLEW_SECONDS, counted_max_step
from rtbci.sources.eeg.counter import SampleCounter, learn_counter
from rtbci.sources.eeg.stamp_repair import SECONDS_BETWEEN_NOTES
from rtbci.wording import counted

TOLERANCE_SECONDS = 0.1  # by which the stamps and the count may disagree
_LOWEST_RATE = 2 / TOLERANCE_SECONDS  # below it, one sample is too coarse a step
_WINDOW_SECONDS = 2.0  # in which the promptest sample is sought
_LONGEST_BURST_SECONDS = 0.5
_STEADY_SECONDS = 0.4  # for which a lag must stay the same to show a loss
_SAME_LAG_SECONDS = 0.02
# As shares of the time. A lag that falls is certain, and one that rises may be a slow link.
_FASTEST_FALL, _FASTEST_RISE = 0.5, 0.05
_SECONDS_BETWEEN_LOSS_NOTES = 60.0

TimedChunks = list[tuple[float, Samples]]  # (when it arrived, the chunk)


class _Waiting(NamedTuple):
    """Samples that have no time yet."""

    stamps: Floats
    data: NDArray[Any]
    lost: Floats  # before each
    is_last: Mask  # of its packet. BrainFlow spreads a Muse's other stamps over a dropout.


class CounterClock:
    """Replaces the stamps of samples. The new ones are on the same clock as the old."""

    def __init__(self, eeg: EegInfo, column: int, counter: SampleCounter, lag: float) -> None:
        self.label = eeg.labels[column]
        self.contradictions = 0  # jumps of the counter that the stamps left no time for
        self._name, self._rate, self._column, self._counter = eeg.name, eeg.rate, column, counter
        self._waiting: _Waiting | None = None
        self._count = -1.0  # of the last sample that was given out
        self._last_stamp = -math.inf
        self._offset = lag  # what is added to counted times. It follows the smallest lag smoothly.
        self._age = 0.0
        self._lags = deque([(self._age, lag)])  # rising: the first is the smallest
        self._told, self._told_at = 0, -math.inf
        self._short_losses, self._losses_told_at = 0, -math.inf  # in samples
        self._longest_short_loss = math.floor(counted_max_step(eeg.rate) * eeg.rate + 1e-6) - 1

    def take(self, samples: Samples) -> list[Samples]:
        """Return the samples whose time is known by now, with that time as their stamp."""
        steps = np.diff(samples.stamps, prepend=self._last_stamp)
        self._last_stamp = float(samples.stamps[-1])
        placed, start = [], 0
        for back in np.flatnonzero(steps < -JUMP_SECONDS).tolist():  # the sender's clock was set
            placed += self._add(samples.stamps[start:back], samples.data[start:back])
            placed += self.flush()
            self._offset = float(samples.stamps[back]) - (self._count + 1) / self._rate
            self._lags = deque([(self._age, self._offset)])
            start = back
        return placed + self._add(samples.stamps[start:], samples.data[start:])

    def flush(self) -> list[Samples]:
        """Give up waiting, since the source has gone silent."""
        placed = []
        while waiting := self._waiting:
            waiting.is_last[-1] = True
            placed += self._place(is_final=True)
        return placed

    def take_notes(self, time: float) -> list[Note]:
        return self._note_contradictions(time) + self._note_short_losses(time)

    def _note_short_losses(self, time: float) -> list[Note]:
        """The engine sees no gap there, so nothing else would tell of these."""
        if not self._short_losses or time < self._losses_told_at + _SECONDS_BETWEEN_LOSS_NOTES:
            return []
        count, self._short_losses, self._losses_told_at = self._short_losses, 0, time
        text = (
            f"{self._name}: its counter shows a loss of {counted(count, 'sample')}, in stretches "
            "too short to count as gaps. The other samples keep their true times. If this goes "
            "on, check the link."
        )
        return [Note(time, text)]

    def _note_contradictions(self, time: float) -> list[Note]:
        if self._told == self.contradictions or time < self._told_at + SECONDS_BETWEEN_NOTES:
            return []
        self._told, self._told_at = self.contradictions, time
        text = (
            f"{self._name}: its counter '{self.label}' jumped further than its timestamps allow, "
            "so a short gap is marked there. If this goes on, check the link, or give the rig a "
            "`max_step` to go by the timestamps alone."
        )
        return [Note(time, text)]

    @property
    def _lag(self) -> float:
        return self._lags[0][1]

    def _add(self, stamps: Floats, data: NDArray[Any]) -> list[Samples]:
        if not len(stamps):
            return []
        new = (stamps, data, *self._counter.read(_counter_values(data, self._column)))
        parts = zip(self._waiting, new, strict=True) if self._waiting else zip(new)
        self._waiting = _Waiting(*map(np.concatenate, parts))  # copies: a source may reuse arrays
        return self._place(is_final=False)

    def _place(self, is_final: bool) -> list[Samples]:
        assert self._waiting
        waiting = self._waiting
        self._doubt_jumps(waiting)
        delays = self._delays(waiting)
        # A last burst before a silence is late too, so it takes more than that to show a loss.
        is_one_burst = is_final and np.ptp(waiting.stamps) < _SAME_LAG_SECONDS
        is_complete = is_one_burst and not waiting.lost.any()
        is_late = delays.min() > TOLERANCE_SECONDS and not is_complete
        if is_late and (is_final or self._is_steady(waiting, delays)):
            self._add_unseen_loss(waiting, delays)
            delays = self._delays(waiting)
        in_time = np.flatnonzero((delays <= TOLERANCE_SECONDS) | is_complete)
        if not len(in_time):
            return []
        size = int(in_time[-1]) + 1
        self._remember(self._lag + float(delays.min()), size / self._rate)
        lost = waiting.lost[:size]
        self._short_losses += int(lost[lost <= self._longest_short_loss].sum())
        counts = self._count + np.cumsum(lost + 1)
        elapsed = np.arange(1, size + 1) / self._rate
        moves = np.clip(self._lag - self._offset, -_FASTEST_FALL * elapsed, _FASTEST_RISE * elapsed)
        times = counts / self._rate + self._offset + moves
        self._count, self._offset = float(counts[-1]), self._offset + float(moves[-1])
        rest = _Waiting._make(each[size:] for each in waiting)
        self._waiting = rest if len(rest.stamps) else None
        return [Samples(times, waiting.data[:size])]

    def _delays(self, waiting: _Waiting) -> Floats:
        """Return each sample's lag beyond the smallest, or infinity if its stamp says nothing."""
        counted = (self._count + np.cumsum(waiting.lost + 1)) / self._rate
        return np.where(waiting.is_last, waiting.stamps - counted - self._lag, np.inf)

    def _doubt_jumps(self, waiting: _Waiting) -> None:
        """More samples cannot have been lost than there was time for.

        Such a counter was restarted or garbled. The samples on its two sides may not belong
        together, so the shortest gap that the engine sees stays, unless the times lead already.
        """
        jumps = np.flatnonzero(waiting.lost).tolist()
        shortest = self._longest_short_loss + math.ceil(LARGEST_SLEW_SECONDS * self._rate)
        for jump, stop in zip(jumps, [*jumps[1:], None], strict=False):
            if self._delays(waiting)[jump:stop].min() < -TOLERANCE_SECONDS:
                self.contradictions += 1
                waiting.lost[jump] = 0
                lead = self._offset - self._lag - self._delays(waiting)[jump:stop].min()
                has_room = lead + shortest / self._rate < TOLERANCE_SECONDS
                waiting.lost[jump] = shortest if has_room else 0

    def _is_steady(self, waiting: _Waiting, delays: Floats) -> bool:
        """Tell whether late samples have stopped catching up."""
        # Within a burst the delay is still falling, so only samples before a pause are judged.
        is_judged = (np.diff(waiting.stamps) > 0.5 / self._rate) & waiting.is_last[:-1]
        stamps, delays = waiting.stamps[:-1][is_judged], delays[:-1][is_judged]
        if not len(stamps):
            return False
        promptest = stamps[delays <= delays.min() + _SAME_LAG_SECONDS]
        has_stayed = promptest[-1] - promptest[0] >= _STEADY_SECONDS
        falls_behind = len(stamps) > 2 and stamps[-2] - promptest[-1] > _WINDOW_SECONDS
        return bool(has_stayed or falls_behind)

    def _add_unseen_loss(self, waiting: _Waiting, delays: Floats) -> None:
        """Put the loss where the counter jumped, or else where the stamps did."""
        previous = self._count / self._rate + self._lag
        jumps = np.flatnonzero(waiting.lost)
        at = jumps[0] if len(jumps) else np.diff(waiting.stamps, prepend=previous).argmax()
        if math.isfinite(delay := float(delays[at:].min())):
            waiting.lost[at] += round(delay * self._rate)

    def _remember(self, lag: float, seconds: float) -> None:
        # A long backlog has few prompt samples, so it must not push out all earlier ones.
        self._age += min(seconds, _LONGEST_BURST_SECONDS)
        while self._lags and self._lags[-1][1] >= lag:
            self._lags.pop()
        self._lags.append((self._age, lag))
        while self._lags[0][0] < self._age - _WINDOW_SECONDS:
            self._lags.popleft()


def time_by_counter(
    eeg: EegInfo, received: TimedChunks, period: int | None
) -> tuple[CounterClock | None, TimedChunks]:
    """Find a counter that agrees with a source's first samples, and time those by it.

    `period` is the counter's, if the source knows it. Without a counter, they stay as they are.
    """
    stamps = np.concatenate([samples.stamps for _, samples in received])
    lag = float(np.min(stamps - np.arange(len(stamps)) / eeg.rate))
    for column, label in enumerate(eeg.labels):
        if role_of(label) != "counter" or eeg.rate < _LOWEST_RATE:
            continue
        values = np.concatenate([_counter_values(each.data, column) for _, each in received])
        counter = learn_counter(values, period or counter_period(label, eeg.labels, eeg.rate))
        if counter is None:
            continue
        clock = CounterClock(eeg, column, counter, lag)
        timed = [(arrival, each) for arrival, chunk in received for each in clock.take(chunk)]
        if timed and clock.contradictions <= 1:
            return clock, timed
    return None, received


def _counter_values(data: NDArray[Any], column: int) -> Floats:
    values = data[:, column].astype(np.float64)
    return np.where(np.abs(values) < 2**53, values, np.nan)  # beyond that, floats cannot count
