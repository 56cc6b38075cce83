"""A blinded study of two arms, live, from enrolment to export."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import cycle
from types import SimpleNamespace
from typing import get_args

import numpy as np
import pylsl
import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

import rtbci
from rtbci.console.state import View
from tests.study.studies import (
    REAL,
    SHAM,
    TARGET,
    levels_of,
    protocol_fields,
    study_with,
    ticks_that_follow,
)
from tests.support import started, unique_name, wait_for

TELLTALES = re.compile(rf"{REAL}|{SHAM}|\bsham\b|yoked|donor|stand.in|seed-\d", re.IGNORECASE)


def open_outlets(label):
    """Return inlets on the outlets of the session that has a signal of this name."""
    query = f"name='rtbci-signals' and desc/channels/channel/label='{label}'"
    (ours,) = pylsl.resolve_bypred(query, timeout=60)
    inlets = {}
    for what in ("signals", "feedback", "markers"):
        source_id = ours.source_id().replace("signals", what)
        inlets[what] = pylsl.StreamInlet(pylsl.resolve_byprop("source_id", source_id, 1, 60)[0])
        inlets[what].open_stream(60)
    return inlets, "".join(inlet.info(60).as_xml() for inlet in inlets.values())


def watch(page, frames):
    with suppress(ConnectionClosed):
        for view in cycle(get_args(View)):
            page.send(json.dumps({"type": "Next", "view": view}))
            frames.append(page.recv(120))


def operate(study, participant, label):
    """Record a session as an operator does, and keep all that they could see."""
    options = ["--participant", participant, "--out", study, "--display", "none", "--console"]
    lines, frames = [], []
    with started("run", "--rig", "simulated", "--no-report", *options) as session:

        def read_until(pattern):
            for line in session.stdout:
                lines.append(line)
                if found := re.search(pattern, line):
                    return found
            pytest.fail(session.stderr.read())

        host, path = read_until(r"http://(127\.0\.0\.1:\d+)(/[^/\s]+)").groups()
        read_until("Run 1 of 1")
        inlets, descriptions = open_outlets(label)
        samples = {what: [] for what in inlets}

        def has_ended():
            for what, inlet in inlets.items():
                samples[what] += inlet.pull_chunk()[0]
            return session.poll() is not None

        with (
            ThreadPoolExecutor(1) as pool,
            connect(f"ws://{host}{path}/live", origin=f"http://{host}", proxy=None) as page,
        ):
            watching = pool.submit(watch, page, frames)
            page.send(json.dumps({"type": "Do", "action": "start"}))
            summary = study / f"sub-{participant}" / "ses-01" / "01-only" / "summary.json"
            wait_for(lambda: has_ended() or summary.is_file(), 120)
            page.send(json.dumps({"type": "Do", "action": "stop"}))  # it waits for an open page
            wait_for(has_ended, 120)
        watching.result()
        terminal = "".join(lines) + session.stdout.read() + session.stderr.read()
        assert session.returncode == 0, terminal
    run = rtbci.read_run(study / f"sub-{participant}" / "ses-01" / "01-only")
    return SimpleNamespace(
        run=run, terminal=terminal, frames=frames, outlets=samples, descriptions=descriptions
    )


def names_and_text(folder):
    """Every name, and what each file says, but for the records that are known to hold the truth."""
    paths = sorted(folder.rglob("*"))
    files = [path for path in paths if path.suffix in (".tsv", ".json", ".yaml", ".vmrk", "")]
    texts = [path.read_text() for path in files if path.is_file()]
    return [*(str(path.relative_to(folder)) for path in paths), *texts]


def test_nothing_that_the_operator_sees_tells_the_arm_until_unblinding(cli, tmp_path):
    label = unique_name()
    fields = protocol_fields(feedback__ball__reward={"above": 0}, runs__0__repeat=2)
    fields["signals"][label] = fields["signals"]["mu_left"] | {"band": "13-20 Hz"}
    study = study_with(tmp_path, [REAL, SHAM], fields)
    real, sham = operate(study, "01", label), operate(study, "02", label)

    assert ticks_that_follow(real.run, real.run) > 20
    assert ticks_that_follow(sham.run, real.run) > 20
    own, shown = sham.run.signals["eeg_lat"] / TARGET, levels_of(sham.run)[:, 0]
    assert not np.any(shown == own)
    assert np.isnan(shown[np.isnan(own)]).all()

    seen = names_and_text(study)
    for each in (real, sham):
        assert each.frames and each.outlets["markers"] and "complete" in each.terminal
        seen += [each.terminal, each.descriptions, str(each.outlets), *each.frames]
        for command in ("verify", "info"):
            status, *printed = cli(command, each.run.journal)
            assert status == 0, printed
            seen += printed
        # The console's copy of the participant's screen has the cue, and never a ball.
        screens = [json.loads(frame)["parts"].get("screen", []) for frame in each.frames]
        shapes = [shape for screen in screens for shape in screen]
        assert {"left", "right"} & {shape.get("text") for shape in shapes}
        assert "Disc" not in {shape["kind"] for shape in shapes}
        # The outlet has the participant's own signal, and no part of the summary has rewards.
        sent = np.ravel(each.outlets["feedback"])
        assert np.isfinite(sent).sum() > 20
        assert np.isin(sent[np.isfinite(sent)], each.run.signals["eeg_lat"]).all()
        assert set(each.run.summary["feedback"]) == {"name", "shown_seconds", "neutral_share"}
    assert sorted(real.outlets["markers"]) == sorted(sham.outlets["markers"])
    for command in (("study", "status", study), ("study", "log", study)):
        seen += cli(*command)[1:]
    status, *printed = cli("export", study, "--bids", tmp_path / "blinded")
    assert status == 0, printed
    seen += printed + names_and_text(tmp_path / "blinded")
    assert not list((tmp_path / "blinded").rglob("*levels*"))
    assert [found for text in seen for found in TELLTALES.findall(text)] == []
    assert REAL.encode() not in real.run.journal.read_bytes()
    assert SHAM.encode() not in sham.run.journal.read_bytes()

    assert TELLTALES.search(cli("study", "unblind", study, "--reason", "data locked")[1])
    assert cli("export", study, "--bids", tmp_path / "open")[0] == 0
    rows = (tmp_path / "open" / "participants.tsv").read_text().splitlines()
    assert REAL in rows[1] and SHAM in rows[2]
    assert list((tmp_path / "open").rglob("*levels*"))
