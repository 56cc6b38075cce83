"""The operator's controls, typed into a real terminal."""

import csv
import os
import subprocess
import sys
import time

import numpy as np
import pytest

import rtbci
from rtbci.controls import parse_command
from rtbci.core.scheduler import PhaseScheduler
from rtbci.messages import MarkedBad
from rtbci.protocol.plan import make_plan
from tests.screens import another_window, press, virtual_screen
from tests.support import (
    MOTOR,
    Sender,
    drive,
    eeg_info,
    noise,
    run_folder,
    session_arguments,
    short_fields,
    short_protocol,
    started,
    wait_for,
)


def test_a_pause_waits_for_the_trial_to_end_and_moves_the_rest():
    scheduler = PhaseScheduler(make_plan(short_protocol(), "1", 0)[0], start=0.0)
    scheduler.due(0.0)
    scheduler.pause()
    assert [(p.onset, bool(p.name)) for p, _ in scheduler.due(50.0)] == [(0.75, True), (1.5, False)]
    assert (scheduler.due(99.0), scheduler.end) == ([], np.inf)
    scheduler.go_on(100.0)
    assert [(phase.onset, phase.trial) for phase, _ in scheduler.due(100.0)] == [(100.5, 2)]
    assert scheduler.end == 108.0
    scheduler.due(106.5)
    assert not scheduler.has_next_trial  # the last trial has begun


def test_a_bad_channel_is_the_mean_of_its_neighbours():
    labels, data = tuple(MOTOR), noise(3, channels=18)
    mended = data.copy()
    mended[:, MOTOR.index("FC1")] = data[:, [MOTOR.index(n) for n in ("C1", "FC3", "FC2")]].mean(1)
    data[:, MOTOR.index("FC1")] *= 100
    bad = MarkedBad((MOTOR.index("FC1"),))
    columns, _ = drive(short_protocol(), data, eeg_info(labels=labels), before=[bad])
    expected, _ = drive(short_protocol(), mended, eeg_info(labels=labels))
    np.testing.assert_allclose(columns["mu_left"][8:], expected["mu_left"][8:])


@pytest.mark.parametrize(
    ("line", "words"), [("paus", "'pause'"), ("bad", "bad C3"), ("stop it", "`stop`")]
)
def test_a_mistyped_control_does_nothing(line, words):
    with pytest.raises(rtbci.InputError, match=words):
        parse_command(line, 0.0)


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_every_control_is_journalled_and_the_runs_verify(tmp_path):
    runs = [{"name": name, "trial": "imagine", "repeat": 2, "feedback": "ball"} for name in "abc"]
    keyboard, terminal = os.openpty()

    def say(line, until):
        os.write(keyboard, f"{line}\n".encode())
        while until not in (printed := session.stdout.readline()):
            assert printed, "the session has ended"

    with Sender(noise(120)) as sender:
        arguments = session_arguments(tmp_path, sender.source, short_fields(runs=runs))[:-1]
        command = [sys.executable, "-m", "rtbci", *map(str, arguments)]
        with subprocess.Popen(
            command, stdin=terminal, stdout=subprocess.PIPE, text=True
        ) as session:
            try:
                say("bad C33", until="Did you mean 'C3'?")
                say("repeat", until="no run to repeat")
                say("start", until="Start.")
                wait_for(run_folder(tmp_path, "01-a").exists)
                time.sleep(1)
                say("repeat", until="Run 1 of 3")
                say("", until="Start.")
                wait_for(run_folder(tmp_path, "02-a").exists)
                time.sleep(1)
                say("pause", until="Pause.")
                say("bad c4", until="Bad: c4")
                say("note =coughed\ttwice", until="Note:")
                time.sleep(4)
                say("start", until="Run 2 of 3")
                say("skip", until="Run 3 of 3")
                os.write(keyboard, b"stop\n")
                assert session.wait(60) == 1
            finally:
                session.kill()

    first, second = (rtbci.read_run(path) for path in sorted(tmp_path.rglob("run.xdf")))
    assert first.summary["run"]["ended_early"] == "the operator repeats it"
    assert (second.summary["complete"], len(second.events)) == (True, 8)
    assert second.summary["run"]["duration"] > 8
    assert second.summary["feedback"]["shown_seconds"] == pytest.approx(3, abs=0.3)
    controls = [each["action"] for each in second.summary["run"]["controls"]]
    assert controls == ["pause", "bad", "note", "start"]
    assert [rtbci.verify(run.folder).largest_difference for run in (first, second)] == [0, 0]
    with (first.folder.parent / "operator-log.tsv").open() as log:
        assert ["note", "'=coughed\ttwice"] in [row[1:] for row in csv.reader(log, delimiter="\t")]


def test_the_participants_answers_reach_the_summary_after_a_start_in_the_terminal(tmp_path):
    questions = {
        "arm": {"kind": "choice", "ask": "Was it real?", "options": ["real", "sham"]},
        "how": {"kind": "text", "ask": "What did you do?"},
    }
    fields = short_fields(runs__0__repeat=1, questions=questions, ask=["arm", "how"])
    with virtual_screen(640, 480) as screen, Sender(noise(60)) as sender:
        arguments = session_arguments(tmp_path, sender.source, fields, "window")[:-1]
        with (
            another_window(screen) as move_focus_away,
            started(*arguments, stdin=subprocess.PIPE, DISPLAY=screen) as session,
        ):
            while "Press" not in session.stdout.readline():
                assert session.poll() is None
            move_focus_away()
            print("start", file=session.stdin, flush=True)
            journal = run_folder(tmp_path) / "run.xdf"
            for sign, keys in ((b'"Outcome"', ["2"]), (b'"Answer"', ["H", "i"])):
                wait_for(lambda sign=sign: journal.exists() and sign in journal.read_bytes())
                time.sleep(1.5)
                for key in (*keys, "Return"):
                    press(screen, key)
            assert session.wait(60) == 0
    assert rtbci.read_run(journal).summary["run"]["answers"] == {"arm": "sham", "how": "Hi"}
