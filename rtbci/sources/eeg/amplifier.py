"""Puts any EEG source on the local clock, and notices when it stops or is late."""

import math
from collections.abc import Callable
from itertools import compress
from typing import Literal

import numpy as np
from msgspec.structs import replace

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.lsl import now
from rtbci.messages import ClockOffset, EegInfo, Marker, Note, Samples, SourceMarker
from rtbci.silence import Silence
from rtbci.sources.base import EegSource, EegSourceSettings
from rtbci.sources.eeg.clock_map import JUMP_SECONDS, LATE_SECONDS, ClockMap, counted_max_step
from rtbci.sources.eeg.counter_clock import CounterClock, time_by_counter
from rtbci.sources.eeg.lateness import Lateness
from rtbci.sources.eeg.stamp_repair import StampRepair
from rtbci.sources.eeg.trigger_columns import trigger_columns

LISTEN_SECONDS = 2.0
FIRST_SAMPLE_SECONDS = 5.0
SILENCE_SECONDS = 1.0
ALL_NAN_SECONDS = 0.5
_OFFSET_EVERY_SECONDS = 5.0
_EXACT_SECONDS = 5e-6
_SHORTEST_GAP_SECONDS = 0.04

Arrival = Samples | ClockOffset | SourceMarker | Note


class Amplifier:
    """The session's view of an `EegSource`, whatever its kind.

    When it is made it listens for a moment, to learn how the source keeps time, and the checks
    before the session judge those samples. From then on only the processing thread calls `pull`.
    """

    def __init__(
        self,
        source: EegSource,
        settings: EegSourceSettings,
        seconds: float = LISTEN_SECONDS,
        is_clock: bool = True,
    ) -> None:
        """One that is not the clock, such as an EMG's, says nothing of silence and lateness."""
        self._is_clock = is_clock
        self._complete: Callable[[EegInfo], EegInfo] = lambda info: info
        self._source, self._settings = source, settings
        self.warnings: list[str] = []
        self._nan_since, self._has_told_nan = math.inf, False
        self.listen(seconds)

    def describe_with(self, complete: Callable[[EegInfo], EegInfo]) -> None:
        """Add to `info` what the source cannot know, now and whenever it listens again."""
        self._complete = complete
        self.info: EegInfo = complete(self.info)

    def listen(self, seconds: float) -> None:
        """Start afresh from the samples of the next `seconds`, which are kept in `received`."""
        self.info = self._complete(self._settings.correct(self._source.info))
        self.first_offset = measured = self._source.measured_offset()
        self._measured = measured or 0.0
        self._repair = StampRepair(self.info)
        self.received = self._receive_for(seconds)
        stamps = np.concatenate([samples.stamps for _, samples in self.received])
        self._counter: CounterClock | None = None
        if self._settings.max_step is None:
            self._find_max_step(stamps)
        lag = min(arrival - samples.stamps[-1] for arrival, samples in self.received)
        self._clock = ClockMap(float(lag - self._measured), is_measured=measured is not None)
        arrivals = np.array([arrival for arrival, _ in self.received])
        # How old the newest sample can be while all is well.
        self.usual_age = max(self._clock.latency, 0.0) + float(np.diff(arrivals).max(initial=0))
        self.typical_age = max(self._clock.latency, 0.0) + _typical_pause(arrivals)
        self.last_arrival = float(arrivals[-1])
        self._last_stamp = float(self.received[-1][1].stamps[-1])
        self.clock_offset = ClockOffset(self._last_stamp, self._measured + self._clock.correction)
        self._offset_due = 0.0
        self._is_silent, self._silence = False, Silence()
        self._lateness = Lateness()
        origins = self._settings.marker_origins() if self._is_clock else None
        self._triggers = [] if origins is None else trigger_columns(self.info, origins)
        for _, samples in self.received:  # they show where each line rests
            self.warnings += [n.text for n in self._read_triggers(samples) if isinstance(n, Note)]

    def _find_max_step(self, stamps: Floats) -> None:
        """Learn which step is a gap. A counter tells that better than the stamps do."""
        source = self._source
        step = _longest_usual_step(stamps, self.info, source.counts_samples)
        self._repair.eeg = replace(self.info, max_step=step)  # it sees the source's own stamps
        if not source.counts_samples:
            found = time_by_counter(self.info, self.received, source.counter_period)
            self._counter, self.received = found
        if self._counter:
            step = counted_max_step(self.info.rate)
        self.info = replace(self.info, max_step=step)

    def _receive_for(self, seconds: float) -> list[tuple[float, Samples]]:
        received: list[tuple[float, Samples]] = []
        deadline = now() + FIRST_SAMPLE_SECONDS
        while now() < deadline:
            for item in self._source.pull(1, 0.1):
                if isinstance(item, Note):
                    self.warnings.append(item.text)
                elif isinstance(item, Samples) and len(item.stamps):
                    self._check_layout(item)
                    for samples in self._repair.take(item):
                        deadline = deadline if received else now() + seconds
                        received.append((now(), samples))
        if not received:
            raise InputError(
                f"{self.info.name} is there, but sent no sample in {FIRST_SAMPLE_SECONDS:g} s. "
                "Start the acquisition in the amplifier's program."
            )
        return received

    def _check_layout(self, samples: Samples) -> None:
        """The journal stores samples as they are described, so any others would spoil it."""
        shape, data = (len(samples.stamps), len(self.info.labels)), samples.data
        if data.shape != shape or data.dtype.name != self.info.dtype:
            raise InputError(
                f"{self.info.name} sent {data.dtype.name} of shape {data.shape}, where its "
                f"description and timestamps call for {self.info.dtype} of shape {shape}. "
                f"Report this to the author of source {self._settings.source}."
            )

    @property
    def electrodes(self) -> tuple[bool, ...]:
        """Which columns are electrodes, with those that the preflight has taken out of `info`."""
        return self._complete(self._settings.correct(self._source.info)).is_eeg

    @property
    def correction(self) -> float:
        """What is added to the timestamps, beyond the offset that the source measures."""
        return self._clock.correction

    @property
    def counter(self) -> str | None:
        """The column by which the samples are timed, if any."""
        return self._counter.label if self._counter else None

    @property
    def is_silent(self) -> bool:
        return self._is_silent

    @property
    def newest_time(self) -> float:
        return self._last_stamp + self.clock_offset.offset

    @property
    def allowed_age(self) -> float:
        """How old a tick's newest sample may be, for the tick to give feedback."""
        return self.usual_age + self._lateness.allowed_delay

    def pull(self, wanted: int, timeout: float) -> list[Arrival]:
        """Return what has come, with each clock offset ahead of the samples that it applies to."""
        pulled = self._source.pull(wanted, timeout)
        time = now()
        arrivals: list[Arrival] = []
        newest = None
        for item in pulled:
            if isinstance(item, Samples):
                newest = item.data[-1] if len(item.stamps) else newest
                arrivals += self._place(self._by_counter(self._repair.take(item)), time)
            elif isinstance(item, Marker):
                stamp = item.time if math.isfinite(item.time) else self._last_stamp
                arrivals.append(SourceMarker(stamp + self.clock_offset.offset, item.name))
            else:
                arrivals.append(item)
        is_silent = self._silence.check(time, newest is not None) > SILENCE_SECONDS + self.usual_age
        if is_silent:
            arrivals += self._place(self._flush(), self.last_arrival)
        was_silent, self._is_silent = self._is_silent, is_silent
        if is_silent != was_silent and self._is_clock:
            stopped = f"{self.info.name} has stopped. Feedback is neutral until it is back."
            back = f"{self.info.name} is back."
            level: Literal["warning", "news"] = "warning" if is_silent else "news"
            arrivals.append(Note(time, stopped if is_silent else back, level, ("silence",)))
        if self.last_arrival == time and self._is_clock:
            arrivals += self._watch_lateness(time)
        if newest is not None and newest.size and self._is_clock:
            arrivals += self._watch_nan(newest, time)
        if self._counter:
            arrivals += self._counter.take_notes(time)
        return arrivals + self._repair.take_notes(time)

    def _by_counter(self, chunks: list[Samples]) -> list[Samples]:
        if self._counter is None:
            return chunks
        return [timed for chunk in chunks for timed in self._counter.take(chunk)]

    def _flush(self) -> list[Samples]:
        chunks = self._by_counter(self._repair.flush())
        return chunks + self._counter.flush() if self._counter else chunks

    def _watch_nan(self, sample: Floats, time: float) -> list[Note]:
        """The watch takes NaN on every electrode for a gap, and so does not report it."""
        name, is_eeg = self.info.name, self.info.is_eeg
        if True in is_eeg and all(map(math.isnan, compress(sample, is_eeg))):
            self._nan_since = min(self._nan_since, time)
            if self._has_told_nan or time - self._nan_since < ALL_NAN_SECONDS:
                return []
            self._has_told_nan = True
            text = f"Missing values (NaN) on every electrode of {name}. Feedback is neutral until"
            return [Note(time, f"{text} they end. Check the amplifier's link.", about=("nan",))]
        has_told, self._has_told_nan, self._nan_since = self._has_told_nan, False, math.inf
        return [Note(time, f"{name} has values again.", "news", ("nan",))] if has_told else []

    def _watch_lateness(self, time: float) -> list[Note]:
        age, name = time - self.newest_time, self.info.name
        if not self._lateness.observe(time, age - self.usual_age):
            return []
        if not self._lateness.is_late:
            text = f"{name} is in time again, and so is the feedback."
            return [Note(time, text, "news", ("lateness",))]
        text = f"{name} arrives {age:.1f} s late. Feedback is neutral until it has caught up."
        text += " Check the network, and the load on both computers."
        return [Note(time, text, about=("lateness",))]

    def _place(self, chunks: list[Samples], time: float) -> list[Arrival]:
        step_back = min(LATE_SECONDS + self.usual_age, JUMP_SECONDS)  # bursts overlap by less
        return [
            arrival
            for chunk in chunks
            for piece in _split_at_jumps(chunk, step_back)
            for arrival in [*self._follow(piece, time, step_back), *self._read_triggers(piece)]
        ]

    def _read_triggers(self, samples: Samples) -> list[SourceMarker | Note]:
        offset = self.clock_offset.offset
        return [found for column in self._triggers for found in column.read(samples, offset)]

    def _follow(self, samples: Samples, time: float, step_back: float) -> list[Arrival]:
        first, last = float(samples.stamps[0]), float(samples.stamps[-1])
        is_due = time >= self._offset_due or time - self.last_arrival > JUMP_SECONDS
        if is_due:
            self._offset_due = time + _OFFSET_EVERY_SECONDS
            measured = self._source.measured_offset()
            self._measured = self._measured if measured is None else measured
        went_back = first + self._measured + self._clock.correction < self.newest_time - step_back
        has_jumped = self._clock.observe(time, time - last - self._measured, went_back)
        self.last_arrival, self._last_stamp = time, last

        offset = self._measured + self._clock.correction
        if not is_due and offset == self.clock_offset.offset:
            return [samples]
        self.clock_offset = ClockOffset(first, offset)
        jump = f"{self.info.name}: its clock has jumped. Its time stamps are corrected for that."
        return [self.clock_offset, samples, *([Note(time, jump)] if has_jumped else [])]


