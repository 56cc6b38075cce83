"""The session's state machine, on a virtual clock."""

from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from rtbci.controls import Command, Control
from rtbci.core.scheduler import PhaseScheduler
from rtbci.events import Marked, Refused, Seen, State, Stop
from rtbci.live import machine as m
from rtbci.live.stream import EventStream
from rtbci.messages import MarkedBad
from rtbci.protocol.plan import make_plan
from rtbci.scenes import CHIME, Answer, Key, Levels, Notice, ProgressChart, Question, Status
from tests.support import eeg_info, short_protocol

RUN = make_plan(short_protocol(), "1", 0)[0]  # six trials, in nine seconds
QUESTIONS = {name: Question(name, "text", "How was it?") for name in ("ease", "how")}
TEXTS = {"bad": "C3", "good": "C3", "note": "coughed"}


class Rehearsal:
    """Does what the machine asks. Slow work takes one step of a tenth of a second."""

    def __init__(self, names="abc", changes=None, is_localizer=False, **facts):
        runs = [replace(RUN, name=name, **(changes or {}).get(name, {})) for name in names]
        facts = {"eeg": eeg_info(), "run_names": list(names), "questions": QUESTIONS} | facts
        self.facts, self.is_localizer = m.SessionFacts(**facts), is_localizer
        self.machine = m.SessionMachine(self.facts, runs, (), 0.0)
        self.time, self.has_eeg, self.can_prepare = 0.0, True, True
        self.fault = {}  # what `saved` is told has failed
        self.log, self.slow, self.saved, self.scheduler = [], [], [], None
        self.act()

    def of(self, kind):
        return [action for action in self.log if isinstance(action, kind)]

    def say(self, control, text=None, ago=0.0):
        """Return the refusal, or nothing."""
        before = len(self.of(Refused))
        command = Command(self.time - ago, control, text or TEXTS.get(control, ""))
        self.machine.command(command, self.time)
        self.act()
        return "".join(each.reason for each in self.of(Refused)[before:])

    def watch(self, is_open=True):
        self.machine.watch(is_open, self.time)
        self.act()

    def record(self):
        assert self.say("start") == ""
        return self.wait(10)

    def trigger(self):
        self.scheduler = PhaseScheduler(self.run, self.time)
        self.machine.began(self.scheduler)
        self.act()

    def end(self, reason):
        self.scheduler = None
        self.machine.ended(reason, self.time)

    def act(self):
        while self.machine.actions:
            self.log.append(action := self.machine.actions.popleft())
            if isinstance(action, m.Begin) and not self.facts.has_trigger:
                self.trigger()
            elif isinstance(action, m.EndRun):
                self.end(action.reason)
            elif isinstance(action, m.Prepare | m.SumUp | m.Save):
                self.slow.append(action)

    def wait(self, seconds):
        for _ in range(round(10 * seconds)):
            self.time += 0.1
            slow, self.slow = self.slow, []
            for work in slow:
                self.do(work)
            if self.scheduler:
                self.scheduler.due(self.time)
                if self.time >= self.scheduler.end:
                    self.end("")
            self.machine.advance(self.time, self.has_eeg)
            self.act()
        return self.machine.stage

    def do(self, work):
        if isinstance(work, m.Prepare) and not self.can_prepare:
            self.machine.not_prepared(self.time)
        elif isinstance(work, m.Prepare):
            self.run = work.run
            self.machine.prepared("folder", self.is_localizer, self.time)
        elif isinstance(work, m.SumUp):
            self.machine.summed_up(self.time)
        else:
            self.saved.append((self.run.name, work.is_complete))
            trained = self.run.train if work.is_complete and not self.fault else ()
            self.machine.saved(trained, (), self.time, **self.fault)

    @property
    def failure(self):
        (close,) = self.of(m.Close)
        return close.failure

    @property
    def state(self):
        return self.of(State)[-1]

    @property
    def past(self):
        return [f"{run.name} {run.outcome}" for run in self.state.past]

    @property
    def offered(self):
        return self.of(State)[-1].to_do[0].name


