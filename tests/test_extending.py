"""The example plug-in, installed by pip, and plug-ins that are broken or gone."""

import ast
import math
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from pydantic import BaseModel

import rtbci
from rtbci import extend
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
    assert "'example_rms'" in error and "recorded with: rtbci-example 1.0." in error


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
    assert {node.module for node in ours} == {"rtbci.extend"}
    assert {alias.name for node in ours for alias in node.names} <= set(extend.__all__)
    page = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    assert set(extend.__all__) <= set(re.findall(r"`(\w+)", page))


def test_nothing_else_of_rtbci_can_be_imported_from_extend():
    names = {name for name in vars(extend) if not name.startswith("_")}
    assert names - set(extend.__all__) == {"Sequence", "np", "NDArray"}


@pytest.mark.parametrize("base", [extend.Signal, extend.SignalSettings, extend.FeedbackSettings])
def test_the_page_names_every_member_that_a_subclass_could_replace(base):
    """A new member can clash with one of a plug-in that is already written."""
    members = {*dir(base), *getattr(base, "model_fields", ())} - set(dir(BaseModel))
    page = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    named = set(re.findall(r"`(?:\w*\.)?(\w+)", page))
    assert {name for name in members if not name.startswith("_")} <= named
