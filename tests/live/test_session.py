"""Whole sessions in a process of their own, over real LSL and TCP."""

import json
import socket
import time

import mne
import numpy as np
import pylsl
import pytest
import pyxdf
from mne_lsl.player import PlayerLSL
from ruamel.yaml import YAML

import rtbci
from rtbci.config.shipped import shipped_folder
from tests.screens import ball_position, press, screenshot, virtual_screen
from tests.support import (
    Sender,
    free_port,
    noise,
    run_folder,
    session_arguments,
    short_fields,
    started,
    unique_name,
    wait_for,
)


def raw_streams(path):
    streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    return {stream["info"]["name"][0]: stream for stream in streams}


def assert_is_unbroken_part_of(recorded, whole):
    (first,) = np.flatnonzero(np.abs(whole - recorded[0]).max(axis=1) < 1e-6)
    np.testing.assert_allclose(recorded, whole[first : first + len(recorded)], atol=1e-6)


@pytest.mark.parametrize("player", ["rtbci", "mne-lsl"])
def test_real_eeg_moves_the_ball_in_a_real_window(data, tmp_path, player):
    file, name = data / "eegmmidb" / "S007R04.edf", unique_name()
    raw = mne.io.read_raw_edf(file, preload=True, verbose="error")
    fields = YAML(typ="safe").load(shipped_folder("protocols") / "laterality.yaml")
    fields["runs"][0]["repeat"] = 1
    source = {"source": "lsl", "name": name, "wait": "60 s"}
    arguments = session_arguments(tmp_path, source, fields, "window")
    if player == "rtbci":
        playing = started("play", file, "--name", name)
    else:
        playing = PlayerLSL(raw.copy(), name=name, source_id=name, annotations=False)

    places = []
    with (
        virtual_screen(640, 480) as screen,
        playing,
        started(*arguments, DISPLAY=screen) as session,
    ):
        while session.poll() is None:
            if position := ball_position(screenshot(screen)):
                places.append(position[0])
            time.sleep(0.3)
        assert session.returncode == 0, session.stderr.read()

    run = rtbci.read_run(run_folder(tmp_path, "01-imagery"))
    assert np.ptp(places) > 0.1
    assert (len(run.time), run.summary["gaps"], run.summary["complete"]) == (128, [], True)
    streams = raw_streams(run.journal)
    recorded = streams["eeg"]["time_series"] * (1e6 if player == "mne-lsl" else 1)
    assert len(recorded) == pytest.approx(16 * 160, abs=1)
    assert_is_unbroken_part_of(recorded, raw.get_data(units="uV").T)
    np.testing.assert_allclose(run.read_eeg().microvolts, recorded)
    assert ["text/imagine left"] in streams["rtbci-markers"]["time_series"]
    assert run.summary["timing"]["sample_to_screen_ms"] is not None
    assert rtbci.verify(run.folder).largest_difference == 0


def test_space_starts_a_run_and_escape_ends_it_cleanly(tmp_path):
    with virtual_screen(640, 480) as screen, Sender(noise(60)) as sender:
        fields = short_fields(runs__0__repeat=20)
        arguments = session_arguments(tmp_path, sender.source, fields, "window")[:-1]
        with started(*arguments, DISPLAY=screen) as session:
            assert "Press" in session.stdout.readline()
            time.sleep(1)
            assert not run_folder(tmp_path).exists()
            press(screen, "space")
            wait_for(lambda: ball_position(screenshot(screen)))
            press(screen, "Escape")
            _, error = session.communicate(timeout=60)
    assert (session.returncode, error.count("\n")) == (1, 1)
    summary = json.loads((run_folder(tmp_path) / "summary.json").read_text())
    assert (summary["complete"], summary["run"]["ended_early"]) == (False, "stopped with Escape")
    assert rtbci.verify(run_folder(tmp_path)).largest_difference == 0


