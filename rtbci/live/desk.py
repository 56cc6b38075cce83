"""The main thread's dealings with people: it waits for them, and passes on what they want."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from queue import Empty

from rtbci.controls import Command
from rtbci.display.restartable import RestartableDisplay
from rtbci.errors import RtbciError
from rtbci.live.events import Ended, Event, Stop
from rtbci.live.loop import Loop
from rtbci.live.operator import pass_on_line
from rtbci.lsl import now
from rtbci.messages import Note
from rtbci.printing import tell
from rtbci.recording.tables import append_row
from rtbci.scenes import Answer, Failed, Key, Question, Typed

START_KEYS = ("space", "return")
_EARLY_ENDS = {"repeat": "the operator repeats it", "skip": "the operator skipped it"}


class Desk:
    def __init__(self, loop: Loop, display: RestartableDisplay, log: Path) -> None:
        self._loop = loop
        self._display = display
        self._log = log
        self.stop: Stop | None = None

    def wait(self, is_over: Callable[[], bool]) -> None:
        while not (is_over() or self.stop):
            self._next_event()

    def wait_seconds(self, seconds: float) -> None:
        deadline = now() + seconds
        self.wait(lambda: now() >= deadline)

    def wait_for_choice(self, seconds: float, refusals: dict[str, str], since: float) -> str:
        """Return `start`, `repeat` or `skip`, or `stop`. After `seconds` it is `start`."""
        while not self.stop and (now() < since + seconds or not self._loop.events.empty()):
            event = self._next_event()
            if not isinstance(event, Key | Command) or event.time < since:
                continue  # what was meant for the run before must not decide about this one
            if isinstance(event, Key) and event.name in START_KEYS:
                return "start"
            if isinstance(event, Command) and event.action == "start":
                return "start"
            if wish := self._wish_in(event, refusals):
                return wish
        return "stop" if self.stop else "start"

    def wait_for_end(self, refusals: dict[str, str]) -> tuple[Ended, str]:
        """Return how the run ended, and `repeat` or `skip` if the operator ended it for that."""
        wish = ""
        while not isinstance(event := self._next_event(), Ended):
            if isinstance(event, Key) and event.name in START_KEYS and self._loop.is_paused:
                self._loop.obey(Command(event.time, "start"))
            elif not wish and (wish := self._wish_in(event, refusals)):
                self._loop.stop_run(_EARLY_ENDS[wish])
        return event, wish

    def ask(self, question: Question) -> Answer | None:
        """Return the participant's answer, or None if the operator skips the question."""
        self._display.send(question)
        while not self.stop:
            event = self._next_event()
            if isinstance(event, Answer) and event.question == question.name:
                return event
            if self._wish_in(event, {"repeat": "Skip the questions first."}):
                break
        return None

    def _wish_in(self, event: Event | None, refusals: dict[str, str]) -> str:
        if not (isinstance(event, Command) and event.action in _EARLY_ENDS):
            return ""
        if refusal := refusals.get(event.action):
            self._loop.warn(refusal)
            return ""
        return event.action

    def _next_event(self) -> Event | None:
        """Return what happens next, once all that needs no decision has been dealt with."""
        try:
            event = self._loop.events.get(timeout=0.1)
        except Empty:
            return None
        match event:
            case Note(_, text, level):
                self._report(level, text)
            case Typed(_, line):
                pass_on_line(line, self._loop.obey)
            case Command(_, action, text):
                self._report(action, text)
                if action == "stop":
                    self._halt(Stop("stopped by the operator"))
            case Key(_, "escape"):
                self._halt(Stop("stopped with Escape"))
            case Failed() if not self.stop:
                self._revive_display()
            case Stop():
                self._halt(event)
        return event

    def _halt(self, stop: Stop) -> None:
        self.stop = self.stop or stop
        self._loop.stop_run(stop.reason)

    def _report(self, what: str, text: str) -> None:
        tell(f"{what.capitalize()}: {text}" if text else f"{what.capitalize()}.")
        when = datetime.now().astimezone().isoformat(timespec="seconds")
        with suppress(OSError):  # the journals have it too, and report a failing disk
            append_row(self._log, {"time": when, "what": what, "text": text})

    def _revive_display(self) -> None:
        try:
            self._display.revive()
        except RtbciError as error:
            self._halt(Stop(f"the display could not be brought back ({error})", error))
        else:
            self._loop.display_is_back()
