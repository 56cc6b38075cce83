"""`rtbci.Session`, in real time. Its state machine has tests of its own, on a virtual clock."""

import ctypes
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import rtbci
from rtbci.live import recorder
from tests.support import (
    Sender,
    noise,
    run_folder,
    session_arguments,
    short_fields,
    wait_for,
    write_yaml,
)

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX")
TWO_RUNS = [{"name": name, "trial": "imagine", "repeat": 1, "feedback": "ball"} for name in "ab"]


@pytest.fixture
def options(tmp_path):
    with Sender(noise(60)) as sender:
        fields = {"format": 1, "name": "test", "inputs": {"eeg": sender.source}}
        rig = write_yaml(tmp_path / "rig.yaml", fields)
        yield {"rig": rig, "participant": "01", "out": tmp_path / "out", "display": "none"}


@posix_only
def test_a_thread_drives_two_runs_and_gets_every_tick_though_it_holds_the_interpreter(options):
    def drive():
        ticks = []
        with rtbci.Session(short_fields(runs=TWO_RUNS), **options) as session:
            assert "pause" not in session.allowed
            for wrong, words in (("pause", "nothing to pause"), ("strat", "Did you mean 'start'")):
                with pytest.raises(rtbci.InputError, match=words):
                    session.send(wrong)
            while session.wait_until_ready():
                session.send("start")
                assert session.stage != "waiting"
                ctypes.PyDLL(None).sleep(3)  # unlike time.sleep, this keeps the interpreter
                ticks.append(list(session.ticks(one_run=True)))
        return session, ticks

    with ThreadPoolExecutor() as pool:
        session, ticks = pool.submit(drive).result()
    assert [run.summary["complete"] for run in session.runs] == [True, True]
    for name, run, seen in zip("ab", session.runs, ticks, strict=True):
        assert [(tick.run, tick.time, tick.phase) for tick in seen] == [
            (name, time, phase) for time, phase in zip(run.time, run.phase, strict=True)
        ]
        np.testing.assert_array_equal([t.values["eeg_lat"] for t in seen], run.signals["eeg_lat"])
        assert rtbci.verify(run.folder).passed
    with pytest.raises(rtbci.InputError, match="is over"):
        session.send("note too late")
    assert rtbci.Session(short_fields(runs=TWO_RUNS), resume=True, **options).wait() == []


def test_ticks_left_unread_do_not_pass_for_the_next_runs(options):
    brief = {f"trials__imagine__phases__{phase}__duration": "625 ms" for phase in (0, 1)}
    with rtbci.Session(short_fields(runs=TWO_RUNS, **brief), **options) as session:
        first_ticks = []
        while session.wait_until_ready():
            session.send("start")
            first_ticks.append(next(session.ticks(one_run=True)))
    assert [(tick.run, tick.time) for tick in first_ticks] == [("a", 0.125), ("b", 0.125)]


def test_an_exception_in_the_caller_ends_the_run_in_good_order(options):
    with pytest.raises(ZeroDivisionError), rtbci.Session(short_fields(), **options) as session:
        session.send("start")
        for tick in session.ticks():
            1 / (tick.time - 1)
    (run,) = session.runs
    assert run.summary["run"]["ended_early"] == "its Python program raised ZeroDivisionError"
    assert len(run.time) >= 8 and rtbci.verify(run.folder).is_whole


def test_a_session_that_dies_says_so_once(options):
    before = set(psutil.Process().children())
    session = rtbci.Session(short_fields(), unattended=True, **options)
    (child,) = set(psutil.Process().children()) - before
    with pytest.raises(rtbci.RtbciError, match=r"The session .* resume=True"):
        for _ in session.ticks():
            if child.is_running():
                child.kill()
    session.close()


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"runs": ["onyl"]}, "Did you mean 'only'"),
        ({"display": "win"}, "window"),
        ({"runs": []}, "runs: .* one or more"),
        ({"participant": None}, "participant: None"),
        ({"seed": "x"}, "whole number"),
    ],
)
def test_a_wrong_argument_is_refused_before_anything_is_written(options, wrong, words):
    with pytest.raises(rtbci.InputError, match=words):
        rtbci.Session(short_fields(), **options | wrong)
    assert not options["out"].exists()


SCRIPT = """
import sys, rtbci
protocol, rig, out = sys.argv[1:]
session = rtbci.Session(protocol, rig=rig, participant="01", out=out, display="none")
session.send("start")
for tick in session.ticks():
    print(tick.time, flush=True)
"""


@posix_only
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_the_end_of_a_script_ends_its_run_in_good_order(options, tmp_path, name):
    protocol = write_yaml(tmp_path / "protocol.yaml", short_fields(runs__0__repeat=30))
    command = [sys.executable, "-c", SCRIPT, protocol, options["rig"], options["out"]]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as script:
        assert script.stdout.readline() == b"0.125\n"
        script.send_signal(getattr(signal, name))
        script.communicate(timeout=60)
    wait_for((run_folder(tmp_path) / "summary.json").exists)
    assert rtbci.verify(run_folder(tmp_path)).is_whole
    reason = rtbci.read_run(run_folder(tmp_path)).summary["run"]["ended_early"]
    assert reason.startswith("its Python program")


def test_controls_come_through_a_pipe_and_its_end_ends_the_session(tmp_path):
    with Sender(noise(60)) as sender:
        arguments = session_arguments(tmp_path, sender.source, short_fields(runs=TWO_RUNS))[:-1]
        command = [sys.executable, "-m", "rtbci", *map(str, arguments)]
        ended = subprocess.run(command, input=b"note hello\r\nstart", capture_output=True)
    assert ended.returncode == 1 and b"`start` can come, before run b" in ended.stderr
    assert b"Note: hello" in ended.stdout
    assert rtbci.read_run(run_folder(tmp_path, "01-a")).summary["complete"]


def test_a_run_that_fails_to_begin_leaves_no_folder(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(recorder, "ActiveRun", lambda *_: 1 / 0)
    with Sender(noise(60)) as sender:
        status, _, error = cli(*session_arguments(tmp_path, sender.source))
    assert status == 1 and "ZeroDivisionError" in error and "before run only" in error
    assert not run_folder(tmp_path).exists()
