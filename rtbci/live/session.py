"""A live session, as the main thread sees it: wait, record a run, sum it up, and again."""

import gc
import math
import sys
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from rtbci import events
from rtbci.core.engine import Engine, RunResult
from rtbci.core.sham import Sham
from rtbci.display.choose import DisplayKind, open_display
from rtbci.display.restartable import RestartableDisplay
from rtbci.errors import InputError, RtbciError, listing
from rtbci.live.active_run import ActiveRun
from rtbci.live.checks.session_plan import check_session_plan
from rtbci.live.desk import Desk
from rtbci.live.inputs import connect
from rtbci.live.loop import Loop
from rtbci.live.operator import listen_to_terminal, stop_on_signals
from rtbci.live.plan import SessionPlan
from rtbci.live.results import Results
from rtbci.live.watcher import Watcher, run_line
from rtbci.lsl import now
from rtbci.messages import Note
from rtbci.models import Model
from rtbci.printing import tell
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.recording.entries import Header
from rtbci.recording.environment import describe_environment, one_blas_thread
from rtbci.recording.folders import make_folder, new_run_folder, unused_path
from rtbci.recording.journal import Journal, JournalWriter
from rtbci.recording.model_supply import models_after
from rtbci.recording.reader import JOURNAL_NAME
from rtbci.recording.run import Run
from rtbci.recording.tables import rebuild
from rtbci.rig import Rig
from rtbci.scenes import Answer, Notice
from rtbci.sources.scanner_trigger import TriggerCount

READING_SECONDS = 4.0  # that instructions stay up when no key starts the run
FAREWELL_SECONDS = 1.5


@dataclass(frozen=True)
class SessionOptions:
    """Who is there, and through what."""

    display: DisplayKind
    is_unattended: bool = False
    console_port: int | None = None


def run_session(
    protocol: Protocol, rig: Rig, agenda: SessionPlan, attendance: SessionOptions
) -> list[Run]:
    """Record the agenda's runs. Raise RtbciError if one cannot finish; all up to then is kept."""
    if not agenda.runs:
        tell(f"{agenda.folder}: every run is complete.")
        return []
    has_keyboard = sys.stdin is not None and sys.stdin.isatty()
    has_buttons = attendance.display == "window" or attendance.console_port is not None
    if not (attendance.is_unattended or has_keyboard or has_buttons):
        raise InputError("nothing can start a run here. Use a terminal, --console or --unattended.")
    rig.check_trigger(protocol, has_keys=attendance.display != "none")
    with closing(Watcher(attendance.console_port, agenda.is_blinded)) as watcher:
        if watcher.url:
            tell(f"Console: {watcher.url}")
        try:
            with ExitStack() as cleanup, one_blas_thread():
                session = _Session(protocol, rig, agenda, attendance, watcher, cleanup)
                if has_keyboard and attendance.display != "terminal":
                    listen_to_terminal(session.loop.obey)
                recorded = session.conduct()
        except Exception as error:
            watcher.send(events.Closed(str(error)))
            raise
        watcher.send(events.Closed(""))
    return recorded


