import ctypes
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace

import psutil
import pytest

from rtbci.errors import InputError, RtbciError
from rtbci.process.child import Child
from tests.process.echo import ECHO, Setup
from tests.support import wait_for

PATIENCE = 30
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX system")


def start_parent(code, **streams):
    imports = "from tests.process.test_child import *; from pathlib import Path; "
    command = [sys.executable, "-c", imports + code]
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE} | streams
    return subprocess.Popen(command, env=os.environ | ECHO.environment, text=True, **streams)


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def test_any_thread_starts_a_child_and_a_waiting_receiver_holds_up_no_sender():
    with ThreadPoolExecutor(1) as thread:
        child = thread.submit(Child, ECHO, Setup(first="hello")).result()
        with closing(child):
            assert child.receive() == ["hello"]
            assert child.receive(timeout=0.1) == []
            waiting = thread.submit(child.receive, 600)
            wait_for(waiting.running)
            child.send("ping")
            assert waiting.result(PATIENCE) == ["ping"]
            waiting = thread.submit(child.receive, 600)
        assert waiting.result(PATIENCE) == []
    assert child.has_ended
    assert child.error is None


def test_the_last_messages_each_way_arrive_although_the_parent_closes(tmp_path):
    child = Child(ECHO, Setup(last="save", file=tmp_path / "saved"))
    numbers = [str(number) for number in range(3000)]
    for number in numbers:
        child.send(number)
    child.close()
    child.close()
    child.send("too late")

    assert not child.has_ended
    assert child.receive() == [*numbers, "saved"]
    assert child.has_ended
    assert child.error is None


@posix_only
def test_threads_send_without_loss_while_the_parent_holds_its_interpreter(tmp_path):
    done = tmp_path / "done"
    with closing(Child(ECHO, Setup(file=done))) as child:
        child.send("flood")
        wait = f"for i in $(seq 300); do [ -e '{done}' ] && exit 0; sleep 0.1; done; exit 1"
        assert ctypes.PyDLL(None).system(wait.encode()) == 0  # PyDLL keeps the interpreter's lock
    received = child.receive()
    for thread in range(4):
        assert [number for sender, number, _ in received if sender == thread] == list(range(3000))


@pytest.mark.parametrize(
    ("order", "error_class", "text"),
    [
        ("refuse", InputError, "No such thing. Give another."),
        ("raise", RtbciError, "The echo failed: ValueError: two lines. Shout louder."),
        ("exit", RtbciError, "The echo stopped: Out of paper. Shout louder."),
    ],
)
def test_the_cause_of_death_is_one_line_before_and_after_the_start(order, error_class, text):
    with pytest.raises(RtbciError) as at_start:
        Child(ECHO, Setup(first=order))
    with closing(Child(ECHO, Setup())) as child:
        child.send(order)
        assert child.receive(timeout=600) == []
        assert child.has_ended
    for error in (at_start.value, child.error):
        assert (type(error), str(error)) == (error_class, text)


def test_a_child_that_hangs_is_killed():
    with pytest.raises(RtbciError, match=r"The echo did not open in 0\.2 s"):
        Child(replace(ECHO, seconds_to_open=0.2), Setup(first="hang"))
    child = Child(replace(ECHO, seconds_to_close=0.2), Setup(last="hang"))
    child.close()
    assert "did not end in 0.2 s" in str(child.error)
    assert not psutil.pid_exists(child.pid)


@pytest.mark.parametrize(("last", "seconds"), [("save", "30"), ("hang", "0.2")])
def test_a_child_ends_after_its_parent_is_killed(last, seconds, tmp_path, monkeypatch):
    monkeypatch.setenv("SECONDS_TO_CLOSE", seconds)
    setup = f"Setup(last={last!r}, file=Path({str(tmp_path / 'saved')!r}))"
    with start_parent(f"c = Child(ECHO, {setup}); print(c.pid, flush=True); input()") as parent:
        orphan = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    wait_for(lambda: is_gone(orphan))
    assert (tmp_path / "saved").exists() == (last == "save")


@posix_only
@pytest.mark.parametrize(
    ("shares", "lines"), [(True, ["printed", "['True typed']"]), (False, ["['False ']"])]
)
def test_a_child_has_the_terminal_only_if_it_is_shared(shares, lines):
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"typed\n")
    code = f"c = Child(ECHO, Setup('read'), shares_terminal={shares})"
    code += "; c.close(); print(c.receive())"
    with start_parent(code, stdin=terminal) as parent:
        assert parent.communicate(timeout=PATIENCE)[0].splitlines() == lines
    os.close(keyboard)
    os.close(terminal)
