"""One live run, as the processing thread sees it."""

import math
from collections import deque

from rtbci.arrays import Mask
from rtbci.core.engine import Engine
from rtbci.core.scheduler import PhaseScheduler
from rtbci.display.base import Display
from rtbci.display.presenter import Presenter
from rtbci.events import Cleaning, Started, State, Values
from rtbci.live.inputs import Inputs
from rtbci.live.jobs import JobThread
from rtbci.live.volume_counter import VolumeCounter, raw_columns
from rtbci.live.watcher import Watcher, run_line
from rtbci.lsl import now
from rtbci.messages import End, Feedback, Input, Job, Marker, Note, Samples, Tick
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.recording.entries import Row, Stream
from rtbci.recording.journal import JournalWriter, rows_of

NEUTRAL_PATIENCE_SECONDS = 10.0
LATE_CUE_SECONDS = 0.1
PAUSE_MARKER = "paused"


class ActiveRun:
    """Steps the engine, and passes on what goes in and what comes out."""

    def __init__(
        self,
        protocol: Protocol,
        run: PlannedRun,
        engine: Engine,
        writer: JournalWriter,
        inputs: Inputs,
        display: Display,
        watcher: Watcher,
        start: float,
    ) -> None:
        self.engine = engine
        self.writer = writer
        self.scheduler = PhaseScheduler(run, start)
        self.counters = {
            name: VolumeCounter(name, roi.tr, start, raw_columns(protocol, name))
            for name, roi in protocol.roi_inputs.items()
        }
        self._has_begun = self.has_all_samples = False
        self.newest_age = 0.0
        self._name = run.name
        self._amplifier, self._outlets = inputs.amplifier, inputs.outlets
        self._display, self._watcher = display, watcher
        self._state = self.scheduler.state
        self._presenter = Presenter(display, protocol, run)
        self._jobs = JobThread()
        self._interval = 1 / protocol.update_rate
        self._prepare_until = -math.inf
        self._markers = deque([Marker(start, f"run/start/{run.name}")])
        self._is_end_marked = False
        self._last_stamp, self._last_valid = start, math.inf
        self._cleaning: tuple[bool, dict[str, str]] | None = None
        watcher.send(Started(run_line(run), start))

    @property
    def next_marker_time(self) -> float:
        return self._markers[0].time if self._markers else math.inf

    def holds(self, samples: Samples, offset: float) -> bool:
        """Tell quickly that there is nothing to `split` off, as for all but a run's two ends."""
        end = self.scheduler.end - offset - 1 / self._amplifier.info.rate
        is_open = self._has_begun and not self.has_all_samples
        return is_open and max(samples.stamps.tolist(), default=end) < end

    def split(self, samples: Samples, offset: float) -> tuple[Samples, Samples, Samples]:
        """Return the samples before this run, in it and after it, cut at the nearest sample."""
        stamps, data = samples.stamps, samples.data
        shift = offset + 0.5 / self._amplifier.info.rate
        first = 0 if self._has_begun else _first_true(stamps >= self.scheduler.start - shift)
        last = 0 if self.has_all_samples else _first_true(stamps >= self.scheduler.end - shift)
        self._has_begun |= first < len(stamps)
        self.has_all_samples |= last < len(stamps)
        return (
            Samples(stamps[:first], data[:first]),
            Samples(stamps[first:last], data[first:last]),
            Samples(stamps[last:], data[last:]),
        )

    def feed(self, message: Input, arrival: float) -> None:
        self.writer.add(message)
        for output in self.engine.step(message):
            if isinstance(output, Job):
                self._jobs.start(output)
            else:
                self._publish(output, arrival)

    def _publish(self, output: Feedback | Tick, arrival: float) -> None:
        self._outlets.publish(output)
        self._presenter.present(output, output.stamp + self._amplifier.usual_age)
        for row in rows_of(output):
            self.writer.add(row)
        if isinstance(output, Feedback):
            if not any(map(math.isnan, output.drivers)):
                self._last_valid = output.stamp
            self._last_stamp = output.stamp
            time = now()
            self.newest_age = time - output.stamp
            self.writer.add(Row(Stream.TIMING, output.stamp, (time - arrival, self.newest_age)))
        else:
            # Preparing takes no longer than a whole tick, so by then it cannot hold up the next.
            self._prepare_until = arrival + self._interval / 2
            rejected = self.engine.rejected_share
            self._watcher.send(Values(output.stamp, output.values, self.newest_age, rejected))
            if (cleaning := self.engine.cleaning_state) and cleaning != self._cleaning:
                self._cleaning = cleaning
                self._watcher.send(Cleaning(*cleaning))

    def use_spare_time(self) -> None:
        """Let the engine get ahead, once after each tick that has left time for it."""
        if now() < self._prepare_until:
            self._prepare_until = -math.inf
            self.engine.prepare()

    def has_gone_neutral(self) -> bool:
        """Tell, once each time, that feedback which had a value has lacked one for long."""
        if self._last_stamp - self._last_valid > NEUTRAL_PATIENCE_SECONDS:
            self._last_valid = math.inf
            return True
        return False

    def keep_schedule(self, time: float) -> list[Note]:
        """Commit the phases that are due. Return a note for each cue that comes too late."""
        notes = []
        for phase, scene in self.scheduler.due(time):
            if (late := time - phase.onset) > LATE_CUE_SECONDS:
                what = f"'{phase.name}' of trial {phase.trial}"
                notes.append(Note(time, f"The computer stalled: {what} is {late:.1f} s late."))
            self._display.send(scene)
            self.feed(phase, time)
            self._watcher.send(phase)
            self._markers.append(Marker(phase.onset, phase.name or PAUSE_MARKER))
        if self._state != self.scheduler.state:
            self._state = self.scheduler.state
            self._watcher.send(State(self._state))
        while self.next_marker_time <= time:
            self.mark(self._markers.popleft())
        if time >= self.scheduler.end and not self._is_end_marked:
            self._mark_end(self.scheduler.end)
        return notes

    def _mark_end(self, time: float) -> None:
        self._is_end_marked = True
        self.mark(Marker(time, f"run/end/{self._name}"))

    def awaits_volumes(self, time: float) -> bool:
        """The scanner finishes a run's last volume after the run's last sample."""
        return any(counter.awaits(self.scheduler.end, time) for counter in self.counters.values())

    def take_results(self, time: float) -> None:
        for result in self._jobs.finished():
            self.feed(result, time)

    def mark(self, marker: Marker) -> None:
        self._outlets.mark(marker)
        self.writer.add(marker)

    def end(self, end: End) -> None:
        if not self._is_end_marked:
            self._mark_end(end.time)
        try:
            self.feed(end, now())
        finally:
            self._jobs.close()


def _first_true(mask: Mask) -> int:
    return int(mask.argmax()) if mask.any() else len(mask)