def _longest_usual_step(stamps: Floats, info: EegInfo, is_counted: bool) -> float:
    """Senders that count their samples are exact. Those that stamp on arrival come in bursts."""
    if is_counted:
        return counted_max_step(info.rate)
    steps = np.sort(np.diff(stamps))[:-1]  # a single long step is a dropout, not a habit
    if len(steps) and np.ptp(steps) < _EXACT_SECONDS:
        return max(_SHORTEST_GAP_SECONDS, 3 / info.rate)
    return max(info.max_step, 3 / info.rate, min(2 * float(steps.max(initial=0)), 1.0))


def _typical_pause(arrivals: Floats) -> float:
    """Half of the time is spent in shorter pauses between chunks, so one stall does not count."""
    pauses = np.sort(np.diff(arrivals, prepend=arrivals[0]))
    return float(pauses[np.searchsorted(np.cumsum(pauses), pauses.sum() / 2)])


def _split_at_jumps(samples: Samples, step_back: float) -> list[Samples]:
    stamps = samples.stamps
    plain = stamps.tolist()  # just after a sleep, NumPy is slower than Python for so few
    if max(plain) - min(plain) <= step_back:
        return [samples]
    steps = np.diff(stamps)
    jumps = np.flatnonzero((steps > JUMP_SECONDS) | (steps < -step_back)) + 1
    return list(map(Samples, np.split(stamps, jumps), np.split(samples.data, jumps)))
