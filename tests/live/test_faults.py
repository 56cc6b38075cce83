"""Whatever fails in mid-run, the data are kept and the feedback is right or neutral."""

import json
import signal
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import psutil
import pytest

import rtbci
from benchmarks.kills import kill_and_resume
from tests.screens import ball_position, screenshot, virtual_screen
from tests.support import (
    Sender,
    drive,
    free_port,
    noise,
    run_folder,
    session_arguments,
    short_fields,
    short_protocol,
    started,
    unique_name,
    wait_for,
)

EEG = noise(120)
FIELDS = short_fields(runs__0__repeat=4)
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")


class Fault:
    """Spoils a sender's chunks from two seconds into the run."""

    def __init__(self, folder, seconds, spoil):
        self.folder, self.seconds, self.spoil, self.start = folder, seconds, spoil, None

    def __call__(self, stamps, data):
        if self.start is None and run_folder(self.folder).exists():
            self.start = stamps[0] + 2.6
        if self.start is not None and self.start <= stamps[0] < self.start + self.seconds:
            return self.spoil(stamps, data)
        return stamps, data


def record(folder, sender):
    with sender, started(*session_arguments(folder, sender.source, FIELDS)) as session:
        out, error = session.communicate(timeout=120)
    assert session.returncode == 0, error
    run = rtbci.read_run(run_folder(folder))
    assert run.summary["complete"]
    assert rtbci.verify(run.folder).largest_difference == 0
    return run, out


def assert_power_is_that_of_clean_samples(run, least_valid):
    first = np.ptp(EEG - run.read_eeg().microvolts[0], axis=1).argmin()  # whatever the offset
    clean, _ = drive(short_protocol(), EEG[first : first + round(len(run.time) * 250 / 8) + 1])
    ours = run.signals["mu_left"]
    is_valid = np.isfinite(ours)
    assert is_valid.mean() > least_valid
    np.testing.assert_allclose(ours[is_valid], clean["mu_left"][: len(ours)][is_valid], rtol=0.01)


SENDERS = {
    "volts": lambda _: Sender(EEG * 1e-6, unit="V"),
    "integers": lambda _: Sender(np.round(EEG * 100 + 25_000).astype(np.int16), unit="0.01 uV"),
    "nan": lambda path: Sender(EEG, spoil=Fault(path, 0.1, lambda t, x: (t, x * np.nan))),
    "silence": lambda path: Sender(EEG, spoil=Fault(path, 3.0, lambda t, x: None)),
    "fast rate": lambda _: Sender(EEG, true_rate=252.5),
    "fast stamps": lambda _: Sender(EEG, true_rate=252.5, spoil=lambda t, x: (1.01 * t, x)),
    "step back": lambda path: Sender(EEG, spoil=Fault(path, 0.02, lambda t, x: (t - 0.02, x))),
    "clock reset": lambda path: Sender(EEG, spoil=Fault(path, 99, lambda t, x: (t + 1.7e9, x))),
}


def test_awkward_streams_end_in_complete_runs_with_the_right_feedback(tmp_path):
    def one(name):
        (folder := tmp_path / name).mkdir()
        time.sleep(2 * list(SENDERS).index(name) % 8)  # they share the cores as they start
        return record(folder, SENDERS[name](folder))

    with ThreadPoolExecutor(4) as pool:
        results = dict(zip(SENDERS, pool.map(one, SENDERS), strict=True))

    for name, (run, told) in results.items():
        if name != "clock reset":  # a remapped clock may leave a short gap
            assert_power_is_that_of_clean_samples(run, 0.6 if name == "silence" else 0.85)
            assert len(run.summary["gaps"]) == (name == "silence"), name
        is_valid = np.isfinite(run.signals["eeg_lat"])
        if "The computer stalled" in told:  # a busy one may, and the late cue's time is left out
            assert is_valid[-32:].sum() >= 8, name
        else:
            assert is_valid[-8:].all(), name
    silence, told = results["silence"]
    assert silence.summary["gaps"][0]["duration"] == pytest.approx(3, abs=0.03)
    assert "has stopped" in told
    assert np.isnan(results["nan"][0].read_eeg().microvolts).any()
    assert results["fast rate"][0].summary["timing"]["true_rate"] == pytest.approx(252.5)
    assert results["step back"][0].summary["timing"]["timestamp_steps_back"] == 1
    assert results["clock reset"][0].summary["run"]["duration"] == pytest.approx(12, abs=1)


def test_a_real_sender_with_wild_stamps_and_a_stall_loses_nothing(tmp_path):
    def spoil(stamps, data):
        fault.seconds = 0
        stamps[[0, 2, -1]] = np.nan, 1e12, np.inf
        time.sleep(2)  # the samples after these come late, with their true stamps
        return stamps, data

    fault = Fault(tmp_path, 1, spoil)
    run, told = record(tmp_path, Sender(EEG, spoil=fault))
    assert (run.summary["gaps"], len(run.time), run.to_mne().n_times) == ([], 96, 3000)
    assert_power_is_that_of_clean_samples(run, 0.9)
    assert b'"Late"' in run.journal.read_bytes()
    assert all(words in told for words in ("impossible timestamp", "s late", "in time again"))
    assert "jumped" not in told