def test_two_runs_lose_no_sample_and_the_outlets_carry_every_tick(tmp_path, cli):
    eeg, port, label = noise(120).astype(np.float32), free_port(), unique_name()
    fields = short_fields(
        inputs__bold={"kind": "roi", "channels": ["left_m1", "right_m1"], "tr": "250 ms"},
        runs=[{"name": name, "trial": "imagine", "feedback": "ball"} for name in ("a", "b")],
    )
    fields["signals"][label] = {"kind": "bold_laterality", "left": "left_m1", "right": "right_m1"}
    bold = {"bold": {"source": "tcp", "listen": f"127.0.0.1:{port}"}}
    name = unique_name()
    source = {"source": "lsl", "name": name, "wait": "60 s"}
    arguments = session_arguments(tmp_path, source, fields, inputs=bold)

    with started(*arguments) as session:
        # Other tests' sessions have outlets of the same names.
        query = f"name='rtbci-signals' and desc/channels/channel/label='{label}'"
        (ours,) = pylsl.resolve_bypred(query, timeout=60)
        inlets = {}
        for what in ("signals", "feedback", "markers"):
            source_id = ours.source_id().replace("signals", what)
            inlets[what] = pylsl.StreamInlet(pylsl.resolve_byprop("source_id", source_id)[0])
            inlets[what].open_stream(10)
            inlets[what].info(10)  # a later pull would wait for it for ever, with the sender gone
        labels = inlets["signals"].info(10).get_channel_labels()
        with Sender(eeg, name=name):
            marker, start = inlets["markers"].pull_sample(60)
            for volume in range(12):
                time.sleep(max(0, start + (volume + 1) * 0.25 - pylsl.local_clock()))
                with socket.create_connection(("127.0.0.1", port)) as scanner:
                    scanner.sendall(f"{800 + volume}, 700\n".encode())
            assert session.wait(60) == 0, session.stderr.read()

    runs = [rtbci.read_run(run_folder(tmp_path, name)) for name in ("01-a", "02-b")]
    assert (marker, labels) == (["run/start/a"], list(runs[0].signals))
    assert [run.summary["timing"]["volumes"] for run in runs] == [12, 0]
    assert np.nanmin(runs[0].signals[label][8:12]) > 0

    journals = [raw_streams(path) for path in runs[0].folder.parent.rglob("*.xdf")]
    stamps = np.concatenate([journal["eeg"]["time_stamps"] for journal in journals])
    samples = np.concatenate([journal["eeg"]["time_series"] for journal in journals])
    assert_is_unbroken_part_of(samples[np.argsort(stamps)], eeg)

    signals, tick_stamps = inlets["signals"].pull_chunk(as_numpy=True)
    feedback, feedback_stamps = inlets["feedback"].pull_chunk(as_numpy=True)
    np.testing.assert_array_equal(signals.T, np.hstack([[*run.signals.values()] for run in runs]))
    # On a busy computer a tick can be late, and then gives no feedback.
    ages = np.vstack([raw_streams(run.journal)["rtbci-timing"]["time_series"] for run in runs])[
        :, 1
    ]
    is_withheld = np.isnan(feedback[:, 0]) & (ages > 0.25)
    np.testing.assert_array_equal(feedback[~is_withheld, 0], signals[~is_withheld, 2])
    np.testing.assert_array_equal(feedback_stamps, tick_stamps)
    assert tick_stamps[0] == raw_streams(runs[0].journal)["eeg"]["time_stamps"][31]

    status, _, error = cli(*arguments)
    assert status == 2
    assert "nothing is ever overwritten" in error


def test_the_demo_closes_both_loops(tmp_path):
    with started("demo", "--out", tmp_path, "--display", "terminal") as demo:
        out, error = demo.communicate(timeout=240)
    assert demo.returncode == 0, error
    run = rtbci.read_run(next(tmp_path.rglob("run.xdf")))
    imagery = np.array(run.phase) == "right"
    assert set(run.phase) == {"rest", "right"}
    assert np.nanmean(run.signals["eeg_lat"][imagery]) > 0.1
    assert np.nanmean(run.signals["fmri_lat"][imagery]) > 0
    assert run.summary["timing"]["volumes"] == 120
    assert "identical bit for bit" in out
    assert "Console: http://127.0.0.1:" in out


@pytest.mark.parametrize(
    ("labels", "words"), [(None, "no LSL stream with name"), (list("abcdef"), "no channel FC1")]
)
def test_a_stream_that_will_not_do_is_refused_before_anything_is_written(
    tmp_path, cli, labels, words
):
    with Sender(noise(5), labels=labels or ()) as sender:
        source = sender.source if labels else {"source": "lsl", "name": "absent", "wait": "1 s"}
        status, _, error = cli(*session_arguments(tmp_path, source))
    assert (status, error.count("\n")) == (2, 1)
    assert words in error
    assert not (tmp_path / "out").exists()
