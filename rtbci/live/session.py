"""A live session, as the main thread sees it: wait, record a run, sum it up, and again."""

import gc
import sys
from contextlib import ExitStack, closing
from datetime import datetime
from functools import partial
from pathlib import Path
from queue import Empty

from rtbci.core.conductor import LEAD_SECONDS
from rtbci.core.engine import Engine
from rtbci.display.choose import DisplayKind, open_display
from rtbci.errors import InputError, RtbciError
from rtbci.live.agenda import Agenda
from rtbci.live.digest import digest
from rtbci.live.events import Ended, Event, Stop
from rtbci.live.loop import Loop
from rtbci.live.model_supply import models_after
from rtbci.live.operator import listen_for_enter, stop_on_signals, tell
from rtbci.live.progress import progress_charts
from rtbci.live.relay import Relay
from rtbci.live.scribe import Scribe
from rtbci.live.take import Take
from rtbci.live.wiring import connect
from rtbci.lsl import now
from rtbci.messages import Note
from rtbci.preflight.disk import check_disk
from rtbci.preflight.findings import enforce
from rtbci.preflight.signal import check_dead
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.recording.entries import Header
from rtbci.recording.environment import describe_environment, one_blas_thread
from rtbci.recording.folders import make_folder, new_run_folder, unused_path
from rtbci.recording.journal import Journal
from rtbci.recording.reader import JOURNAL_NAME
from rtbci.recording.run import Run
from rtbci.recording.tables import rebuild
from rtbci.rig import Rig
from rtbci.scenes import Chart, Failed, Key, Notice

START_KEYS = ("space", "return")
READING_SECONDS = 4.0  # that instructions stay up when no key starts the run
FAREWELL_SECONDS = 1.5


def run_session(
    protocol: Protocol, rig: Rig, agenda: Agenda, display: DisplayKind, unattended: bool
) -> list[Run]:
    """Record the agenda's runs. Raise RtbciError if one cannot finish; all up to then is kept."""
    if not agenda.runs:
        tell(f"{agenda.folder}: every run is complete.")
        return []
    has_keyboard = sys.stdin is not None and sys.stdin.isatty()
    if not (unattended or has_keyboard or display == "window"):
        raise InputError("no keyboard can start a run here. Use a terminal, or add --unattended.")
    with ExitStack() as cleanup, one_blas_thread():
        session = _Session(protocol, rig, agenda, display, unattended, cleanup)
        if has_keyboard and display != "terminal" and not unattended:
            listen_for_enter(session.loop.events)
        return session.conduct()


