"""The session's state machine: which stage a session is in, and which commands it accepts.

It has no clock, thread or I/O. It is told what has happened and when, and answers by queueing
actions for others to carry out. So a test can take it through a whole session in a millisecond.
"""

import math
from collections import deque
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import get_args

from rtbci.controls import Command, Control
from rtbci.core.bad_channels import mark_channel
from rtbci.core.parameters import set_live
from rtbci.core.scheduler import PhaseScheduler
from rtbci.errors import InputError, listing
from rtbci.events import Parameters, PastRun, Refused, RunLine, Stage, State, Stop
from rtbci.languages.shipped import shipped_words
from rtbci.messages import EegInfo, MarkedBad, SetParameter
from rtbci.protocol.baselines import baseline_runs, baselines_needed
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.scenes import Answer, Key, Notice, ProgressChart, Question, Words

READING_SECONDS = 4.0  # that instructions stay up when no key starts the run
FAREWELL_SECONDS = 1.5
RELOAD_SECONDS = 5.0  # for which a page that has closed may only be reloading
START_KEYS = ("space", "return")

_BEFORE_RUN = ("waiting", "awaiting EEG")
_MASKS = "(masks)"  # which no run can be called
_BUSY = {"preparing": "about to start", "summing up": "being summed up", "saving": "being saved"}
_NO_START = {
    "awaiting EEG": "The run starts by itself as soon as the EEG is back.",
    "awaiting trigger": "The run starts by itself at the scanner's trigger.",
    "running": "The run is under way already.",
}
_EARLY_ENDS = {"repeat": "the operator repeats it", "skip": "the operator skipped it"}


@dataclass(frozen=True)
class Prepare:
    """Build the run's engine and open its journal. Answer with `prepared` or `not_prepared`."""

    run: PlannedRun
    to_do: tuple[str, ...]  # this run and those after it, for `--resume`
    given: Mapping[str, str] = field(default_factory=dict)  # the parameters that it starts with


class Begin:
    """Start the prepared run, at the scanner's trigger if there is one. Answer with `began`."""


@dataclass(frozen=True)
class EndRun:
    """End the run early, or stop waiting for its trigger. Answer with `ended`."""

    reason: str


class Withdraw:
    """Delete a prepared run that never began. Its journal holds no sample."""


class SumUp:
    """Compute the run's result, and train what it trains. Answer with `summed_up`."""


@dataclass(frozen=True)
class Save:
    """Close the run's journal, and write its other files. Answer with `saved`."""

    is_complete: bool


class CheckAgain:
    """Do the preflight on the newest EEG. Answer with `checked` if the electrodes have changed."""


@dataclass(frozen=True)
class Close:
    """End the session."""

    failure: str  # empty if nothing is left undone


# A Command has been accepted, and is to be journalled, as is an Answer. A Notice or a Question
# is for the participant's display, and a State or a Refused for the clients.
Action = (
    Prepare | Begin | EndRun | Withdraw | SumUp | Save | CheckAgain | Close
    | Command | Answer | MarkedBad | Notice | Question | State | Refused
    | SetParameter | Parameters
)  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class SessionFacts:
    """What stays the same for a whole session."""

    eeg: EegInfo
    run_names: Sequence[str]  # all of the session's, with those that were done before a resume
    questions: Mapping[str, Question] = field(default_factory=dict)
    is_unattended: bool = False
    has_screen: bool = True
    has_trigger: bool = False
    protocol: Protocol | None = None  # with the parameters that the session starts from
    words: Words = field(default_factory=shipped_words)  # the participant's


