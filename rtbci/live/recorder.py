"""Sends every sample to the present run or, between runs, to a journal of its own."""

import math

from rtbci.core.scheduler import LEAD_SECONDS
from rtbci.events import EegReceived, Event, Marked, Roi, Stop
from rtbci.live.active_run import ActiveRun, PreparedRun
from rtbci.live.between_runs_watch import BetweenRunsWatch
from rtbci.live.inputs import Inputs
from rtbci.live.machine import SessionMachine
from rtbci.live.start_gate import StartGate
from rtbci.live.stream import EventStream
from rtbci.live.volume_counter import volume_of
from rtbci.lsl import now
from rtbci.messages import (
    ClockOffset,
    DisplayState,
    End,
    MarkedBad,
    Marker,
    Note,
    Samples,
    SetParameter,
    SourceMarker,
    Start,
    StreamOffset,
)
from rtbci.recording.entries import Row, Stream
from rtbci.recording.journal import JournalWriter, Record
from rtbci.scenes import Frozen, Key, Onset, Shown
from rtbci.sources.base import RoiReading
from rtbci.sources.eeg.amplifier import Arrival
from rtbci.sources.scanner_trigger import TriggerCount

LONGEST_WAIT_SECONDS = 0.05  # for samples, before the schedule and the display are tended


