"""Opens a live session, and does its slow work: building, summing up and saving each run."""

import gc
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue

from msgspec.structs import replace

from rtbci.classifiers.client import LiveClassifiers
from rtbci.core.engine import Engine, RunResult
from rtbci.core.sham import Sham
from rtbci.display.choose import DisplayKind, open_display
from rtbci.display.restartable import RestartableDisplay
from rtbci.errors import InputError, RtbciError
from rtbci.events import (
    Check,
    Checked,
    Closed,
    Event,
    Localized,
    Opened,
    Parameters,
    Seen,
    Stop,
    Told,
)
from rtbci.live.active_run import PreparedRun
from rtbci.live.between_runs_watch import BetweenRunsWatch
from rtbci.live.checks.again import RepeatedPreflight
from rtbci.live.checks.devices import dose_so_far, limit_warnings, open_devices
from rtbci.live.checks.session_plan import check_session_plan
from rtbci.live.focus import FocusKeeper
from rtbci.live.inputs import connect
from rtbci.live.loop import Loop
from rtbci.live.machine import (
    CheckAgain,
    Close,
    Prepare,
    Save,
    SessionFacts,
    SessionMachine,
    SumUp,
    Withdraw,
)
from rtbci.live.muscle_watch import MuscleWatch
from rtbci.live.operator_log import OperatorLog, read_log
from rtbci.live.plan import SessionPlan
from rtbci.live.recorder import Recorder
from rtbci.live.stream import Client, EventStream
from rtbci.lsl import now
from rtbci.messages import Note
from rtbci.models import Model
from rtbci.protocol.plan import PlannedRun, planned_anew
from rtbci.recording.baseline_supply import check_baselines_for, up_to_date
from rtbci.recording.driver import Driver
from rtbci.recording.entries import Header
from rtbci.recording.environment import describe_environment, one_blas_thread
from rtbci.recording.folders import make_folder, new_run_folder, unused_path
from rtbci.recording.journal import Journal, JournalFailed, JournalWriter
from rtbci.recording.model_supply import models_after
from rtbci.recording.order import next_order
from rtbci.recording.reader import JOURNAL_NAME
from rtbci.recording.run import Run
from rtbci.recording.tables import rebuild
from rtbci.results.charts import progress_charts
from rtbci.results.overview import Result, describe_columns, earlier_results, result_of
from rtbci.rig import Rig
from rtbci.scenes import Answer, Failed, Notice, ProgressChart
from rtbci.signals.summary import signal_warnings
from rtbci.sources.fmri.folder.rois import ROIS_FOLDER
from rtbci.sources.scanner_trigger import TriggerCount


@dataclass(frozen=True)
class SessionOptions:
    display: DisplayKind
    is_unattended: bool = False  # runs then start by themselves, and no questions are asked


class SessionStopped(RtbciError):
    """A session was stopped with runs left to do. If a fault stopped it, that is the cause."""


def run_session(
    rig: Rig,
    plan: SessionPlan,
    options: SessionOptions,
    clients: Sequence[Client],
) -> list[Run]:
    """Record the planned runs, and return when the session is over.

    This prints nothing, reads no keyboard and handles no signal: `clients` hear the session's
    events, and give its commands. If a run cannot finish, RtbciError is raised, and all that was
    recorded until then is kept.
    """
    columns = list(plan.protocol.columns())
    stream = EventStream(plan.is_blinded, set(map(columns.index, plan.hidden_columns)))
    session = None
    try:
        with ExitStack() as cleanup, one_blas_thread():
            session = _LiveSession(rig, plan, options, stream, clients, cleanup)
            runs = session.work()
    except Exception as error:
        for warning in () if session else plan.warnings:  # a rescued run is named only this once
            stream.publish(Told(warning, is_warning=True))
        stream.publish(Closed(str(error)))
        raise
    stream.publish(Closed(""))
    return runs


def _close_last(
    writer: JournalWriter, _kind: object, error: BaseException | None, _traceback: object
) -> None:
    """Close the journal between runs. A full disk fails both, and the run's message must stand."""
    try:
        writer.close()
    except JournalFailed as failure:
        if not isinstance(error, RtbciError):
            raise
        raise RtbciError(f"{error}\n{failure}") from failure