class _Session:
    def __init__(
        self,
        protocol: Protocol,
        rig: Rig,
        agenda: Agenda,
        display: DisplayKind,
        unattended: bool,
        cleanup: ExitStack,
    ) -> None:
        self._protocol, self._rig, self._agenda = protocol, rig, agenda
        self._unattended, self._is_watched = unattended, display != "none"
        self._stop: Stop | None = None
        self._to_do = [run.name for run in agenda.runs]
        self._display = cleanup.enter_context(
            closing(Relay(partial(open_display, display, rig.display, protocol)))
        )
        self._display.send(Notice("Getting ready"))
        self._inputs = connect(protocol, rig, cleanup)
        self._environment = describe_environment()
        self._models, self._charts = agenda.models, tuple[Chart, ...]()
        amplifier = self._inputs.amplifier
        # Only now are the models' own channels known.
        named = Engine(protocol, agenda.runs[0], amplifier.info, self._models).named_columns
        enforce([check_dead(self._inputs.quality, amplifier.info, named)])
        seconds = sum(run.duration for run in agenda.runs)
        amplifier.warnings += enforce([check_disk(agenda.folder, amplifier.info, seconds)])
        for name, model in self._models.items():
            tell(f"'{name}' starts from {model.origin or 'where it stopped'}.")
        path = unused_path(make_folder(agenda.folder), "between-runs", ".xdf")
        between_runs = cleanup.enter_context(closing(self._open_journal(path, None)))
        self.loop = Loop(self._inputs, self._display, between_runs)
        cleanup.enter_context(stop_on_signals(self.loop.events))
        cleanup.callback(self.loop.close)
        for warning in amplifier.warnings:
            tell(f"Warning: {warning}")

    def conduct(self) -> list[Run]:
        recorded = []
        for number, run in enumerate(self._agenda.runs, start=1):
            self._wait_for_start(run, f"Run {number} of {len(self._agenda.runs)}")
            if self._stop:
                raise RtbciError(f"{self._stop.reason}, before run {run.name}. --resume goes on.")
            recorded.append(self._record(run))
            if self._protocol.progress and (run.feedback or run.train or self._charts):
                self._charts = progress_charts([each.summary for each in recorded])
        self._display.send(Notice("That was all", "Thank you.", charts=self._charts))
        if self._is_watched:
            self._wait(READING_SECONDS if self._charts else FAREWELL_SECONDS)
        return recorded

    def _open_journal(self, path: Path, run: PlannedRun | None) -> Scribe:
        header = Header(
            begun=datetime.now().astimezone(),
            participant=self._agenda.participant,
            session=self._agenda.session,
            seed=self._agenda.seed,
            protocol=self._protocol.model_dump(mode="json"),
            rig=self._rig.model_dump(mode="json"),
            run=run,
            agenda=self._to_do,
            eeg=self._inputs.amplifier.info,
            models=self._models,
            is_live=True,
            environment=self._environment,
        )
        return Scribe(Journal(path, header, self._protocol, now()))

    def _next_event(self) -> Event | None:
        """Return what happens next, once warnings and wishes to stop have been dealt with."""
        event: Event | None
        try:
            event = self.loop.events.get(timeout=0.1)
        except Empty:
            return None
        if isinstance(event, Note):
            tell(f"Warning: {event.text}")
        elif isinstance(event, Key) and event.name == "escape":
            event = Stop("stopped with Escape")
        elif isinstance(event, Failed) and not self._stop:
            event = self._revive_display()
        if isinstance(event, Stop):
            self._stop = self._stop or event
            self.loop.stop_run(event.reason)
        return event

    def _revive_display(self) -> Stop | None:
        try:
            self._display.revive()
        except RtbciError as error:
            return Stop(f"the display could not be brought back ({error})", error)
        self.loop.display_is_back()
        return None

    def _wait(self, seconds: float) -> None:
        deadline = now() + seconds
        while now() < deadline and not self._stop:
            self._next_event()

    def _wait_for_start(self, run: PlannedRun, title: str) -> None:
        shown_at = now()
        hint = "" if self._unattended else "Press space to start"
        self._display.send(Notice(title, run.instructions, hint, self._charts))
        tell(f"{title}: {run.name}." + ("" if self._unattended else " Press Enter to start."))
        while not self.loop.events.empty():
            self._next_event()
        if self._unattended:
            is_worth_reading = (run.instructions or self._charts) and self._is_watched
            self._wait(READING_SECONDS if is_worth_reading else 0.0)
        while not (self._unattended or self._stop):
            event = self._next_event()
            if isinstance(event, Key) and event.name in START_KEYS and event.time >= shown_at:
                break
        while self._inputs.amplifier.is_silent and not self._stop:
            self._next_event()

    def _record(self, run: PlannedRun) -> Run:
        amplifier, outlets = self._inputs.amplifier, self._inputs.outlets
        engine = Engine(self._protocol, run, amplifier.info, self._models)
        folder = new_run_folder(self._agenda.folder, run.name)
        with closing(self._open_journal(folder / JOURNAL_NAME, run)) as scribe:
            for warning in amplifier.warnings:
                scribe.add(Note(now(), warning))
            gc.freeze()  # a full collection of all that is loaded would cost a tick 50 ms
            start = now() + LEAD_SECONDS + 0.1
            self.loop.begin(
                Take(self._protocol, run, engine, scribe, amplifier, self._display, outlets, start)
            )
            while not isinstance(ended := self._next_event(), Ended):
                pass
            gc.unfreeze()
            self._display.send(Notice("Rest a moment"))
            # Training happens here, on this thread, while the loop goes on recording.
            scribe.add(outcome := engine.outcome())
        recorded = rebuild(folder)
        tell(digest(recorded))
        if ended.reason:
            raise RtbciError(
                f"{folder}: the run did not finish: {ended.reason}. "
                "What it recorded is saved, and --resume goes on from here."
            ) from (self._stop.error if self._stop else None)
        self._models = models_after(self._protocol, run, outcome, folder)
        self._to_do = self._to_do[1:]
        return recorded