class Recorder:
    """Reads the inputs for a whole session, on the processing thread.

    It starts and ends runs as the state machine asks, and tells the machine when they have begun
    and ended. Between `begin` and the scanner's trigger, samples wait in a `StartGate`.
    """

    def __init__(
        self,
        inputs: Inputs,
        machine: SessionMachine,
        stream: EventStream,
        between_runs: JournalWriter,
        triggers: TriggerCount | None,
        watch: BetweenRunsWatch,
    ) -> None:
        self._inputs, self._amplifier = inputs, inputs.amplifier
        self._machine, self._stream = machine, stream
        self._between_runs, self._triggers = between_runs, triggers
        self._prepared: PreparedRun | None = None  # from `begin` until the run has ended
        self._gate: StartGate | None = None
        self._run: ActiveRun | None = None
        self._bad = MarkedBad(())
        self._watch = watch
        self._is_display_dead = False
        self._frozen: set[str] = set()  # the window, the sound or both
        self._were_frozen: set[str] = set()  # when the display died
        self._offset = inputs.amplifier.clock_offset
        self._dummies_end = math.inf
        between_runs.add(self._offset)
        for each in inputs.streams:
            between_runs.add(each.offset)
        stream.listen(self._mark)

    @property
    def has_run(self) -> bool:
        return self._prepared is not None

    @property
    def has_eeg(self) -> bool:
        return not self._amplifier.is_silent

    def record(self) -> None:
        """Wait for the samples that complete a tick, and deal with all that has come."""
        wanted, timeout = round(self._amplifier.info.rate), LONGEST_WAIT_SECONDS
        if run := self._run:
            wanted = run.engine.samples_missing
            timeout = min(timeout, max(run.next_due - now(), 0.0))
        arrivals = self._amplifier.pull(1 if self._gate else wanted, timeout)
        time = now()
        if run:
            # First, since after a stall the phases must precede their samples.
            for note in run.keep_schedule(time):
                self.note(note)
        self._poll_streams(time)  # before the EEG, whose samples complete the tick
        if self._amplifier.info.clean:  # a volume's marker must precede its samples
            arrivals.sort(key=lambda arrival: not isinstance(arrival, SourceMarker))
        for arrival in arrivals:
            if isinstance(arrival, Samples):
                for note in self._watch.take(arrival, self._run):
                    self.note(note)
            self._route(arrival, time)
            if isinstance(arrival, SourceMarker):
                self._hear_trigger(arrival)
            elif isinstance(arrival, Samples) and arrival.data.size:  # after the tick has left
                newest = float(arrival.stamps[-1]) + self._offset.offset
                self._stream.publish(EegReceived(newest, arrival.data.tobytes()))
        for name, source in self._inputs.rois.items():
            for reading in source.poll():
                self._route_reading(name, reading)
        self._tend_triggers(time)
        for note in self._inputs.outlets.take_notes():
            self.note(note)
        if failure := self._between_runs.failure:
            self._machine.halt(Stop(failure), time)
        if self._run:
            self._tend_run(self._run, time)

    def use_spare_time(self) -> None:
        if self._run:
            self._run.use_spare_time()

    def journal(self, record: Record) -> None:
        """Add to the present run's journal, or to the one between runs."""
        (self._run.writer if self._run else self._between_runs).add(record)

    def note(self, note: Note) -> None:
        self.journal(note)
        self._stream.publish(note)

    def mark_bad(self, bad: MarkedBad) -> None:
        self._bad = bad
        self._watch.mark_bad(bad)
        if self._run:
            self._run.feed(bad, now())

    def watch_with(self, watch: BetweenRunsWatch) -> None:
        """Start watching afresh between runs, as other electrodes are now in use."""
        self._watch = watch
        watch.mark_bad(self._bad)

    def set_parameter(self, order: SetParameter) -> None:
        if self._run:
            self._run.feed(order, now())

    def set_display(self, is_down: bool) -> None:
        """Learn that the display has died, or that a new one is open."""
        self._is_display_dead = is_down
        if is_down:
            self._were_frozen |= self._frozen
            self._frozen.clear()
        else:
            self.note(Note(now(), "The display is back.", "news", ("display", *self._were_frozen)))
            self._were_frozen.clear()
        self._feed_display_state()

    def take_freeze(self, report: Frozen) -> None:
        if report.is_frozen:
            self._frozen.add(report.name)
            text = "has frozen. Until it is back there is no feedback, and the time is left out."
            self.note(Note(now(), f"{report.name} {text}", about=(report.name,)))
        else:
            self._frozen.discard(report.name)
            self.note(Note(now(), f"{report.name} is back.", "news", (report.name,)))
        self._feed_display_state()

    @property
    def _is_display_down(self) -> bool:
        return self._is_display_dead or bool(self._frozen)

    def _feed_display_state(self) -> None:
        if self._run:
            self._run.feed(DisplayState(self._is_display_down), now())

    def take_key(self, key: Key) -> None:
        self._hear_trigger(key)
        self.journal(key)

    def take_report(self, report: Onset | Shown) -> None:
        """Journal what has reached the participant."""
        if self._run is None:
            return
        if isinstance(report, Shown):
            self.journal(Row(Stream.SHOWN, report.time, (report.tick,)))
        else:
            self.journal(report)
            follows_outcome = report.marker in self._run.after_outcome
            self._stream.publish(Marked(report.time, report.marker, False, follows_outcome))

    def begin(self, prepared: PreparedRun) -> None:
        """Start a run, at the trigger if there is one. The machine hears `ended` in any case."""
        self._prepared = prepared
        if self._triggers is None:
            self._start(now() + LEAD_SECONDS + 0.1, None)
        else:
            self._gate = StartGate(self._triggers, now())
            self._stream.publish(Marked(now(), f"run/ready/{prepared.run.name}"))

    def end_early(self, reason: str) -> None:
        if self._run:
            time = now() if self._amplifier.is_silent else self._amplifier.newest_time
            self._end(self._run, End(min(time, self._run.scheduler.end), reason))
        elif self._prepared:
            gate, self._gate, self._prepared = self._gate, None, None
            for arrival in gate.release(math.inf) if gate else ():
                self._between_runs.add(arrival)
            self._machine.ended(reason, now())

    def _mark(self, event: Event) -> None:
        """Send and journal a marker, once it has passed the blinding filter."""
        if isinstance(event, Marked):
            marker = Marker(event.time, event.name)
            self._inputs.outlets.mark(marker, event.is_phase)
            self.journal(marker)

    def _hear_trigger(self, event: SourceMarker | Key) -> None:
        is_trigger = self._triggers is not None and self._triggers.hear(event)
        gate = self._gate
        if not (gate and gate.opens_at(event, is_trigger)):
            return
        self._start(event.time, gate.dummies)
        self._dummies_end += gate.dummy_lag
        for arrival in gate.release(math.inf):
            if isinstance(arrival, SourceMarker) and arrival.time < event.time:
                self._between_runs.add(arrival)
            else:
                self._route(arrival, now())
        for note in gate.late_start(now()):
            self.note(note)

    def _tend_triggers(self, time: float) -> None:
        notes = self._triggers.take_notes() if self._triggers else []
        if gate := self._gate:
            notes += gate.reminder(time)
            for arrival in gate.release(time):
                self._between_runs.add(arrival)
        for note in notes:
            self.note(note)

    def _start(self, start: float, dummies: int | None) -> None:
        assert self._prepared
        self._run = run = ActiveRun(self._prepared, self._inputs, self._stream, start)
        self._gate, self._dummies_end = None, start
        self._machine.began(run.scheduler)
        for source in self._inputs.rois.values():
            source.begin(start, dummies)
        run.feed(Start(start), now())
        run.feed(self._offset, now())
        for each in self._inputs.streams:
            run.feed(each.offset, now())
        if self._bad.columns:
            run.feed(self._bad, now())
        self._watch.begin(run)
        if self._is_display_down:
            self._feed_display_state()
        run.keep_schedule(now())

    def _route(self, arrival: Arrival, time: float) -> None:
        run = self._run
        if isinstance(arrival, Note):
            self.note(arrival)
        elif isinstance(arrival, ClockOffset):
            self._offset = arrival
            self._between_runs.add(arrival)
            if run:
                run.feed(arrival, time)
        elif self._gate:
            self._gate.hold(arrival, time)
        elif run is None:
            self._between_runs.add(arrival)
        elif isinstance(arrival, SourceMarker):
            run.feed(arrival, time)
        elif run.holds(arrival, self._offset.offset):
            run.feed_samples(arrival, self._offset.offset, time)
        else:
            before, inside, after = run.split(arrival, self._offset.offset)
            for outside in (before, after):
                if len(outside.stamps):
                    self._between_runs.add(outside)
            if len(inside.stamps):
                run.feed_samples(inside, self._offset.offset, time)

    def _poll_streams(self, time: float) -> None:
        run = self._run
        for stream in self._inputs.streams:
            for arrival in stream.poll(has_run=run is not None):
                if isinstance(arrival, Note):
                    self.note(arrival)
                    continue
                if run:
                    run.feed(arrival, time)
                if run is None or isinstance(arrival, StreamOffset):
                    self._between_runs.add(arrival)

    def _route_reading(self, name: str, reading: RoiReading | Note) -> None:
        run = self._run
        if isinstance(reading, Note):
            self.note(reading)
        elif (
            run
            and (reading.is_placed or reading.time >= self._dummies_end)
            and (volume := run.counters[name].number(reading))
        ):
            run.feed(volume, reading.time)
            self._stream.publish(Roi(name, volume.number, volume.values, volume.motion))
        elif reading.values:
            number = -1 if reading.number is None else reading.number
            self._between_runs.add(volume_of(reading, name, number))

    def _tend_run(self, run: ActiveRun, time: float) -> None:
        run.feed_job_results()
        # An outcome may have come with these samples, and the next phase must not wait for more.
        for note in (*run.keep_schedule(time), *run.take_notes(time)):
            self.note(note)
        if self._amplifier.is_silent:
            run.set_outlets_neutral()
        if run.writer.failure:
            self.end_early(run.writer.failure)
        elif run.has_all_samples:
            if not run.awaits_volumes(time):
                self._end(run, End(run.scheduler.end))
        elif run.has_waited_in_vain(time):
            self._end(run, End(run.scheduler.end, f"{self._amplifier.info.name} stopped sending"))

    def _end(self, run: ActiveRun, end: End) -> None:
        try:
            run.end(end)
            self._watch.end(run)
        finally:
            self._run = self._prepared = None
            self._machine.ended(end.reason, now())