class _LiveSession:
    """The part of a session that may wait, on the thread that called `run_session`.

    It decides nothing. It does the slow work that the state machine asks for, while the
    processing thread goes on recording.
    """

    def __init__(
        self,
        rig: Rig,
        plan: SessionPlan,
        options: SessionOptions,
        stream: EventStream,
        clients: Sequence[Client],
        cleanup: ExitStack,
    ) -> None:
        protocol = plan.protocol
        self._protocol, self._rig, self._plan, self._options = protocol, rig, plan, options
        self._stream = stream
        self._models = plan.models
        self._recorded: list[Run] = []
        self._results: list[Result] = []
        self._charts: tuple[ProgressChart, ...] = ()
        self._environment = describe_environment()
        self._display: RestartableDisplay | None = None
        self._order = plan.highest_order
        self._restored: SimpleQueue[str] = SimpleQueue()  # warnings from the journals' writers
        stream.listen(self._draw, "participant")  # first, as the participant waits for it
        clients = [*clients, cleanup.enter_context(closing(MuscleWatch(protocol)))]
        for client in clients:
            stream.listen(client.send)

        rig.check_trigger(protocol, has_keys=options.display != "none")
        used = dose_so_far(rig.devices_of(protocol), plan.folder)
        self._devices = open_devices(protocol, rig, used, plan.is_blinded)
        clients.append(cleanup.enter_context(closing(self._devices)))
        opener = partial(open_display, options.display, rig.display, protocol)
        self._display = display = cleanup.enter_context(closing(RestartableDisplay(opener)))
        stream.show(plan.words)
        stream.show(Notice(plan.words.say("getting_ready")))
        self._inputs = connect(protocol, rig, cleanup, plan.folder)
        amplifier = self._inputs.amplifier
        # The dose so far would tell a blinded operator how much the device was on.
        told = {} if plan.is_blinded else used
        amplifier.warnings += limit_warnings(protocol, rig, amplifier.usual_age, told)
        self._preflight = RepeatedPreflight(protocol, rig, self._inputs)
        stream.listen(self._preflight.hear)
        self._announce(check_session_plan(protocol, plan, self._inputs, self._run_models))

        path = unused_path(make_folder(plan.folder), "between-runs", ".xdf")
        between_runs = self._open_journal(path, None, [run.name for run in plan.runs], None)
        cleanup.push(partial(_close_last, between_runs))
        self._between_runs = between_runs
        self._devices.record_with(between_runs.add)
        cleanup.callback(self._devices.close)  # while a journal can still take its last stops
        stream.listen(cleanup.enter_context(closing(OperatorLog(plan.folder))).send)
        self._open_run = cleanup.enter_context(ExitStack())  # closes the present run's journal
        triggers = TriggerCount(rig.trigger, protocol.tr) if rig.trigger else None
        self._machine = SessionMachine(self._facts(), plan.runs, self._run_models, now())
        if self._show_masks():  # before any `start` can come
            self._machine.masks_placed()
        self._recorder = Recorder(
            self._inputs, self._machine, stream, between_runs, triggers, self._new_watch()
        )
        for warning in (*plan.warnings, *plan.run_warnings):
            self._recorder.note(Note(now(), warning))
        has_buttons = rig.display.buttons is not None
        focus = FocusKeeper(display.send, self._recorder.note, self._scanner_key, has_buttons)
        self._loop = Loop(self._machine, self._recorder, display, stream, clients, focus)
        cleanup.callback(self._loop.close)

    def work(self) -> list[Run]:
        """Do what the state machine asks, until it closes the session."""
        while True:
            self._tell_of_restored()
            try:  # without a timeout, Windows would not deliver Ctrl-C
                work = self._loop.slow_work.get(timeout=0.1)
            except Empty:
                continue
            match work:
                case Prepare(run, to_do, given):
                    self._protocol = self._protocol.with_values(given)
                    self._prepare(planned_anew(self._protocol, run, self._plan.seed), to_do)
                case Withdraw():
                    self._withdraw()
                case SumUp():
                    self._sum_up()
                case Answer():
                    self._present.writer.add(work)
                case Save(is_complete):
                    self._save(is_complete)
                case CheckAgain():
                    self._check_again()
                case Failed():
                    self._reopen_display()
                case Close(""):
                    return self._recorded
                case Close(failure):
                    if stop := self._machine.stop:
                        raise SessionStopped(failure) from stop.error
                    raise RtbciError(failure)

    @property
    def _run_models(self) -> dict[str, Model]:
        return up_to_date(self._protocol, self._models) | self._inputs.source_filters

    def _new_watch(self) -> BetweenRunsWatch:
        eeg = self._inputs.amplifier.info
        idle = Engine(self._protocol, self._plan.runs[0], eeg, self._run_models)
        return BetweenRunsWatch(idle.watch)

    def _checks(self) -> tuple[Check, ...]:
        return tuple(Check(each.check, each.level, each.text) for each in self._inputs.findings)

    def _check_again(self) -> None:
        amplifier, left_out = self._inputs.amplifier, self._preflight.left_out
        notes = self._preflight.repeat(self._plan.runs, self._run_models)
        if self._preflight.left_out != left_out:
            watch = self._new_watch()
            self._loop.call(lambda _: self._recorder.watch_with(watch))
            self._loop.call(lambda _: self._machine.checked(amplifier.info))
        self._stream.publish(Checked(self._checks(), self._preflight.left_out))
        for note in notes:
            self._note(note)

    def _draw(self, event: Event) -> None:
        if isinstance(event, Seen) and self._display:
            self._display.send(event.order)

    @property
    def _scanner_key(self) -> str:
        return (self._rig.trigger and self._rig.trigger.key) or ""

    def _facts(self) -> SessionFacts:
        return SessionFacts(
            eeg=self._inputs.amplifier.info,
            run_names=self._plan.run_names,
            questions={
                name: replace(question.order(name), ignored_key=self._scanner_key)
                for name, question in self._protocol.questions.items()
            },
            is_unattended=self._options.is_unattended,
            has_screen=self._options.display != "none",
            has_trigger=self._rig.trigger is not None,
            protocol=self._protocol,
            words=self._plan.words,
        )

    def _announce(self, needed_columns: set[int]) -> None:
        protocol, plan, inputs = self._protocol, self._plan, self._inputs
        for warning in inputs.amplifier.warnings:
            self._stream.publish(Told(warning, is_warning=True))
        for name, model in self._models.items():
            origin = model.origin or "where it stopped"
            self._stream.publish(Told(f"'{name}' starts from {origin}."))
        opened = Opened(
            participant=plan.participant,
            session=plan.session,
            protocol=protocol.name,
            rig=self._rig.name,
            eeg=inputs.amplifier.info,
            needed=tuple(sorted(needed_columns)),
            update_rate=protocol.update_rate,
            columns=describe_columns(protocol),
            rois={name: roi.channels for name, roi in protocol.roi_inputs.items()},
            checks=self._checks(),
            earlier=earlier_results(plan.folder.parent, protocol),
            is_blinded=plan.is_blinded,
            outcomes=protocol.outcomes,
            outputs=tuple(protocol.outputs),
            left_out=self._preflight.left_out,
            has_artefact_limits=protocol.artefacts is not None,
            log=read_log(plan.folder),
        )
        self._stream.publish(opened)
        self._stream.show(plan.words)  # the console's preview begins only now
        if protocol.parameters:
            self._stream.publish(Parameters.of(protocol))

    def _open_journal(
        self, path: Path, run: PlannedRun | None, to_do: Sequence[str], sham: Sham | None
    ) -> JournalWriter:
        begun = datetime.now().astimezone()
        self._order = next_order(begun, self._order)
        header = Header(
            begun=begun,
            order=self._order,
            participant=self._plan.participant,
            session=self._plan.session,
            seed=self._plan.seed,
            language=self._plan.language,
            protocol=self._protocol.model_dump(mode="json"),
            rig=self._rig.model_dump(mode="json"),
            run=run,
            agenda=list(to_do),
            eeg=self._inputs.amplifier.info,
            models=self._run_models,
            sham=sham,
            is_live=True,
            is_blinded=self._plan.is_blinded,
            environment=self._environment,
        )
        return JournalWriter(Journal(path, header, self._protocol, now()), self._restored.put)

    def _prepare(self, run: PlannedRun, to_do: Sequence[str]) -> None:
        inputs = self._inputs
        try:
            check_baselines_for(self._protocol, [run.name], self._models, is_on_offer=True)
            for source in inputs.rois.values():
                source.prepare(run, self._plan.folder)
            sham = self._plan.sham_for(run)
            eeg, models = inputs.amplifier.info, self._run_models
            engine = Engine(self._protocol, run, eeg, models, sham, defers=True)
            classifiers = self._open_run.enter_context(closing(LiveClassifiers(engine.classifiers)))
        except InputError as error:
            if self._options.is_unattended:  # nobody could mend the cause
                raise
            self._note(Note(now(), f"Run {run.name} has not started: {error}", about=("start",)))
            self._loop.call(self._machine.not_prepared)
            return
        folder = new_run_folder(self._plan.folder, run.name)
        writer = self._open_journal(folder / JOURNAL_NAME, run, to_do, sham)
        self._open_run.callback(writer.close)
        self._devices.record_with(writer.add)
        self._open_run.callback(self._devices.record_with, self._between_runs.add)
        for warning in (*inputs.amplifier.warnings, *self._plan.run_warnings):
            writer.add(Note(now(), warning))
        gc.freeze()  # a full collection of all that is loaded would cost a tick 50 ms
        self._open_run.callback(gc.unfreeze)
        if self._rig.trigger:
            self._stream.publish(Told(f"Waiting for {self._rig.trigger}. Start the scanner."))
        self._present = PreparedRun(
            self._protocol, run, engine, writer, folder, self._devices, classifiers
        )
        is_localizer = any(source.is_localizing for source in inputs.rois.values())
        self._loop.hand_over(self._present, is_localizer)

    def _withdraw(self) -> None:
        self._open_run.close()
        with suppress(OSError):
            (self._present.folder / JOURNAL_NAME).unlink()
            self._present.folder.rmdir()

    def _sum_up(self) -> None:
        self._devices.record_with(self._between_runs.add)
        driver = Driver(self._present.engine, self._present.writer.add)
        for answer in self._present.classifiers.answers(wait=True):  # the last trial, the training
            driver.feed(answer)
        self._result: RunResult = self._present.engine.result()
        self._present.writer.add(self._result)
        self._loop.call(self._machine.summed_up)

    def _save(self, is_complete: bool) -> None:
        run, folder = self._present.run, self._present.folder
        self._open_run.close()
        self._tell_of_restored()
        try:
            self._recorded.append(recorded := rebuild(folder))
        except OSError as error:
            raise RtbciError(
                f"{folder}: the run is saved in {JOURNAL_NAME}, but its tables cannot be written: "
                f"{error.strerror}. Make room on the disk, then --resume writes them and goes on."
            ) from error
        self._results.append(result := result_of(recorded))
        self._stream.publish(replace(result, usable=self._present.engine.usable_share))
        if self._protocol.progress and (run.feedback or run.train or self._charts):
            self._charts = progress_charts(self._results, self._plan.words)
        unplaced, untrained = self._finish_rois(is_complete), ""
        if self._show_masks(is_told=True):
            self._loop.call(lambda _: self._machine.masks_placed())
        if is_complete:
            try:
                self._models = models_after(self._protocol, run, self._result, folder)
            except RtbciError as error:
                untrained = str(error)
        if is_complete and not untrained:
            for warning in signal_warnings(self._protocol.signals, self._result.signals):
                self._warn(warning)
        if self._protocol.parameters and (decisions := self._result.decisions):
            for warning in decisions.warnings:
                self._warn(warning)
            self._protocol = after = self._protocol.with_values(decisions.given)
            self._loop.call(lambda _: self._machine.take_parameters(after))
        saved = partial(self._machine.saved, untrained=untrained, unplaced=unplaced)
        self._loop.call(partial(saved, self._run_models, self._charts))

    def _finish_rois(self, is_complete: bool) -> str:
        """Let the ROI sources end the run. Return why a localizer gave no ROIs, if it gave none."""
        run, folder, failure = self._present.run, self._present.folder, ""
        for source in self._inputs.rois.values():
            is_localizer = source.is_localizing and is_complete
            lines = source.finish(folder, is_complete)
            for line in lines:
                self._stream.publish(Told(line))
            if is_localizer and lines and all(line.startswith("Warning: ") for line in lines):
                failure = " ".join(line.removeprefix("Warning: ") for line in lines)
            elif is_localizer:
                picture = b""
                with suppress(OSError):  # a plug-in's source need not draw one
                    picture = (folder / ROIS_FOLDER / "rois.png").read_bytes()
                self._stream.publish(Localized(run.name, tuple(lines), picture))
        return failure

    def _show_masks(self, is_told: bool = False) -> bool:
        """Show where the rig's masks have landed, and return whether there was a new picture."""
        sources = self._inputs.rois.values()
        pictures = [new for each in sources if (new := each.picture_to_approve(self._plan.folder))]
        for picture in pictures:
            for line in () if is_told else picture.lines:
                self._stream.publish(Told(line))
            self._stream.publish(Localized("", picture.lines, picture.path.read_bytes()))
        return bool(pictures)

    def _reopen_display(self) -> None:
        assert self._display
        try:
            self._display.revive()
        except RtbciError as error:
            stop = Stop(f"the display could not be brought back ({error})", error)
            self._loop.call(partial(self._machine.halt, stop))
        else:
            self._loop.call(lambda _: self._recorder.set_display(is_down=False))

    def _tell_of_restored(self) -> None:
        while not self._restored.empty():
            self._warn(self._restored.get())
            with suppress(InputError):  # the run goes on, whoever has the lock
                self._plan.lock.renew()

    def _warn(self, text: str) -> None:
        self._note(Note(now(), text))

    def _note(self, note: Note) -> None:
        self._loop.call(lambda _: self._recorder.note(note))