@pytest.mark.parametrize("source_id", ["same", "new"])
def test_a_sender_that_closes_and_returns(tmp_path, source_id):
    name = unique_name()
    arguments = session_arguments(tmp_path, {"source": "lsl", "name": name, "wait": "60 s"}, FIELDS)
    with started(*arguments) as session:
        with Sender(EEG, name=name):
            wait_for(run_folder(tmp_path).exists)
            time.sleep(2)
        time.sleep(3)
        with Sender(EEG, name=name, source_id=name if source_id == "same" else unique_name()):
            _, error = session.communicate(timeout=60)
    assert session.returncode == 0, error
    run = rtbci.read_run(run_folder(tmp_path))
    assert [gap["duration"] >= 3 for gap in run.summary["gaps"]] == [True]
    assert np.isfinite(run.signals["mu_left"][-1])
    assert ("in place of" in str(run.summary["run"]["notes"])) == (source_id == "new")


@on_posix
def test_a_stall_and_rubbish_on_the_roi_port_lose_nothing(tmp_path):
    port = free_port()
    roi = {"kind": "roi", "channels": ["a", "b"], "tr": "1 s"}
    fields = short_fields(runs__0__repeat=4, inputs__bold=roi)
    bold = {"bold": {"source": "tcp", "listen": port}}
    with (
        Sender(EEG) as sender,
        started(*session_arguments(tmp_path, sender.source, fields, inputs=bold)) as session,
    ):
        wait_for(run_folder(tmp_path).exists)
        time.sleep(1.5)
        for rubbish in (np.random.default_rng(0).bytes(100_000), b"9" * 1_000_000):
            with socket.create_connection(("127.0.0.1", port), 5) as client, suppress(OSError):
                client.sendall(rubbish)
        session.send_signal(signal.SIGSTOP)
        time.sleep(3)
        session.send_signal(signal.SIGCONT)
        out, error = session.communicate(timeout=60)
    assert session.returncode == 0, error
    run = rtbci.read_run(run_folder(tmp_path))
    assert (run.summary["gaps"], len(run.time)) == ([], 96)
    assert [event["duration"] for event in run.events] == pytest.approx([0.75] * 16, abs=0.005)
    assert run.summary["timing"]["data_age_ms"]["max"] > 2000
    assert "ROI port" in out
    assert_power_is_that_of_clean_samples(run, 0.5)  # 3 s of 12 had no cues, and are left out


@on_posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_closes_the_run_in_good_order(tmp_path, name):
    with Sender(EEG) as sender, started(*session_arguments(tmp_path, sender.source)) as session:
        wait_for(run_folder(tmp_path).exists)
        time.sleep(2)
        session.send_signal(getattr(signal, name))
        _, error = session.communicate(timeout=60)
    assert (session.returncode, error.count("\n")) == (1, 1)
    summary = json.loads((run_folder(tmp_path) / "summary.json").read_text())
    assert summary["run"]["ended_early"] == f"stopped by {name}"
    assert rtbci.verify(run_folder(tmp_path)).is_whole


@pytest.mark.parametrize("moment", [1.9, 5.3])
def test_a_killed_session_opens_verifies_and_resumes(tmp_path, moment):
    assert kill_and_resume(tmp_path, moment) < 3  # the benchmark holds it to 1.5 s


def test_resume_refuses_another_protocol_or_seed_and_knows_when_all_is_done(tmp_path, cli):
    with Sender(EEG) as sender:
        arguments = session_arguments(tmp_path, sender.source, short_fields(runs__0__repeat=1))
        assert cli(*arguments, "--seed", "5", "--session", "07")[0] == 0
    assert "ses-07: every run is complete" in cli(*arguments, "--resume")[1]
    assert "has the seed 5" in cli(*arguments, "--resume", "--seed", "6")[2]
    session_arguments(tmp_path, sender.source, short_fields(signals__mu_left__band="9-13 Hz"))
    assert "signals, runs changed" in cli(*arguments, "--resume")[2]


def test_resume_remembers_the_runs_that_an_earlier_call_left(tmp_path, cli):
    fields = short_fields(runs=[{"name": name, "trial": "imagine"} for name in "ab"])
    with Sender(EEG) as sender:
        arguments = session_arguments(tmp_path, sender.source, fields)
        with started(*arguments):
            wait_for(run_folder(tmp_path, "01-a").exists)
        assert cli(*arguments, "--runs", "a")[0] == cli(*arguments, "--resume")[0] == 0
    assert [path.name for path in sorted(run_folder(tmp_path).parent.glob("0*"))] == [
        "01-a",
        "02-a",
        "03-b",
    ]


def test_a_dead_window_comes_back_and_the_run_goes_on(tmp_path):
    fields = short_fields(runs__0__repeat=9)
    with virtual_screen(640, 480) as screen, Sender(EEG) as sender:
        arguments = session_arguments(tmp_path, sender.source, fields, "window")
        with started(*arguments, DISPLAY=screen) as session:
            wait_for(lambda: ball_position(screenshot(screen)))
            (window,) = psutil.Process(session.pid).children()
            window.kill()
            wait_for(lambda: not ball_position(screenshot(screen)))
            wait_for(lambda: ball_position(screenshot(screen)))
            _, error = session.communicate(timeout=90)
    assert session.returncode == 0, error
    run = rtbci.read_run(run_folder(tmp_path))
    assert (run.summary["gaps"], len(run.time)) == ([], 216)
    assert run.summary["rejected"]["by_cause"]["display"] > 0
    assert rtbci.verify(run.folder).largest_difference == 0


def test_a_folder_that_cannot_be_made_stops_the_session_before_it_starts(tmp_path, cli):
    (tmp_path / "out").write_text("a file")
    with Sender(EEG) as sender:
        status, out, error = cli(*session_arguments(tmp_path, sender.source))
    assert (status, "Run 1" in out) == (2, False)
    assert "Choose another --out" in error
