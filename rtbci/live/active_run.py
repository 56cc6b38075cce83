"""One live run, as the processing thread sees it."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from msgspec.structs import replace

from rtbci.arrays import Mask
from rtbci.classifiers.client import LiveClassifiers
from rtbci.core.engine import Engine
from rtbci.core.scheduler import PhaseScheduler
from rtbci.decisions import OutputStates, ParameterChange, PhaseOutcome, Switch
from rtbci.display.presenter import Presenter
from rtbci.events import Cleaning, Marked, Parameters, Started, Values
from rtbci.files.markers import PAUSE_MARKER
from rtbci.live.inputs import Inputs
from rtbci.live.neutral_watch import NeutralWatch
from rtbci.live.stream import EventStream
from rtbci.live.volume_counter import VolumeCounter, raw_columns
from rtbci.live.worker import Worker
from rtbci.lsl import now
from rtbci.messages import (
    Computed,
    Deferred,
    End,
    Feedback,
    Input,
    Job,
    JobDone,
    Late,
    Note,
    OutputsHeld,
    Overloaded,
    Samples,
    Tick,
    Uncued,
)
from rtbci.outputs.devices import Devices
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun, markers_after_outcome
from rtbci.recording.driver import Driver
from rtbci.recording.entries import Row, Stream
from rtbci.recording.journal import JournalWriter
from rtbci.silence import Silence

LATE_CUE_SECONDS = 0.1
END_GRACE_SECONDS = 5.0  # how long a run that is over waits for its next sample
GEOMETRY_WAIT_SECONDS = 0.06  # the longest that the schedule and the controls wait for a tick's end
GEOMETRY_WAIT_SHARE = 0.5  # of the interval between ticks, if that is shorter
GEOMETRY_POLL_SECONDS = 0.01  # after that, it is looked for this often
OVERLOAD_SECONDS = 2.0  # by which the geometry may trail the feedback


@dataclass(frozen=True)
class PreparedRun:
    """All of a run that is slow to make, and so is made before the processing thread gets it."""

    protocol: Protocol
    run: PlannedRun
    engine: Engine
    writer: JournalWriter
    folder: Path
    devices: Devices | None = None
    classifiers: LiveClassifiers = field(default_factory=lambda: LiveClassifiers({}))


class ActiveRun:
    """Keeps a run's schedule, drives its engine, and publishes each tick.

    The `Recorder` makes one when the run's start time is known, and calls it on the processing
    thread until the run ends.
    """

    def __init__(
        self, prepared: PreparedRun, inputs: Inputs, stream: EventStream, start: float
    ) -> None:
        protocol, run = prepared.protocol, prepared.run
        self.engine, self.writer = prepared.engine, prepared.writer
        self.scheduler = PhaseScheduler(run, start)
        self.counters = {
            name: VolumeCounter(name, roi.tr, start, raw_columns(protocol, name))
            for name, roi in protocol.roi_inputs.items()
        }
        self._has_begun = self.has_all_samples = False
        self._name = run.name
        self._amplifier, self._outlets, self._stream = inputs.amplifier, inputs.outlets, stream
        self._outlets.use_feedback(run.feedback)
        self._devices = prepared.devices  # until the run's end
        if self._devices:
            self._devices.begin_run()
        self._presenter = Presenter(stream.show, protocol, run)
        self._jobs = Worker[JobDone]("job")
        self._geometry = Worker[Sequence[Tick | Job]]("geometry")
        self._deferred_at: deque[float] = deque()  # of each tick whose end has yet to come
        self._classifiers = prepared.classifiers
        self._driver = Driver(
            self.engine,
            self.writer.add,
            self._start_job,
            self._publish,
            self._classifiers.ask,
            self._defer,
        )
        self._is_overloaded = self._was_overloaded = False
        self._update_rate = protocol.update_rate
        self._arrival = start  # of the input that the engine is working on
        self._prepare_until = -math.inf
        self._markers = deque([Marked(start, f"run/start/{run.name}")])
        self.after_outcome = markers_after_outcome(run)
        self._is_end_marked = self._is_held = False
        self._newest_age = 0.0
        self._newest: Feedback | None = None  # until the outlets have been set to neutral
        self._silence, self._newest_heard = Silence(), -math.inf
        self._neutral = NeutralWatch(protocol, self.counters)
        self._cleaning: tuple[bool, dict[str, str]] | None = None
        stream.publish(Started.of(run, start))

    @property
    def next_due(self) -> float:
        """When the run next needs the processing thread, even if no sample comes."""
        poll = now() + GEOMETRY_POLL_SECONDS if self._deferred_at else math.inf
        return min(poll, self._next_marker_time)

    @property
    def _next_marker_time(self) -> float:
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
        self._arrival = arrival
        self._driver.feed(message)

    def feed_samples(self, samples: Samples, offset: float, arrival: float) -> None:
        """Feed samples, and tell the engine first if they complete a tick too late."""
        self._feed_answers()  # one may have come while we waited for these samples
        until, missing = arrival - self._amplifier.allowed_age, self.engine.samples_missing
        if len(samples.stamps) >= missing and samples.stamps[missing - 1] + offset < until:
            self.feed(Late(until), arrival)
        self.feed(samples, arrival)

    def set_outlets_neutral(self) -> None:
        """Without samples there are no ticks, and a program would keep showing the last one."""
        if (last := self._newest) is None:
            return
        self._newest = None
        drivers, levels = ((math.nan,) * len(each) for each in (last.drivers, last.levels))
        stamp = last.stamp + 0.5 / self._update_rate
        self._outlets.publish(replace(last, stamp=stamp, drivers=drivers, levels=levels))

    def has_waited_in_vain(self, time: float) -> bool:
        """Tell whether the run is over, and no more of its samples are coming. Ask at each turn."""
        newest = self._amplifier.newest_time
        is_heard, self._newest_heard = newest > self._newest_heard, newest
        return self._silence.check(time, is_heard or time < self.scheduler.end) > END_GRACE_SECONDS

    def _start_job(self, job: Job) -> None:
        self._jobs.start(lambda: JobDone(job.signal, job.number, job.work()))

    def _defer(self, rest: Deferred) -> None:
        """Wait for the end of this tick only as long as that cannot hold up the next feedback."""
        self._geometry.start(rest.work)
        self._deferred_at.append(now())
        patience = min(GEOMETRY_WAIT_SECONDS, GEOMETRY_WAIT_SHARE / self._update_rate)
        self._take_geometry(self._arrival + patience - now())

    def _take_geometry(self, timeout: float | None) -> None:
        for outputs in self._geometry.take(timeout):
            self._deferred_at.popleft()
            for output in outputs:
                self._driver.hand_on(output)

    def _watch_geometry(self, time: float) -> list[Note]:
        """Without its values the geometry catches up, so that waiting ticks cannot pile up."""
        is_overloaded = bool(self._deferred_at) and (
            self._is_overloaded or time - self._deferred_at[0] > OVERLOAD_SECONDS
        )
        if is_overloaded == self._is_overloaded:
            return []
        self._is_overloaded = is_overloaded
        self.feed(Overloaded(is_overloaded), time)
        if self._was_overloaded:
            return []
        self._was_overloaded = True
        text = (
            "The computer cannot keep up with the skill metrics, so some of their live values are "
            "left out. The feedback and the run's results are not affected. If this happens in "
            "each run, name fewer `channels` in the `skill` signal."
        )
        return [Note(time, text)]

    def _publish(self, output: Computed) -> None:
        match output:
            case Feedback() | Tick():
                self._publish_tick(output)
            case OutputStates(_, stamp, activations, levels) if self._devices:
                # After a stall, old samples arrive anew. Their age must shorten the lease.
                made = min(self._arrival, stamp + self._amplifier.usual_age)
                self._devices.order(activations, levels, made, self._arrival)
            case PhaseOutcome():
                self.scheduler.decide(output, now())
                self._stream.publish(output)
            case Switch():
                self._stream.publish(output)
            case ParameterChange():
                self._presenter.follow(self.engine.protocol)
                self._stream.publish(Parameters.of(self.engine.protocol))

    def _publish_tick(self, output: Feedback | Tick) -> None:
        self._outlets.publish(output)
        self._presenter.present(output, output.stamp + self._amplifier.usual_age)
        if isinstance(output, Feedback):
            self._neutral.take(output, self._is_explained(output))
            self._newest = output
            time = now()
            self._newest_age = time - output.stamp
            timing = (time - self._arrival, self._newest_age)
            self.writer.add(Row(Stream.TIMING, output.stamp, timing))
            # Preparing takes no longer than a whole tick, so by then it cannot hold up the next.
            self._prepare_until = self._arrival + 0.5 / self._update_rate
            return
        age, rejected = self._newest_age, self.engine.rejected_share
        elapsed = output.tick / self._update_rate
        usable = self.engine.usable_share
        self._stream.publish(
            Values(output.stamp, output.values, age, rejected, elapsed, output.phase, usable)
        )
        if (cleaning := self.engine.cleaning_state) and cleaning != self._cleaning:
            self._cleaning = cleaning
            self._stream.publish(Cleaning(*cleaning))

    def _is_explained(self, feedback: Feedback) -> bool:
        """The operator has heard why it is withheld, and need not check the electrodes."""
        engine = self.engine
        return engine.withholds_feedback(feedback.stamp) or engine.has_troubled_classifier

    def use_spare_time(self) -> None:
        """Let the engine get ahead, once after each tick that has left time for it."""
        if now() < self._prepare_until and not self._deferred_at:
            self._prepare_until = -math.inf
            self.engine.prepare()
            if self.engine.defers:
                self._geometry.start_unawaited(self.engine.prepare_deferred)

    def take_notes(self, time: float) -> list[Note]:
        """Return what the operator has yet to hear. A lasting trouble is told once."""
        notes = self.engine.take_notes(time)
        for counter in self.counters.values():
            notes += counter.take_notes(min(time, self.scheduler.end))
        return notes + self._watch_geometry(time) + self._neutral.take_notes(time)

    def keep_schedule(self, time: float) -> list[Note]:
        """Commit the phases that are due. Return a note if a cue comes too late."""
        if (is_held := self.scheduler.state != "running") != self._is_held:
            self._is_held = is_held
            if is_held and self._devices:
                self._devices.switch_off()
            self.feed(OutputsHeld(is_held), time)
        if time > (until := self.scheduler.open_until) + self._amplifier.allowed_age:
            self.feed(Late(until), time)  # should its samples still come, they decide nothing
            self.scheduler.time_out(time)
        notes, due = [], self.scheduler.due(time)
        if due and (late := time - (first := due[0][0]).onset) > LATE_CUE_SECONDS:
            self.feed(Uncued(first.onset, time), time)
            what = f"'{first.name}' of trial {first.trial} is {late:.1f} s late"
            why = "The participant had no cue meanwhile, so that time is left out of the results."
            notes.append(Note(time, f"The computer stalled: {what}. {why}"))
        for phase, scene in due:
            self._stream.show(scene)
            self.feed(phase, time)
            self._stream.publish(phase)
            name = phase.name or PAUSE_MARKER
            self._markers.append(
                Marked(phase.onset, name, bool(phase.name), name in self.after_outcome)
            )
        while self._next_marker_time <= time:
            self._stream.publish(self._markers.popleft())
        if time >= self.scheduler.end and not self._is_end_marked:
            self._mark_end(self.scheduler.end)
        return notes

    def _mark_end(self, time: float) -> None:
        self._is_end_marked = True
        if self._devices:
            self._devices.switch_off()
            self._devices = None
        self._stream.publish(Marked(time, f"run/end/{self._name}"))

    def awaits_volumes(self, time: float) -> bool:
        """The scanner finishes a run's last volume after the run's last sample."""
        return any(counter.awaits(self.scheduler.end, time) for counter in self.counters.values())

    def feed_job_results(self) -> None:
        self._take_geometry(0.0)
        for result in self._jobs.take():
            self.feed(result, now())
        self._feed_answers()

    def _feed_answers(self) -> None:
        for answer in self._classifiers.answers():
            self.feed(answer, now())

    def end(self, end: End) -> None:
        if not self._is_end_marked:
            self._mark_end(end.time)
        try:
            self.feed(end, now())
            self._take_geometry(None)
        finally:
            self._geometry.close()
            self._jobs.close()


def _first_true(mask: Mask) -> int:
    return int(mask.argmax()) if mask.any() else len(mask)