class SessionMachine:
    """Owns the state of one session. Only the processing thread calls it (see `live/loop.py`).

    A run goes through these stages, of which those in brackets may be left out:

        waiting, (awaiting EEG), preparing, (awaiting trigger), running, (pausing, paused),
        summing up, (asking), saving

    After the last run come `finished`, while the farewell shows, and `closed`. While an operator
    attends at the console, `finished` lasts until `stop`, a run that fails is offered again, and
    a localizer's ROIs need approval. After each call, take from `actions` what is to be done, in
    order.
    """

    def __init__(
        self, facts: SessionFacts, runs: Sequence[PlannedRun], trained: Collection[str], time: float
    ) -> None:
        self.actions: deque[Action] = deque()
        self.stop: Stop | None = None  # the first reason to end the session, once there is one
        self._facts, self._protocol = facts, facts.protocol
        self._to_do = list(runs)  # the first is the present run
        self._last: PlannedRun | None = None
        self._runs = {run.name: run for run in runs}
        self._past = [PastRun(name, "done") for name in facts.run_names if name not in self._runs]
        self._failure = ""  # of the run that is on offer again
        self._to_approve = ""  # the localizer, or the masks, whose ROIs await approval
        self._is_attended, self._may_attend = False, not facts.is_unattended
        self._attended_until = math.inf
        self._trained = set(trained)
        self._bad = MarkedBad(())
        self._charts: tuple[ProgressChart, ...] = ()
        self._has_eeg = self._has_operator = True
        self._stage: Stage = "waiting"
        self._announced = ("waiting", False)  # the stage, and whether a pause was possible
        self._offered = self._deadline = time  # when the run was put up; when waiting ends
        self._scheduler: PhaseScheduler | None = None  # while a run is under way
        self._folder, self._is_localizer = "", False
        self._wish = ""  # `skip` or `repeat`, if the operator has ended the run for that
        self._reason = ""  # why the run ended early
        self._to_ask: list[str] = []
        self._unanswered: list[str] = []  # because of a stop
        self._offer_next(time)
        self._is_first_offer = True

    @property
    def stage(self) -> Stage:
        return self._scheduler.state if self._scheduler else self._stage

    @property
    def allowed(self) -> tuple[Control, ...]:
        """The controls that would be accepted now."""
        return tuple(each for each in get_args(Control) if not self._refusal(each))

    # What people ask for.

    def command(self, command: Command, time: float) -> None:
        """Accept an operator's command and act on it, or refuse it and change nothing."""
        control, bad, protocol = command.action, self._bad, self._protocol
        named = command.text if control in ("skip", "repeat") else ""
        refusal = self._refusal(control, named) or self._stale(command)
        try:
            if control in ("bad", "good") and not refusal:
                bad = mark_channel(bad, command.text, control == "bad", self._facts.eeg)
            elif control == "set" and protocol and not refusal:
                name, protocol = set_live(protocol, command.text, bool(self._scheduler))
        except InputError as error:
            refusal = str(error)
        if refusal:
            self.actions.append(Refused(command, refusal))
            return
        self.actions.append(command)
        match control:
            case "start":
                self._start(time)
            case "pause":
                assert self._scheduler
                self._scheduler.pause()
                self._announce()
            case "stop":
                self.halt(Stop("stopped by the operator"), time)
            case "skip" | "repeat":
                self._skip_or_repeat(control, named, time)
            case "check":
                self.actions.append(CheckAgain())
            case "approve":
                self._to_approve = ""
                self._announce()
            case "bad" | "good":
                self._bad = bad
                self.actions.append(bad)
            case "set" if protocol:
                self._protocol, order = protocol, SetParameter(name, protocol.given[name])
                self.actions.append(order if self._scheduler else Parameters.of(protocol))

    def key(self, key: Key, time: float) -> None:
        """Take a key from the participant's display. Keys that mean nothing now are ignored."""
        is_awaited = self.stage in ("waiting", "paused") and key.time >= self._offered
        if key.name == "escape":
            self.halt(Stop("stopped with Escape"), time)
        elif key.name in START_KEYS and is_awaited:
            self.command(Command(key.time, "start"), time)

    def answer(self, answer: Answer, time: float) -> None:
        if self._stage == "asking" and answer.question == self._to_ask[0]:
            self.actions.append(answer)
            del self._to_ask[0]
            self._ask_next(time)

    def halt(self, stop: Stop, time: float) -> None:
        """End the session as soon as all that is recorded has been saved."""
        if self.stop or self._stage == "closed":
            return
        self.stop = stop
        if self._stage in _BEFORE_RUN:
            self._offer_next(time)
        elif self._stage in ("awaiting trigger", "running"):
            self.actions.append(EndRun(stop.reason))
        elif self._stage == "asking":
            self._ask_next(time)
        elif self._stage == "finished":
            self._close("")

    def lose_operator(self) -> None:
        """Learn that no more commands can come. A run that needs `start` then ends the session."""
        self._has_operator = False

    def watch(self, is_open: bool, time: float) -> None:
        """Learn whether a page of the console is open."""
        self._attended_until = math.inf if is_open else time + RELOAD_SECONDS
        if is_open:
            self._attend(self._may_attend)

    def never_wait_for_console(self) -> None:
        self._may_attend = False
        self._attend(False)

    def _attend(self, is_attended: bool) -> None:
        was_attended, self._is_attended = self._is_attended, is_attended
        if was_attended != is_attended and (self._stage == "finished" or self._to_approve):
            self._announce()

    # What time and the devices bring.

    def advance(self, time: float, has_eeg: bool) -> None:
        """Let time pass. Call this often, and after the scheduler has committed phases."""
        self._has_eeg = has_eeg
        if time >= self._attended_until:
            self._attend(False)
        if self._scheduler:
            if (self.stage, self._scheduler.has_next_trial) != self._announced:
                self._announce()
        elif self._stage == "finished" and time >= self._deadline and not self._is_attended:
            self._close("")
        elif (self._stage == "awaiting EEG" and has_eeg) or (
            self._stage == "waiting" and time >= self._deadline
        ):
            self._start(time)
        elif self._stage == "waiting" and not (self._has_operator or self._facts.is_unattended):
            self.halt(Stop("standard input has closed, so no `start` can come"), time)

    # The answers to actions.

    def prepared(self, folder: str, is_localizer: bool, time: float) -> None:
        self._folder, self._is_localizer = folder, is_localizer
        if self.stop:
            self.actions.append(Withdraw())
            self._offer_next(time)
            return
        if self._facts.has_trigger:
            say = self._facts.words.say
            self.actions.append(Notice(say("scanner_title"), say("scanner_text")))
            self._enter("awaiting trigger")
        self.actions.append(Begin())

    def masks_placed(self) -> None:
        """Learn that there is a picture of the rig's masks, for the operator to approve."""
        self._to_approve = _MASKS
        self._announce()

    def not_prepared(self, time: float) -> None:
        """Offer the run again, so that the operator can mend the cause."""
        self._offer_next(time)

    def checked(self, eeg: EegInfo) -> None:
        self._facts = replace(self._facts, eeg=eeg)

    def began(self, scheduler: PhaseScheduler) -> None:
        self._scheduler, self._failure, self._to_approve = scheduler, "", ""
        self._enter("running")

    def ended(self, reason: str, time: float) -> None:
        """Learn that the run is over. `reason` says why it ended early, if it did."""
        has_begun, self._scheduler, self._reason = self._scheduler is not None, None, reason
        if has_begun:
            self._enter("summing up")
            self.actions += (Notice(self._facts.words.say("after_run")), SumUp())
            return
        self.actions.append(Withdraw())
        if self._wish == "skip":
            self._leave_out()
        self._offer_next(time)

    def summed_up(self, time: float) -> None:
        self._to_ask = [] if self._reason else list(self._to_do[0].ask)
        self._ask_next(time)

    def take_parameters(self, protocol: Protocol) -> None:
        """Learn the values that a run has left. Call this before `saved`."""
        self._protocol = protocol
        self.actions.append(Parameters.of(protocol))

    def saved(
        self,
        trained: Collection[str],
        charts: tuple[ProgressChart, ...],
        time: float,
        *,
        untrained: str = "",
        unplaced: str = "",
    ) -> None:
        """Learn that the run is saved, and why it gave no model or no ROIs, if it gave none."""
        self._trained, self._charts = set(trained), charts
        run, is_cut_off = self._to_do[0], bool(self._reason and not self._wish)
        failure = f"It did not finish: {self._reason}." if is_cut_off else untrained or unplaced
        if self._wish or (self._reason and self.stop):
            self._past.append(PastRun(run.name, "incomplete"))
        else:
            self._past.append(PastRun(run.name, "failed" if failure else "done"))
        self._last = run
        if self._is_localizer and not (failure or self._reason):
            self._to_approve = run.name
        if failure and self._is_attended and not (self.stop or self._wish):
            self._failure = failure.removeprefix(f"{self._folder}: ")
            self._offer_next(time)
            return
        if self._wish != "repeat":
            del self._to_do[0]
        if untrained:
            self._close(untrained)
            return
        if is_cut_off:
            self._close(
                f"{self._folder}: the run did not finish: {self._reason}. "
                "What it recorded is saved, and --resume goes on from here."
            )
            return
        if self.stop and self._unanswered:
            self._close(
                f"{self._folder}: the run is complete, but was {self.stop.reason} before the "
                f"answers to {listing(self._unanswered)}. Ask for them now: rtbci will not ask "
                "again."
            )
        else:
            self._offer_next(time)

    # Which commands are allowed.

    def _refusal(self, control: Control, named: str = "") -> str:
        """Return why a control cannot be obeyed now, for the run that it names if it does."""
        stage = self.stage
        if stage == "closed":
            return "The session is over."
        if control in ("bad", "good", "check") and self._facts.eeg.is_clock:
            return "This session has no EEG, and so no electrodes."
        if control in ("stop", "note", "bad", "good"):
            return ""
        if self.stop or (stage == "finished" and not self._is_attended):
            return "The session is ending."
        if control == "approve":
            return "" if self._needs_approval else "There are no ROIs to approve."
        if stage == "finished" and control != "repeat":
            return "No run is left. Repeat one, or end the session with `stop`."
        if control == "check":
            return "" if stage == "waiting" else "The preflight can be done only before a run."
        if control == "pause":
            return self._refusal_to_pause()
        if control == "set":
            return self._refusal_to_set()
        if stage == "asking":
            return "" if control == "skip" else "Skip the questions first."
        if stage in ("preparing", "summing up", "saving") or self._wish:
            return f"Run {self._to_do[0].name} is {_BUSY.get(stage, 'ending')}. Try again shortly."
        if control == "start" and self._needs_approval and self._to_approve == _MASKS:
            return "Look at where the masks landed first, and approve them or stop."
        if control == "start" and self._needs_approval:
            return f"Look at the ROIs of {self._to_approve} first, and approve them or repeat it."
        if control == "start":
            return _NO_START.get(stage, "")
        if control == "repeat" and stage in (*_BEFORE_RUN, "finished"):
            return self._refusal_to_put_up(named)
        run = self._to_do[0]
        if named not in ("", run.name):
            return f"The present run is {run.name}, and not '{named[:40]}'."
        if control == "repeat":
            return ""
        untrained = [name for name in run.train if name not in self._trained]
        if untrained:
            return (
                f"Run {run.name} cannot be skipped: it trains '{untrained[0]}', which has no "
                "model yet. Record it, or `stop`."
            )
        return self._refusal_to_skip_a_baseline(run)

    @property
    def _needs_approval(self) -> bool:
        is_repeated = any(run.name == self._to_approve for run in self._to_do[:1])
        is_due = self._is_attended and self._stage in ("waiting", "finished")
        return bool(self._to_approve) and is_due and not is_repeated

    def _refusal_to_put_up(self, named: str) -> str:
        coming = {run.name for run in self._to_do}
        earlier = [name for name in self._runs if name not in coming]
        if (named or (self._last and self._last.name)) in earlier:
            return ""
        if not earlier:
            return "There is no run to repeat."
        return f"Name the run to repeat, like `repeat {earlier[-1]}`: one of {listing(earlier)}."

    def _refusal_to_skip_a_baseline(self, run: PlannedRun) -> str:
        protocol = self._protocol
        for name, taken in baseline_runs(protocol).items() if protocol else ():
            if protocol and taken == run.name and name not in self._trained:
                for later in self._to_do[1:]:
                    if name in baselines_needed(protocol, later.name):
                        return (
                            f"Run {run.name} cannot be skipped: run {later.name} needs its "
                            f"baseline of '{name}'. Record it, or `stop`."
                        )
        return ""

    def _refusal_to_set(self) -> str:
        if not (self._protocol and any(each.live for each in self._protocol.parameters.values())):
            return "`set` changes a parameter with `live: true`, and the protocol has none."
        if self.stage not in _BEFORE_RUN and (self._wish or not self._scheduler):
            return "A run is beginning or ending. Try again shortly."
        return ""

    def _refusal_to_pause(self) -> str:
        if self._scheduler is None:
            return "No run is under way, so there is nothing to pause."
        if self._is_localizer:
            return (
                "A localizer cannot pause: its analysis takes task and rest to come at the "
                "planned times. Let it finish, or `repeat` it."
            )
        if self.stage != "running":
            return f"The run is {self.stage} already. `start` goes on."
        if not self._scheduler.has_next_trial:
            return "A pause begins before the next trial, and this run has no next trial."
        return ""

    def _stale(self, command: Command) -> str:
        # A command takes a moment to arrive. One that was given while another run was on offer
        # must not decide about this one.
        is_early = command.time < self._offered and not self._is_first_offer
        if is_early and command.action in ("start", "skip", "repeat"):
            what = (
                f"run {self._to_do[0].name} was on offer"
                if self._to_do
                else "the last run was over"
            )
            return (
                f"That `{command.action}` came before {what}, so it is ignored. Give it again if "
                "you still mean it."
            )
        return ""

    # The steps between stages.

    def _offer_next(self, time: float) -> None:
        """Put up the next run's instructions, or end the session if there is to be none."""
        self._offered, self._is_first_offer = time, False
        self._wish = ""
        facts, charts, say = self._facts, self._charts, self._facts.words.say
        if self.stop:
            before = f"before run {self._to_do[0].name}" if self._to_do else ""
            self._close(before and f"{self.stop.reason}, {before}. --resume goes on.")
        elif self._to_do:
            run = self._to_do[0]
            hint = "" if facts.is_unattended else say("start_hint")
            reading = READING_SECONDS if facts.has_screen and (run.instructions or charts) else 0
            self._deadline = time + reading if facts.is_unattended else math.inf
            number, count = facts.run_names.index(run.name) + 1, len(facts.run_names)
            title = say("run_title", number=number, count=count)
            text = facts.words.translate(run.instructions)
            self.actions.append(Notice(title, text, hint, charts))
            self._enter("waiting")
        else:
            seconds = READING_SECONDS if charts else FAREWELL_SECONDS
            self._deadline = time + seconds * facts.has_screen
            self.actions.append(Notice(say("farewell_title"), say("farewell_text"), charts=charts))
            self._enter("finished")

    def _start(self, time: float) -> None:
        if self._scheduler:
            self._scheduler.go_on(time)
            self._announce()
        elif self._has_eeg:
            self._enter("preparing")
            names = tuple(run.name for run in self._to_do)
            given = self._protocol.given if self._protocol else {}
            self.actions.append(Prepare(self._to_do[0], names, given))
        else:
            self._enter("awaiting EEG")

    def _skip_or_repeat(self, control: str, named: str, time: float) -> None:
        if self._stage == "asking":
            self.answer(Answer(time, self._to_ask[0], None), time)
        elif self._stage not in (*_BEFORE_RUN, "finished"):
            self._wish = control
            self.actions.append(EndRun(_EARLY_ENDS[control]))
        else:
            if control == "skip":
                self._leave_out()
            elif run := self._runs[named] if named else self._last:
                self._to_do.insert(0, run)
                self._past = [each for each in self._past if each != PastRun(run.name, "skipped")]
                self._failure = ""
            self._offer_next(time)

    def _leave_out(self) -> None:
        name, self._failure = self._to_do.pop(0).name, ""
        if PastRun(name, "done") not in self._past:  # else only its repeat is called off
            self._past.append(PastRun(name, "skipped"))

    def _ask_next(self, time: float) -> None:
        facts = self._facts
        if self._to_ask and facts.has_screen and not (facts.is_unattended or self.stop):
            self.actions.append(facts.questions[self._to_ask[0]])
            self._enter("asking")
            return
        self.actions += [Answer(time, name, None) for name in self._to_ask]
        self._unanswered = self._to_ask if self.stop else []
        self._to_ask = []
        self._enter("saving")
        self.actions.append(Save(is_complete=not self._reason))

    def _close(self, failure: str) -> None:
        self._enter("closed")
        self.actions.append(Close(failure))

    def _enter(self, stage: Stage) -> None:
        self._stage = stage
        self._announce()

    def _announce(self) -> None:
        self._announced = (self.stage, bool(self._scheduler and self._scheduler.has_next_trial))
        is_between = self._stage in (*_BEFORE_RUN, "finished")
        repeatable = (name for name in self._runs if not self._refusal("repeat", name))
        state = State(
            self.stage,
            self.allowed,
            tuple(map(RunLine.of, self._to_do)),
            self._title(),
            past=tuple(self._past),
            last=self._last.name if self._last else "",
            repeatable=tuple(repeatable) if is_between else (),
            failure=self._failure,
            is_kept_open=self._stage == "finished" and self._is_attended,
        )
        self.actions.append(state)

    def _title(self) -> str:
        names = self._facts.run_names
        return f"Run {names.index(self._to_do[0].name) + 1} of {len(names)}" if self._to_do else ""
