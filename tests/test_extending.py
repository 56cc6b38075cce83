"""The example plug-in, installed by pip, and plug-ins that are broken or gone."""

import ast
import json
import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pydantic import BaseModel

import rtbci
from rtbci import extend, extend_outputs
from rtbci.feedback import FEEDBACK_KINDS
from tests.support import LABELS, save_fif, short_fields, write_yaml

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "rtbci-example"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--disable-pip-version-check"]
    install = [sys.executable, "-m", "pip", "install", "--quiet", *offline, "--target", folder]
    subprocess.run([*install, EXAMPLE], check=True)
    return folder


@pytest.fixture(scope="module")
def run(site, tmp_path_factory):
    """C3 has 10 Hz of 8 µV in amplitude, under a larger rhythm outside the band."""
    folder, time = tmp_path_factory.mktemp("run"), np.arange(31 * 250)[:, None] / 250
    eeg = 8 * np.sin(2 * np.pi * 10 * time) + 30 * np.sin(2 * np.pi * 40 * time)
    file = save_fif(folder / "raw.fif", eeg * [1 if label == "C3" else 3 for label in LABELS])
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        return rtbci.replay(EXAMPLE / "circle.yaml", file, folder / "out")[0]


def test_the_examples_signal_is_right_and_its_run_verifies(run, site, monkeypatch):
    assert math.isnan(run.signals["mu"][0])
    np.testing.assert_allclose(run.signals["mu"][24:], 8 / math.sqrt(2), rtol=0.01)
    monkeypatch.syspath_prepend(site)
    verdict = rtbci.verify(run.folder)
    assert (verdict.ticks, verdict.largest_difference, verdict.changes) == (31 * 8, 0, {})


@pytest.fixture(scope="module")
def imagery(site, tmp_path_factory):
    """Two runs in which C3's 10 Hz falls to a half, and then to a quarter, in each trial."""
    folder, time = tmp_path_factory.mktemp("imagery"), np.arange(30 * 250)[:, None] / 250
    rhythm = 8 * np.sin(2 * np.pi * 10 * time + np.arange(len(LABELS)))  # alike, they are shorted
    files = [
        save_fif(folder / f"{n}_raw.fif", np.where(time % 10 < 4, rhythm, rhythm / n))
        for n in (2, 4)
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        return [rtbci.replay(EXAMPLE / "circle.yaml", file, folder / "out")[0] for file in files]


def test_the_examples_epochs_are_right_and_have_their_unit_in_the_report_and_bids(
    imagery, site, monkeypatch, cli, tmp_path
):
    monkeypatch.syspath_prepend(site)
    for run, expected in zip(imagery, (-6.02, -12.04), strict=True):
        assert run.summary["erd"]["trials"]["right"] == pytest.approx([expected] * 3, abs=0.05)
    out = imagery[0].folder.parent

    assert cli("report", out, "--assets", tmp_path / "assets")[0] == 0
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "The signal erd was the power of C3 at 8–12 Hz in epochs from 1 s to 5 s" in page
    assert re.search(r"mean ERD for right</td>\s*<td[^>]*>−6\.0\d</td>.*?>dB<", page, re.DOTALL)
    assert "mean ERD (dB)" in (tmp_path / "assets" / "learning-curves.svg").read_text("utf-8")

    assert cli("export", out, "--bids", tmp_path / "bids")[0] == 0
    sidecar = json.loads(min((tmp_path / "bids").rglob("*signals_physio.json")).read_bytes())
    assert (sidecar["erd"]["Units"], sidecar["mu"]["Units"]) == ("dB", "µV")
    assert sidecar["erd"]["LongName"] == "ERD of the latest trial"


def test_the_examples_feedback_fills_its_ring_at_the_target(site, monkeypatch):
    monkeypatch.syspath_prepend(site)
    size = {"signal": "mu", "start": 12, "target": 2}
    circle = FEEDBACK_KINDS.load("example_circle")(kind="example_circle", size=size)
    _, disc, ring = circle.draw(circle.levels({"mu": 2}))
    assert disc.radius == pytest.approx(ring.radius)
    assert extend.AMBER not in [shape.fill for shape in circle.draw([math.nan])]


@pytest.mark.parametrize("command", ["verify", "rebuild"])
def test_a_run_names_the_plug_in_that_has_gone(run, cli, command):
    status, _, error = cli(command, run.folder)
    assert status == 2 and error.count("\n") == 1
    assert "'example_rms'" in error and "recorded with: rtbci-example 1.1." in error


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        ([], "If a plug-in adds it, install that"),
        (["unfinished:Kind"], "could not be loaded from unfinished:Kind"),
        (["math:pi"], "no class of settings"),
        (["rtbci.extend:SignalSettings"], "does not define build"),
        (["one:Kind", "other:Kind"], "several packages add 'own'"),
    ],
)
def test_a_faulty_plug_in_gets_one_message(tmp_path, monkeypatch, cli, targets, message):
    (tmp_path / "unfinished.py").write_text("class Kind(")
    for number, target in enumerate(targets):
        (info := tmp_path / f"lab{number}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: lab{number}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[rtbci.signals]\nown = {target}\n")
    monkeypatch.syspath_prepend(tmp_path)
    protocol = write_yaml(tmp_path / "own.yaml", short_fields(signals__own={"kind": "own"}))
    status, _, error = cli("check", protocol)
    assert status == 2 and error.count("\n") == 1
    assert "signals.own.kind" in error and message in error


def test_the_example_imports_only_public_names_and_all_are_documented():
    trees = [ast.parse(file.read_bytes()) for file in EXAMPLE.rglob("*.py")]
    imports = [node for tree in trees for node in ast.walk(tree) if type(node) is ast.ImportFrom]
    ours = [node for node in imports if node.module.startswith("rtbci")]
    assert {node.module for node in ours} == {"rtbci.extend", "rtbci.extend_outputs"}
    for module, name in ((extend, "extending.md"), (extend_outputs, "devices.md")):
        own = (node for node in ours if node.module == module.__name__)
        assert {alias.name for node in own for alias in node.names} <= set(module.__all__)
        page = (ROOT / "docs" / name).read_text(encoding="utf-8")
        assert set(module.__all__) <= set(re.findall(r"`(\w+)", page))


def test_nothing_else_of_rtbci_can_be_imported_from_extend():
    names = {name for name in vars(extend) if not name.startswith("_")}
    assert names - set(extend.__all__) == set()


@pytest.mark.parametrize("base", [extend.Signal, extend.SignalSettings, extend.FeedbackSettings])
def test_the_page_names_every_member_that_a_subclass_could_replace(base):
    members = {*dir(base), *getattr(base, "model_fields", ())} - set(dir(BaseModel))
    page = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`(?:\w*\.)?(\w+)", page))
    assert {name for name in members if not name.startswith("_")} <= named