def test_an_unattended_session_records_every_run_and_asks_nothing():
    session = Rehearsal(changes={"a": {"ask": ("ease",)}}, is_unattended=True)
    assert session.wait(40) == "closed"
    assert (session.saved, session.failure) == ([("a", True), ("b", True), ("c", True)], "")
    assert [(a.question, a.value) for a in session.of(Answer)] == [("ease", None)]
    assert not session.of(Question)


def test_unattended_instructions_stay_up_long_enough_to_read():
    session = Rehearsal(changes={"a": {"instructions": "Relax."}}, is_unattended=True)
    assert (session.wait(3.8), session.wait(0.5)) == ("waiting", "running")


def test_a_run_waits_for_start_and_passes_every_stage():
    session = Rehearsal("a", {"a": {"ask": ("ease", "how")}}, has_trigger=True)
    assert session.wait(100) == "waiting"
    session.machine.key(Key(session.time, "space"), session.time)
    session.wait(5)
    session.trigger()
    session.wait(0.1)
    session.say("pause")
    assert session.wait(60) == "paused"
    session.machine.key(Key(session.time, "return"), session.time)
    assert session.wait(20) == "asking"
    session.machine.answer(Answer(session.time, "how", "too soon"), session.time)
    session.machine.answer(Answer(session.time, "ease", "fine"), session.time)
    assert "questions first" in session.say("repeat")
    session.say("skip")
    session.wait(2)
    assert list(dict.fromkeys(state.stage for state in session.of(State))) == [
        *("waiting", "preparing", "awaiting trigger", "running", "pausing", "paused"),
        *("summing up", "asking", "saving", "finished", "closed"),
    ]
    assert [(a.question, a.value) for a in session.of(Answer)] == [("ease", "fine"), ("how", None)]


def test_a_start_from_before_the_first_run_was_up_is_obeyed():
    session = Rehearsal()
    assert session.say("start", ago=5.0) == ""
    assert session.wait(1) == "running"


def test_a_refused_skip_is_not_journalled():
    session = Rehearsal(changes={"a": {"train": ("decoder",)}})
    assert "it trains 'decoder'" in session.say("skip")
    assert (session.of(Command), session.offered) == ([], "a")
    session.say("start")
    session.wait(10)
    assert (session.say("repeat"), session.offered, session.say("skip")) == ("", "a", "")


def test_without_eeg_a_start_visibly_waits_and_a_skip_is_obeyed():
    session = Rehearsal()
    session.has_eeg = False
    session.wait(1)
    session.say("start")
    assert session.wait(5) == "awaiting EEG"
    session.say("skip")
    session.has_eeg = True
    assert (session.wait(5), session.offered, session.of(m.Prepare)) == ("waiting", "b", [])


def test_repeat_ends_a_run_and_offers_it_again():
    session = Rehearsal()
    assert "no run to repeat" in session.say("repeat")
    session.say("start")
    session.wait(2)
    session.say("repeat")
    assert (session.wait(1), session.offered, session.saved) == ("waiting", "a", [("a", False)])


def test_a_command_for_the_run_before_does_not_decide_about_the_next():
    session = Rehearsal()
    assert session.say("skip", ago=5) == ""  # typed while the inputs were connecting
    session.wait(0.1)
    assert "came before run b" in session.say("skip", ago=0.2)
    session.machine.key(Key(session.time - 0.2, "space"), session.time)
    assert (session.wait(1), session.offered) == ("waiting", "b")


@pytest.mark.parametrize(
    ("is_localizer", "seconds", "words"), [(True, 1, "localizer"), (False, 8, "no next trial")]
)
def test_a_pause_is_refused_where_it_cannot_work(is_localizer, seconds, words):
    session = Rehearsal(is_localizer=is_localizer)
    session.say("start")
    session.wait(seconds)
    assert "pause" not in session.of(State)[-1].allowed
    assert words in session.say("pause")


