import json
import signal
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from threading import Event, Timer

import numpy as np
import pylsl
import pytest

from rtbci.cli import main
from rtbci.simulator import cues
from rtbci.simulator.eeg import LABELS, SimulatedEeg

PATIENCE = 30


@contextmanager
def simulator(*options):
    if sys.platform == "win32":
        pytest.skip("it is ended with SIGINT")
    command = [sys.executable, "-m", "rtbci", "simulate", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            yield
            process.send_signal(signal.SIGINT)
            output, errors = process.communicate(timeout=PATIENCE)
            assert output.splitlines()[1].startswith(b"Following the cues of ")
            assert errors == b""
            assert process.returncode == 0
        finally:
            process.kill()


def marker_outlet(name):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", name))


def test_eeg_flows_without_a_session_and_follows_one_that_comes_back():
    name, session = uuid.uuid4().hex, uuid.uuid4().hex
    learner = ("--skill", "0.6", "--learning", "0.5")  # has the default skill after one run
    with simulator("--name", name, "--follow", session, "--seed", "3", *learner):
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=PATIENCE)[0])
        info = inlet.info(PATIENCE)
        assert (info.type(), info.get_channel_labels()) == ("EEG", list(LABELS))
        assert set(info.get_channel_units()) == {"microvolts"}
        first, first_stamp = inlet.pull_sample(PATIENCE)
        for _ in range(2):
            outlet = None  # the earlier session ends
            outlet = marker_outlet(session)
            assert outlet.wait_for_consumers(PATIENCE)
        cue_time = pylsl.local_clock()
        outlet.push_sample(["run/end/a"], cue_time)
        outlet.push_sample(["right"], cue_time)
        outlet.push_sample(["cross"], cue_time)
        count = round((cue_time + 2 - first_stamp) * 250)
        received, stamps = inlet.pull_chunk(PATIENCE, max_samples=count, as_numpy=True)

    np.testing.assert_allclose(stamps, first_stamp + np.arange(1, count + 1) / 250, 0, 1e-8)
    resting = SimulatedEeg(seed=3).take(250 * 120)
    skipped = np.flatnonzero((resting == np.float32(first)).all(axis=1))[0] + 1
    expected = SimulatedEeg(seed=3)
    expected.set_cue("right", cue_time - stamps[0] + skipped / 250)
    expected = expected.take(skipped + count)[skipped:]
    np.testing.assert_allclose(received[-100:], expected[-100:], atol=1e-3)
    assert np.abs(received - resting[skipped : skipped + count]).max() > 3


def test_volumes_come_in_order_never_early_and_across_a_reconnection():
    session, tr = uuid.uuid4().hex, 0.2
    outlet = marker_outlet(session)
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(PATIENCE)
        address = f"127.0.0.1:{server.getsockname()[1]}"
        with simulator("--no-eeg", "--roi", address, "--tr", str(tr), "--follow", session):
            assert outlet.wait_for_consumers(PATIENCE)
            start = pylsl.local_clock()
            outlet.push_sample(["run/start/a"], start)
            time.sleep(2 * tr)
            server.listen()  # only now, so the first volumes had to wait
            with server.accept()[0] as connection, connection.makefile() as lines:
                connection.settimeout(PATIENCE)
                for number in range(4):
                    volume = json.loads(lines.readline())
                    assert list(volume) == ["volume", "left_m1", "right_m1"]
                    assert volume["volume"] == number
                    assert pylsl.local_clock() >= start + (number + 1) * tr
            with server.accept()[0] as connection, connection.makefile() as lines:
                connection.settimeout(PATIENCE)
                assert json.loads(lines.readline())["volume"] >= 4
                outlet.push_sample(["run/end/a"])
                outlet.push_sample(["run/start/b"])
                assert 0 in (json.loads(lines.readline())["volume"] for _ in range(200))


def test_without_a_source_id_the_stream_is_found_by_name(monkeypatch):
    monkeypatch.setattr(cues, "MARKER_STREAM", name := uuid.uuid4().hex)
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "string", "any"))
    Timer(0, lambda: outlet.wait_for_consumers(PATIENCE) and outlet.push_sample(["a"], 5)).start()
    stop = Event()
    give_up = Timer(PATIENCE, stop.set)
    give_up.start()
    assert next(cues.follow_cues(None, stop, print)) == ("a", 5)
    give_up.cancel()


def test_the_simulator_loads_no_scipy():
    code = "import sys, rtbci.simulator.process; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    "options",
    [
        "--skill 80",
        "--learning 2",
        "--rate nan",
        "--tr 2s",
        "--seed -1",
        "--roi nowhere",
        "--roi 127.0.0.1:0",
        "--scanner export --roi 127.0.0.1:9",
        "--no-eeg",
        "--name=",
    ],
)
def test_bad_options_are_refused_by_name(options, capsys):
    assert main(["simulate", *options.split()]) == 2
    assert options.split()[0].rstrip("=") in capsys.readouterr().err
