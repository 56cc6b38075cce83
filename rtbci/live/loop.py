"""The processing thread. It waits for the amplifier, and for nothing else."""

import math
import threading
from collections.abc import Callable
from queue import SimpleQueue

from rtbci.controls import Command
from rtbci.core.bad_channels import mark_channel
from rtbci.core.scheduler import LEAD_SECONDS
from rtbci.display.base import Display
from rtbci.errors import InputError
from rtbci.events import BadChannels, EegReceived, Roi, State
from rtbci.live.active_run import ActiveRun
from rtbci.live.events import Ended, Event, Stop
from rtbci.live.inputs import Inputs
from rtbci.live.start_gate import StartGate
from rtbci.live.watcher import Watcher
from rtbci.lsl import now
from rtbci.messages import (
    ClockOffset,
    DisplayState,
    End,
    MarkedBad,
    Marker,
    Note,
    Samples,
    SourceMarker,
    Start,
    Volume,
)
from rtbci.recording.entries import Row, Stream
from rtbci.recording.journal import JournalWriter
from rtbci.scenes import CHIME, Answer, Failed, Key, Onset, Shown, Typed
from rtbci.sources.base import RoiReading
from rtbci.sources.eeg.amplifier import Arrival
from rtbci.sources.scanner_trigger import TriggerCount

LONGEST_WAIT_SECONDS = 0.05  # for samples, before the schedule and the display are tended
END_GRACE_SECONDS = 5.0  # how long a run that is over waits for its last samples
OLD_DATA_SECONDS = 0.25