@pytest.mark.parametrize(
    ("seconds", "saved", "words"),
    [
        (0, [], "before run a"),
        (2, [("a", False)], "did not finish: stopped by the operator"),
        (12, [("a", True)], "before the answers to ease"),
    ],
)
def test_a_stop_saves_what_there_is_and_says_what_is_missing(seconds, saved, words):
    session = Rehearsal(changes={"a": {"ask": ("ease",)}})
    session.say("start")
    session.wait(seconds)
    session.say("stop")
    assert (session.wait(1), session.saved) == ("closed", saved)
    assert words in session.failure
    assert len(session.of(m.Withdraw)) == (not saved)


def test_a_run_that_cannot_be_prepared_is_offered_again():
    session = Rehearsal()
    session.can_prepare = False
    session.say("start")
    assert (session.wait(1), session.offered) == ("waiting", "a")


def test_a_session_that_nobody_can_start_ends_after_its_run():
    session = Rehearsal()
    session.say("start")
    session.machine.lose_operator()
    assert (session.wait(20), session.saved) == ("closed", [("a", True)])
    assert "before run b" in session.failure


def test_a_resumed_session_counts_the_runs_that_are_done():
    assert Rehearsal("bc", run_names=list("abc")).of(Notice)[0].title == "Run 2 of 3"


def test_bad_channels_are_named_as_the_amplifier_names_them():
    session = Rehearsal()
    assert "Did you mean 'C3'" in session.say("bad", "C33")
    for control, name in (("bad", "c3"), ("bad", "C4"), ("good", "C3")):
        session.say(control, name)
    assert [bad.columns for bad in session.of(MarkedBad)] == [(4,), (4, 5), (5,)]


def attended(*arguments, **options):
    session = Rehearsal(*arguments, **options)
    session.watch()
    return session


def test_with_a_page_open_the_session_waits_after_its_last_run_until_it_is_ended():
    session = attended("a")
    session.record()
    assert (session.wait(600), session.state.is_kept_open) == ("finished", True)
    assert (session.say("note"), session.say("repeat"), session.offered) == ("", "", "a")
    assert (session.record(), session.past) == ("finished", ["a done", "a done"])
    assert "No run is left" in session.say("start")
    assert (session.say("stop"), session.wait(0.1), session.failure) == ("", "closed", "")


def test_a_reload_keeps_the_session_open_and_closing_the_last_page_ends_it():
    session = attended("a")
    session.record()
    session.watch(False)
    session.wait(m.RELOAD_SECONDS - 1)
    session.watch()
    assert session.wait(60) == "finished"
    session.watch(False)
    assert (session.wait(m.RELOAD_SECONDS + 1), session.failure) == ("closed", "")


def test_an_open_page_does_not_hold_an_unattended_or_a_piped_session():
    assert attended("a", is_unattended=True).wait(15) == "closed"
    piped = attended("a")
    piped.machine.never_wait_for_console()
    piped.watch()
    piped.record()
    assert piped.wait(2) == "closed"


@pytest.mark.parametrize("is_watched", [True, False])
@pytest.mark.parametrize("fault", ["untrained", "cut off"])
def test_a_failed_run_says_why_and_is_offered_again_if_somebody_is_there(fault, is_watched):
    session = Rehearsal("a", {"a": {"train": ("decoder",)}})
    session.watch(is_watched)
    session.say("start")
    session.wait(2)
    if fault == "cut off":
        session.end("the cause")
    else:
        session.fault = {"untrained": "the cause"}
    session.wait(20)
    assert session.past == ["a failed"]
    assert "the cause" in (session.state.failure if is_watched else session.failure)
    if is_watched:
        session.fault = {}
        assert (session.record(), session.past) == ("finished", ["a failed", "a done"])
        assert session.state.failure == ""


def test_a_localizers_rois_need_approval_and_one_without_rois_is_offered_again():
    session = attended(is_localizer=True)
    session.fault = {"unplaced": "no volumes came"}
    session.record()
    assert (session.offered, session.state.failure) == ("a", "no volumes came")
    assert "no ROIs to approve" in session.say("approve")
    session.fault = {}
    session.record()
    assert "ROIs of a first" in session.say("start")
    session.say("repeat")
    session.record()
    assert "start" not in session.state.allowed
    assert (session.say("approve"), session.say("start")) == ("", "")


