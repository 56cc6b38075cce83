import json
import socket
import sys
import threading

import numpy as np
import pytest
import pyxdf

import rtbci
from rtbci.errors import InputError
from rtbci.messages import SourceMarker
from rtbci.rig import load_rig
from rtbci.scenes import Key
from rtbci.sources.scanner_trigger import TriggerCount, TriggerSettings
from tests.sources.servers import RdaServer, paced, rda_block, rda_start
from tests.support import (
    free_port,
    noise,
    run_folder,
    save_fif,
    session_arguments,
    short_fields,
    short_protocol,
    started,
    write_yaml,
)


def numbers_of(times, tr, new_run_at=()):
    count, numbers = TriggerCount(TriggerSettings(marker="R128"), tr), []
    for time in times:
        if time in new_run_at:
            count.expect_run()
        numbers.append(count.number if count.hear(SourceMarker(time, "Response/R128")) else None)
    return numbers, count.take_notes()


@pytest.mark.parametrize(
    ("times", "tr", "new_run_at", "expected"),
    [
        ([0, 2, 4], 2, (), [0, 1, 2]),
        ([0, 0.01, 2], 2, (), [0, None, 1]),  # a contact that bounces
        ([0, 4.02, 6], 2, (), [0, 2, 3]),  # one is missed
        ([0, 2, 60, 62], 2, (), [0, 1, 0, 1]),  # the scan is aborted and begun again
        ([0, 2, 4, 6], 2, (4,), [0, 1, 2, 3]),  # the scanner runs on
        ([0, 2, 5.3, 7.3], 2, (5.3,), [0, 1, 0, 1]),
        ([0, 2, 4, 6], None, (4,), [0, 1, 0, 1]),
    ],
)
def test_triggers_are_numbered_within_their_series(times, tr, new_run_at, expected):
    assert numbers_of(times, tr, new_run_at) == (expected, [])


@pytest.mark.parametrize(("true_tr", "expected"), [(1.5, [0, 1, 2, 3]), (8, [0, 0, 1, 2])])
def test_another_tr_than_the_protocols_is_told_once(true_tr, expected):
    numbers, (note,) = numbers_of([volume * true_tr for volume in range(4)], 2)

    assert numbers == expected
    assert f"{true_tr:.2f} s apart" in note.text


def test_a_key_trigger_is_not_met_by_a_marker_of_its_name():
    count = TriggerCount(TriggerSettings(key=5), 2)

    heard = [SourceMarker(0, "5"), Key(1, "6"), Key(2, "5"), Key(4, "num_5")]

    assert [count.hear(event) for event in heard] == [False, False, True, True]


@pytest.mark.parametrize(
    ("trigger", "message"),
    [
        ({}, "one of `marker` and `key`"),
        ({"marker": "R128", "key": "5"}, "one of `marker` and `key`"),
        ({"key": "Space"}, "starts or stops runs"),
        ({"input": "egg", "marker": "R128"}, "Did you mean 'eeg'"),
        ({"marker": "R128"}, "name of the marker stream"),
        ({"key": "t"}, "participant's display"),
    ],
)
def test_a_trigger_that_could_never_come_is_refused(tmp_path, trigger, message):
    fields = {"format": 1, "name": "r", "inputs": {"eeg": {"source": "lsl"}}, "trigger": trigger}

    with pytest.raises(InputError, match=message):
        rig = load_rig(write_yaml(tmp_path / "rig.yaml", fields))
        rig.check_trigger(short_protocol(), has_keys=False)


def test_a_replay_starts_at_the_trigger_unless_markers_give_the_phases(tmp_path):
    data, markers = noise(12), [(0.2, "T0"), (1.0, "R128"), (2.0, "R128")]
    file = save_fif(tmp_path / "scan_raw.fif", data, markers=markers)
    protocol = write_yaml(tmp_path / "protocol.yaml", short_fields())

    def replayed(dummies, **options):
        trigger = {"marker": "R128", "dummies": dummies}
        fields = {"format": 1, "name": "r", "inputs": {"eeg": {"source": "rda"}}}
        rig = write_yaml(tmp_path / "rig.yaml", fields | {"trigger": trigger})
        (run,) = rtbci.replay(protocol, file, tmp_path / "out", rig=rig, **options)
        return run.read_eeg().microvolts

    np.testing.assert_allclose(replayed(1), data[500:], atol=1e-3)
    assert len(replayed(2, markers="T0=rest")) == len(data)
    with pytest.raises(InputError, match="never comes"):
        replayed(2)


def await_line(process, text):
    assert any(text in line for line in process.stdout), process.stderr.read()


def test_a_run_begins_with_the_sample_and_the_volume_after_the_dummies(tmp_path, cli):
    data = noise(60).astype("float32")
    bold = {"kind": "roi", "channels": ["left_m1"], "tr": "500 ms"}
    fields = short_fields(runs__0__repeat=1, inputs__bold=bold)
    port, is_scanning, triggers = free_port(), threading.Event(), []
    rig = {
        "inputs": {"bold": {"source": "tcp", "listen": port}},
        "trigger": {"marker": "R128", "dummies": 1},
    }

    with RdaServer(rda_start()) as server, socket.socket() as scanner:

        def send(number, block):
            is_due = is_scanning.is_set() and number % 25 == 0
            server.send(rda_block(number, block, [(3, "Response", "R128")] * is_due))
            triggers.extend([number * 5 + 3] * is_due)
            if triggers[1:] and number % 25 == 2:
                scanner.sendall(f"{100 + len(triggers) - 2}\n".encode())

        arguments = session_arguments(tmp_path, server.source, fields, **rig)
        with paced(send, data), started(*arguments) as session:
            await_line(session, "Waiting for the marker R128")
            scanner.connect(("127.0.0.1", port))
            is_scanning.set()
            await_line(session, "01-only")
            is_scanning.clear()
            triggers_seen = triggers.copy()
            triggers.clear()
            assert session.wait(60) == 0

    folder = run_folder(tmp_path)
    streams = {s["info"]["type"][0].lower(): s for s in pyxdf.load_xdf(folder / "run.xdf")[0]}
    first = triggers_seen[1]
    np.testing.assert_array_equal(streams["eeg"]["time_series"], data[first : first + 750])
    assert streams["roi"]["time_series"][0, :2].tolist() == [101, 0]
    assert json.loads((folder / "summary.json").read_text())["gaps"] == []
    assert cli("verify", folder)[0] == 0


@pytest.mark.skipif(sys.platform == "win32", reason="the test sends SIGTERM")
def test_a_stop_before_the_trigger_leaves_no_run_and_keeps_the_eeg(tmp_path):
    with RdaServer(rda_start()) as server:
        arguments = session_arguments(tmp_path, server.source, trigger={"marker": "R128"})
        sending = paced(lambda *block: server.send(rda_block(*block)), noise(9).astype("float32"))
        with sending, started(*arguments) as session:
            await_line(session, "Waiting for")
            threading.Event().wait(0.4)
            session.terminate()
            assert session.wait(60) == 1
            assert "before run only" in session.stderr.read()

    assert not run_folder(tmp_path).exists()
    streams, _ = pyxdf.load_xdf(next(tmp_path.rglob("between-runs*.xdf")))
    eeg = next(s for s in streams if s["info"]["type"] == ["EEG"])
    markers = next(s for s in streams if ["run/ready/only"] in list(map(list, s["time_series"])))
    assert eeg["time_stamps"][-1] > markers["time_stamps"][-1] + 0.1