class _Session:
    def __init__(
        self,
        protocol: Protocol,
        rig: Rig,
        agenda: SessionPlan,
        attendance: SessionOptions,
        watcher: Watcher,
        cleanup: ExitStack,
    ) -> None:
        self._protocol, self._rig, self._agenda, self._watcher = protocol, rig, agenda, watcher
        self._is_unattended = attendance.is_unattended
        self._has_screen = attendance.display != "none"
        self._to_do = list(agenda.runs)
        self._last: PlannedRun | None = None
        self._models = agenda.models
        # True results would be true feedback, which a sham arm must not get.
        self._results = Results(watcher, wants_charts=protocol.progress and not agenda.is_blinded)
        self._environment = describe_environment()
        opener = partial(open_display, attendance.display, rig.display, protocol)
        self._display = RestartableDisplay(opener, watcher.see, hides_signals=agenda.is_blinded)
        cleanup.callback(self._display.close)
        self._display.send(Notice("Getting ready"))
        self._inputs = connect(protocol, rig, cleanup)
        needed = check_session_plan(protocol, agenda, self._inputs, self._run_models)
        for name, model in self._models.items():
            tell(f"'{name}' starts from {model.origin or 'where it stopped'}.")
        watcher.open(protocol, rig, agenda, self._inputs, needed)

        path = unused_path(make_folder(agenda.folder), "between-runs", ".xdf")
        between_runs = cleanup.enter_context(closing(self._open_journal(path, None, None)))
        triggers = TriggerCount(rig.trigger, protocol.tr) if rig.trigger else None
        self.loop = Loop(self._inputs, self._display, watcher, between_runs, triggers)
        cleanup.enter_context(stop_on_signals(self.loop.events))
        cleanup.callback(self.loop.close)
        self._desk = Desk(self.loop, self._display, agenda.folder / "operator-log.tsv")

    @property
    def _run_models(self) -> dict[str, Model]:
        return self._models | self._inputs.source_filters

    def conduct(self) -> list[Run]:
        while self._to_do:
            choice = self._wait_for_start(self._to_do[0])
            if stop := self._desk.stop:
                raise RtbciError(
                    f"{stop.reason}, before run {self._to_do[0].name}. --resume goes on."
                )
            if choice == "skip":
                del self._to_do[0]
            elif choice == "repeat" and self._last:
                self._to_do.insert(0, self._last)
            elif self._prepare(self._to_do[0]):
                self._record(self._to_do[0])
        self._display.send(Notice("That was all", "Thank you.", charts=self._results.charts))
        if self._has_screen:
            self._desk.wait_seconds(READING_SECONDS if self._results.charts else FAREWELL_SECONDS)
        return self._results.recorded

    def _open_journal(self, path: Path, run: PlannedRun | None, sham: Sham | None) -> JournalWriter:
        header = Header(
            begun=datetime.now().astimezone(),
            participant=self._agenda.participant,
            session=self._agenda.session,
            seed=self._agenda.seed,
            protocol=self._protocol.model_dump(mode="json"),
            rig=self._rig.model_dump(mode="json"),
            run=run,
            agenda=[each.name for each in self._to_do],
            eeg=self._inputs.amplifier.info,
            models=self._run_models,
            sham=sham,
            is_live=True,
            environment=self._environment,
        )
        return JournalWriter(Journal(path, header, self._protocol, now()))

    def _refusals(self, run: PlannedRun) -> dict[str, str]:
        if untrained := [name for name in run.train if name not in self._models]:
            return {"skip": f"Run {run.name} cannot be skipped: it trains '{untrained[0]}'."}
        return {}

    def _wait_for_start(self, run: PlannedRun) -> str:
        since, total = now(), len(self._agenda.runs)
        can_repeat = self._last not in (None, run)
        title = f"Run {max(1, total - len(self._to_do) + 1)} of {total}"
        hint = "" if self._is_unattended else "Press space to start"
        self._display.send(Notice(title, run.instructions, hint, self._results.charts))
        tell(f"{title}: {run.name}." + ("" if self._is_unattended else " Press Enter to start."))
        self._watcher.send(events.Waiting(tuple(map(run_line, self._to_do)), can_repeat))
        is_worth_reading = bool(run.instructions or self._results.charts) and self._has_screen
        seconds = READING_SECONDS * is_worth_reading if self._is_unattended else math.inf
        nothing_yet = {} if can_repeat else {"repeat": "There is no run to repeat."}
        choice = self._desk.wait_for_choice(seconds, self._refusals(run) | nothing_yet, since)
        if choice == "start":
            self._desk.wait(lambda: not self._inputs.amplifier.is_silent)
        return choice

    def _prepare(self, run: PlannedRun) -> bool:
        """Return whether the run can start. If not, an operator may mend the cause and retry."""
        try:
            for source in self._inputs.rois.values():
                source.prepare(run, self._agenda.folder)
        except InputError as error:
            if self._is_unattended:
                raise
            self.loop.warn(f"Run {run.name} has not started: {error}")
            return False
        return True

    def _record(self, run: PlannedRun) -> None:
        inputs, sham = self._inputs, self._agenda.sham_for(run)
        engine = Engine(self._protocol, run, inputs.amplifier.info, self._run_models, sham)
        folder = new_run_folder(self._agenda.folder, run.name)
        with closing(self._open_journal(folder / JOURNAL_NAME, run, sham)) as writer:
            for warning in inputs.amplifier.warnings:
                writer.add(Note(now(), warning))
            gc.freeze()  # a full collection of all that is loaded would cost a tick 50 ms
            if self._rig.trigger:
                self._display.send(Notice("Get ready", "The scanner is about to start."))
                tell(f"Waiting for {self._rig.trigger}. Start the scanner.")
            parts = (self._protocol, run, engine, writer, inputs, self._display, self._watcher)
            self.loop.begin(run.name, partial(ActiveRun, *parts))
            ended, wish = self._desk.wait_for_end(self._refusals(run))
            gc.unfreeze()
            if ended.has_begun:
                self._display.send(Notice("Rest a moment"))
                self._watcher.send(events.State("summing up"))
                # Training happens here, on this thread, while the loop goes on recording.
                writer.add(outcome := engine.outcome())
                unasked = [] if ended.reason else self._ask(run, writer)
        if ended.has_begun:
            self._conclude(run, folder, ended.reason, wish, outcome, unasked)
        else:
            self._withdraw(run, folder, wish)

    def _conclude(
        self,
        run: PlannedRun,
        folder: Path,
        reason: str,
        wish: str,
        outcome: RunResult,
        unasked: list[str],
    ) -> None:
        """Sum up a run whose journal is closed. `reason` says why it ended early, if it did."""
        self._results.add(run, rebuild(folder))
        for source in self._inputs.rois.values():
            for line in source.finish(folder, is_complete=not reason):
                tell(line)
        if reason and not wish:
            raise RtbciError(
                f"{folder}: the run did not finish: {reason}. "
                "What it recorded is saved, and --resume goes on from here."
            ) from (self._desk.stop.error if self._desk.stop else None)
        if not reason:
            self._models = models_after(self._protocol, run, outcome, folder)
        if unasked and self._desk.stop:
            raise RtbciError(
                f"{folder}: the run is complete, but was {self._desk.stop.reason} before the "
                f"answers to {listing(unasked)}. Ask for them now: rtbci will not ask again."
            )
        if wish != "repeat":
            self._last = self._to_do.pop(0)

    def _withdraw(self, run: PlannedRun, folder: Path, wish: str) -> None:
        """Forget a run that ended before its trigger. Its journal holds no sample."""
        with suppress(OSError):
            (folder / JOURNAL_NAME).unlink()
            folder.rmdir()
        if stop := self._desk.stop:
            raise RtbciError(
                f"{stop.reason}, before run {run.name}. --resume goes on."
            ) from stop.error
        if wish == "skip":
            del self._to_do[0]

    def _ask(self, run: PlannedRun, writer: JournalWriter) -> list[str]:
        """Put the run's questions. Return those that a stop has left without an answer."""
        unasked = []
        for name in run.ask:
            answer = None
            if self._has_screen and not (self._is_unattended or self._desk.stop):
                self._watcher.send(events.State("asking"))
                question = self._protocol.questions[name].order(name)
                scanner_key = self._rig.trigger and self._rig.trigger.key
                answer = self._desk.ask(replace(question, ignored_key=scanner_key or ""))
            writer.add(answer or Answer(now(), name, None))
            if self._desk.stop and not answer:
                unasked.append(name)
        return unasked