def test_masks_need_approval_before_the_first_run():
    session = attended()
    session.machine.masks_placed()
    assert "where the masks landed" in session.say("start")
    assert (session.say("approve"), session.say("start")) == ("", "")


def test_without_a_page_nobody_has_to_approve():
    session = attended(is_localizer=True)
    session.record()
    session.watch(False)
    session.wait(m.RELOAD_SECONDS + 1)
    assert "start" in session.state.allowed


def test_skipped_runs_stay_listed_and_can_be_brought_back_by_name():
    session = attended()
    session.say("skip")
    assert "present run is b" in session.say("skip", "a")
    session.say("skip", "b")
    session.say("start")
    session.wait(5)
    session.say("skip")
    session.wait(1)
    assert session.past == ["a skipped", "b skipped", "c incomplete"]
    assert session.state.repeatable == ("a", "b", "c")
    assert "one of a, b" in session.say("repeat", "d")
    assert (session.say("repeat", "a"), session.offered) == ("", "a")
    session.record()
    assert session.past == ["b skipped", "c incomplete", "a done"]


def test_after_a_restart_a_bare_repeat_does_not_queue_the_run_before():
    session = Rehearsal()
    session.record()
    assert session.state.last == "a"
    session.say("start")
    session.wait(2)
    session.say("repeat")
    session.wait(1)
    assert "repeat" not in session.state.allowed
    assert ("`repeat a`" in session.say("repeat"), session.offered) == (True, "b")


def test_a_resumed_session_lists_the_runs_that_are_done():
    assert Rehearsal("c", run_names=list("abc")).past == ["a done", "b done"]


STEPS = st.sampled_from(
    [*get_args(Control), "start", "start", "trigger", "eeg", "open", "close", 0.1, 0.1, 2, 10]
)


@settings(max_examples=300)
@given(st.lists(STEPS, max_size=30), st.booleans(), st.booleans())
def test_just_what_is_announced_is_obeyed_and_no_run_is_lost(steps, has_trigger, is_unattended):
    changes = {"a": {"train": ("decoder",)}, "b": {"ask": ("ease",)}}
    facts = {"has_trigger": has_trigger, "is_unattended": is_unattended}
    session = Rehearsal("abc", changes, is_localizer=has_trigger, **facts)
    for step in steps:
        if step == "eeg":
            session.has_eeg = not session.has_eeg
        elif step in ("open", "close"):
            session.watch(step == "open")
        elif step == "trigger":
            if session.machine.stage == "awaiting trigger":
                session.trigger()
        elif isinstance(step, str):
            announced, journalled = session.of(State)[-1].allowed, len(session.of(Command))
            is_obeyed = not session.say(step)
            assert is_obeyed == (step in announced) == (len(session.of(Command)) > journalled)
        else:
            session.wait(step)
    session.machine.halt(Stop("enough"), session.time)
    session.act()
    assert session.wait(1) == "closed" and len(session.of(m.Close)) == 1
    assert len(session.of(m.Prepare)) == len(session.saved) + len(session.of(m.Withdraw))


@pytest.mark.parametrize("is_blinded", [False, True])
def test_with_blinding_nobody_gets_both_the_feedback_and_the_signals(is_blinded):
    stream, operator, participant = EventStream(is_blinded), [], []
    stream.listen(operator.append)
    stream.listen(participant.append, "participant")
    chart = ProgressChart("Accuracy", (0.5,), ("50 %",), 0.6)
    levels, status = Seen(Levels(1, (0.5,), 1.0)), Seen(Status("a", 0, 9, {"mu": 3.0}))
    events = [levels, status, Seen(Notice("Run 2", charts=(chart,))), Marked(0, CHIME.marker)]
    for event in events:
        stream.publish(event)
    bare = [Seen(Status("a", 0, 9, {})), Seen(Notice("Run 2"))]
    assert (operator, participant) == ((bare, [levels, *bare]) if is_blinded else (events, events))
