"""The processing thread. It waits for the amplifier, and for nothing else."""

import threading
from collections.abc import Callable, Sequence
from queue import SimpleQueue

from rtbci.controls import Command, parse_command
from rtbci.display.base import Display
from rtbci.errors import InputError
from rtbci.events import (
    BadChannels,
    Left,
    Parameters,
    Piped,
    Refused,
    Request,
    State,
    Stop,
    Told,
    Watched,
)
from rtbci.live.active_run import PreparedRun
from rtbci.live.focus import FocusKeeper
from rtbci.live.machine import (
    Action,
    Begin,
    CheckAgain,
    Close,
    EndRun,
    Prepare,
    Save,
    SessionMachine,
    SumUp,
    Withdraw,
)
from rtbci.live.recorder import LONGEST_WAIT_SECONDS, Recorder
from rtbci.live.stream import Client, EventStream
from rtbci.lsl import now
from rtbci.messages import MarkedBad, Note, SetParameter
from rtbci.scenes import Answer, Failed, Focus, Frozen, Key, Notice, Onset, Question, Shown, Typed

# Work that would hold up a tick. A Failed asks for the display to be opened again.
SlowWork = Prepare | Withdraw | SumUp | Save | CheckAgain | Answer | Close | Failed


class Loop:
    """Runs the processing thread, the only one that calls the recorder and the state machine.

    Each turn records the samples that have come, then passes requests and the display's reports
    to the machine, and carries out its actions. Slow ones go to `slow_work`, for the thread that
    called `run_session`. That thread answers through `call`.
    """

    def __init__(
        self,
        machine: SessionMachine,
        recorder: Recorder,
        display: Display,
        stream: EventStream,
        clients: Sequence[Client],
        focus: FocusKeeper,
    ) -> None:
        self.slow_work: SimpleQueue[SlowWork] = SimpleQueue()
        self._machine, self._recorder, self._focus = machine, recorder, focus
        self._display, self._stream, self._clients = display, stream, clients
        self._calls: SimpleQueue[Callable[[float], None]] = SimpleQueue()
        self._prepared: PreparedRun | None = None
        self._is_closing = False
        self._thread = threading.Thread(target=self._run, name="processing", daemon=True)
        self._thread.start()

    def call(self, function: Callable[[float], None]) -> None:
        """Have the processing thread call `function` with the time. Any thread may ask."""
        self._calls.put(function)

    def hand_over(self, run: PreparedRun, is_localizer: bool) -> None:
        """Answer `Prepare`."""
        self._prepared = run
        self.call(lambda time: self._machine.prepared(str(run.folder), is_localizer, time))

    def close(self) -> None:
        self._is_closing = True
        self._thread.join()

    def _run(self) -> None:
        while not self._is_closing:
            self._guarded(self._turn)
        self._guarded(lambda: self._recorder.end_early("rtbci was closed"))

    def _guarded(self, work: Callable[[], None]) -> None:
        # A fault in one signal ends the run in good order, and the recording goes on.
        try:
            work()
        except Exception as error:
            reason = f"processing failed with {type(error).__name__}: {error}"
            self._machine.halt(Stop(reason, error), now())
            if self._recorder.has_run:
                self._guarded(lambda: self._recorder.end_early(reason))
            threading.Event().wait(LONGEST_WAIT_SECONDS)

    def _turn(self) -> None:
        self._act()
        while not self._calls.empty():
            self._calls.get()(now())
            self._act()
        self._recorder.record()
        self._act()
        self._hear_display()
        for client in self._clients:
            for request in client.poll():
                self._take(request)
        self._machine.advance(now(), self._recorder.has_eeg)
        self._act()
        self._recorder.use_spare_time()

    def _take(self, request: Request) -> None:
        match request:
            case Command():
                self._machine.command(request, now())
            case Stop():
                self._machine.halt(request, now())
            case Left():
                self._machine.lose_operator()
            case Watched(is_open):
                self._machine.watch(is_open, now())
            case Piped():
                self._machine.never_wait_for_console()
            case Note():
                self._recorder.note(request)
        self._act()

    def _hear_display(self) -> None:
        for report in self._display.poll():
            match report:
                case Onset() | Shown():
                    self._recorder.take_report(report)
                case Key():
                    self._recorder.take_key(report)
                    self._machine.key(report, now())
                case Answer():
                    self._machine.answer(report, now())
                case Typed(time, line):
                    try:
                        self._take(parse_command(line, time))
                    except InputError as error:
                        self._stream.publish(Told(str(error)))
                case Focus():
                    self._focus.hear(report, now())
                case Frozen():
                    self._recorder.take_freeze(report)
                case Failed(reason):
                    self._recorder.set_display(is_down=True)
                    text = f"{reason} Trying to open it again."
                    self._recorder.note(Note(now(), text, about=("display",)))
                    if not self._machine.stop:
                        self.slow_work.put(report)
            self._act()

    def _act(self) -> None:
        while self._machine.actions:
            self._carry_out(self._machine.actions.popleft())

    def _carry_out(self, action: Action) -> None:
        match action:
            case Command():
                self._recorder.journal(action)
                self._stream.publish(action)
                self._focus.after_command()
            case State():
                self._focus.enter(action.stage)
                self._stream.publish(action)
            case Refused() | Parameters():
                self._stream.publish(action)
            case Notice() | Question():
                self._stream.show(action)
            case MarkedBad():
                self._stream.publish(BadChannels(action.columns))
                self._recorder.mark_bad(action)
            case SetParameter():
                self._recorder.set_parameter(action)
            case Begin():
                assert self._prepared
                self._recorder.begin(self._prepared)
            case EndRun(reason):
                self._recorder.end_early(reason)
            case _:
                self.slow_work.put(action)