class Loop:
    """Every sample goes to the present run or, between runs, to a journal of its own."""

    def __init__(
        self,
        inputs: Inputs,
        display: Display,
        watcher: Watcher,
        between_runs: JournalWriter,
        triggers: TriggerCount | None,
    ) -> None:
        self.events: SimpleQueue[Event] = SimpleQueue()  # for the main thread
        self._amplifier, self._rois, self._outlets = inputs.amplifier, inputs.rois, inputs.outlets
        self._display, self._watcher = display, watcher
        self._bad = MarkedBad(())
        self._between_runs = between_runs
        self._offset = inputs.amplifier.clock_offset
        between_runs.add(self._offset)
        self._commands: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._take: ActiveRun | None = None
        self._triggers = triggers
        self._ready: StartGate | None = None
        self._dummies_end = math.inf
        self._is_behind = False
        self._is_closing = False
        self._thread = threading.Thread(target=self._run, name="processing", daemon=True)
        self._thread.start()

    def begin(self, name: str, make_take: Callable[[float], ActiveRun]) -> None:
        """Start a run, at the trigger if there is one. An `Ended` event follows in any case."""
        self._commands.put(lambda: self._get_ready(name, make_take))

    @property
    def is_paused(self) -> bool:
        take = self._take
        return take is not None and take.scheduler.state == "paused"

    def obey(self, command: Command) -> None:
        """Journal a command. What is not for this thread to do comes out as an event."""
        self._commands.put(lambda: self._obey(command))

    def warn(self, text: str) -> None:
        self._commands.put(lambda: self._note(Note(now(), text)))

    def _obey(self, command: Command) -> None:
        take = self._take
        try:
            if command.action in ("bad", "good"):
                self._mark_channel(command.text, is_bad=command.action == "bad")
            elif command.action == "pause" and any(s.is_localizing for s in self._rois.values()):
                raise InputError("A localizer cannot pause: its model needs the planned times.")
            elif command.action == "pause" and not (take and take.scheduler.pause()):
                raise InputError("There is no next trial to hold back, so there is no pause.")
            elif command.action == "start" and take:
                take.scheduler.go_on(now())
        except InputError as error:
            self._note(Note(command.time, str(error)))
            return
        self._writer.add(command)
        self._watcher.send(command)
        self.events.put(command)

    def _mark_channel(self, name: str, is_bad: bool) -> None:
        self._bad = mark_channel(self._bad, name, is_bad, self._amplifier.info)
        self._watcher.send(BadChannels(self._bad.columns))
        if self._take:
            self._take.feed(self._bad, now())

    def display_is_back(self) -> None:
        self._commands.put(lambda: self._set_display(is_down=False))

    def _set_display(self, is_down: bool) -> None:
        if self._take:
            self._take.feed(DisplayState(is_down), now())
        if not is_down:
            self._note(Note(now(), "The display is back."))

    def stop_run(self, reason: str) -> None:
        self._commands.put(lambda: self._end_early(reason))

    def close(self) -> None:
        self._is_closing = True
        self._thread.join()

    def _run(self) -> None:
        while not self._is_closing:
            self._guarded(self._turn)
        self._guarded(lambda: self._end_early("rtbci was closed"))

    def _guarded(self, action: Callable[[], None]) -> None:
        # A fault in one signal ends the run in good order, and the recording goes on.
        try:
            action()
        except Exception as error:
            reason = _failure(error)
            self.events.put(Stop(reason, error))
            if self._take or self._ready:
                self._guarded(lambda: self._end_early(reason))
            threading.Event().wait(LONGEST_WAIT_SECONDS)

    def _turn(self) -> None:
        while not self._commands.empty():
            self._commands.get()()
        wanted, timeout = round(self._amplifier.info.rate), LONGEST_WAIT_SECONDS
        if take := self._take:
            wanted = take.engine.samples_missing
            timeout = min(timeout, max(take.next_marker_time - now(), 0.0))
        arrivals = self._amplifier.pull(1 if self._ready else wanted, timeout)
        time = now()
        if take:
            # First, since after a stall the phases must precede their samples.
            for note in take.keep_schedule(time):
                self._note(note)
        if self._amplifier.info.clean:  # a volume's marker must precede its samples
            arrivals.sort(key=lambda arrival: not isinstance(arrival, SourceMarker))
        for arrival in arrivals:
            self._route(arrival, time)
            if isinstance(arrival, SourceMarker):
                self._hear_trigger(arrival)
            elif isinstance(arrival, Samples) and self._watcher.url:  # after the tick has left
                newest = float(arrival.stamps[-1]) + self._offset.offset
                self._watcher.send(EegReceived(newest, arrival.data.tobytes()))
        for name, source in self._rois.items():
            for reading in source.poll():
                self._route_reading(name, reading)
        self._hear_display()
        self._tend_triggers(time)
        for news in (*self._outlets.news(), *self._watcher.poll()):
            if isinstance(news, Note):
                self._note(news)
            else:
                self._obey(news)
        if failure := self._between_runs.failure:
            self._between_runs.failure = ""
            self.events.put(Stop(failure))
        if self._take:
            self._take.take_results(time)
            self._watch(self._take, time)
        if self._take:  # it may just have ended
            self._take.use_spare_time()

    def _get_ready(self, name: str, make_take: Callable[[float], ActiveRun]) -> None:
        if self._triggers is None:
            self._begin(make_take, now() + LEAD_SECONDS + 0.1, None)
            return
        self._ready = StartGate(make_take, self._triggers, now())
        self._outlets.mark(marker := Marker(now(), f"run/ready/{name}"))
        self._between_runs.add(marker)
        self._watcher.send(State("awaiting trigger"))

    def _hear_trigger(self, event: SourceMarker | Key) -> None:
        is_trigger = self._triggers is not None and self._triggers.hear(event)
        gate = self._ready
        if not (gate and gate.opens_at(event, is_trigger)):
            return
        self._begin(gate.make_take, event.time, gate.dummies)
        self._dummies_end += gate.dummy_lag
        for arrival in gate.release(math.inf):
            if isinstance(arrival, SourceMarker) and arrival.time < event.time:
                self._between_runs.add(arrival)
            else:
                self._route(arrival, now())
        for note in gate.late_start(now()):
            self._note(note)

    def _tend_triggers(self, time: float) -> None:
        notes = self._triggers.take_news() if self._triggers else []
        if gate := self._ready:
            notes += gate.reminder(time)
            for arrival in gate.release(time):
                self._between_runs.add(arrival)
        for note in notes:
            self._note(note)

    def _begin(
        self, make_take: Callable[[float], ActiveRun], start: float, dummies: int | None
    ) -> None:
        try:
            self._take = take = make_take(start)
        except Exception as error:
            if not self._ready:  # else `_end_early` answers
                self.events.put(Stop(_failure(error), error))
                self.events.put(Ended(_failure(error), has_begun=False))
            raise
        self._ready, self._dummies_end = None, start
        for source in self._rois.values():
            source.begin(start, dummies)
        take.feed(Start(start), now())
        take.feed(self._offset, now())
        if self._bad.columns:
            take.feed(self._bad, now())
        take.keep_schedule(now())

    def _route(self, arrival: Arrival, time: float) -> None:
        take = self._take
        if isinstance(arrival, Note):
            self._note(arrival)
        elif isinstance(arrival, ClockOffset):
            self._offset = arrival
            self._between_runs.add(arrival)
            if take:
                take.feed(arrival, time)
        elif self._ready:
            self._ready.hold(arrival, time)
        elif take is None:
            self._between_runs.add(arrival)
        elif isinstance(arrival, SourceMarker) or take.holds(arrival, self._offset.offset):
            take.feed(arrival, time)
        else:
            before, inside, after = take.split(arrival, self._offset.offset)
            for outside in (before, after):
                if len(outside.stamps):
                    self._between_runs.add(outside)
            if len(inside.stamps):
                take.feed(inside, time)

    def _route_reading(self, name: str, reading: RoiReading | Note) -> None:
        take = self._take
        if isinstance(reading, Note):
            self._note(reading)
        elif (
            take
            and (reading.is_placed or reading.time >= self._dummies_end)
            and (volume := take.counters[name].number(reading))
        ):
            take.feed(volume, reading.time)
            self._watcher.send(Roi(name, volume.number, volume.values, volume.motion))
        elif reading.values:
            number = -1 if reading.number is None else reading.number
            self._between_runs.add(
                Volume(reading.time, name, number, reading.values, reading.motion)
            )

    def _hear_display(self) -> None:
        take = self._take
        for report in self._display.poll():
            match report:
                case Key():
                    self._hear_trigger(report)
                    self._writer.add(report)
                    self.events.put(report)
                case Typed() | Answer():
                    self.events.put(report)
                case Failed():
                    self._set_display(is_down=True)
                    self._note(Note(now(), f"{report.reason} Trying to open it again."))
                    self.events.put(report)
                case Onset() if take:
                    take.writer.add(report)
                    # Beside the real signals, the times of rewards would give sham away.
                    if not (self._watcher.is_blinded and report.marker == CHIME.marker):
                        take.mark(Marker(report.time, report.marker))
                case Shown(time, tick) if take:
                    take.writer.add(Row(Stream.SHOWN, time, (tick,)))

    def _watch(self, take: ActiveRun, time: float) -> None:
        for counter in take.counters.values():
            for note in counter.news(min(time, take.scheduler.end)):
                self._note(note)
        for note in take.engine.take_notes(time):
            self._note(note)
        if take.writer.failure:
            self._end_early(take.writer.failure)
        elif take.has_all_samples:
            if not take.awaits_volumes(time):
                self._end(End(take.scheduler.end))
        elif time > take.scheduler.end + END_GRACE_SECONDS:
            self._end(End(take.scheduler.end, f"{self._amplifier.info.name} stopped sending"))
        is_behind = take.newest_age > self._amplifier.usual_age + OLD_DATA_SECONDS
        if is_behind and not self._is_behind:
            text = f"The EEG is {take.newest_age:.1f} s old. Feedback waits for fresh samples."
            self._note(Note(time, text))
        self._is_behind = is_behind
        if take.has_gone_neutral():
            text = "The feedback has had no value for a while. Check the electrodes and the inputs."
            self._note(Note(time, text))

    @property
    def _writer(self) -> JournalWriter:
        return self._take.writer if self._take else self._between_runs

    def _note(self, note: Note) -> None:
        self._writer.add(note)
        if note.level == "warning":  # the console shows that as a state, and a note as an alarm
            self._watcher.send(note)
        self.events.put(note)

    def _end_early(self, reason: str) -> None:
        if ready := self._ready:
            self._ready = None
            for arrival in ready.release(math.inf):
                self._between_runs.add(arrival)
            self.events.put(Ended(reason, has_begun=False))
        elif self._take:
            time = now() if self._amplifier.is_silent else self._amplifier.newest_time
            self._end(End(min(time, self._take.scheduler.end), reason))

    def _end(self, end: End) -> None:
        take, self._take = self._take, None
        try:
            if take:
                take.end(end)
        finally:
            self.events.put(Ended(end.reason))


def _failure(error: Exception) -> str:
    return f"processing failed with {type(error).__name__}: {error}"
