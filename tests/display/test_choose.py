import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

from rtbci.display import headless
from rtbci.display.choose import default_display, open_display
from rtbci.display.settings import DisplaySettings
from rtbci.errors import InputError
from rtbci.scenes import Notice, Onset, Scene, Stimulus


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a screen")
def test_without_a_screen_the_terminal_is_chosen_and_suggested(monkeypatch):
    pytest.importorskip("pyglet")
    monkeypatch.setenv("DISPLAY", ":0")
    assert default_display() == "window"

    monkeypatch.delenv("DISPLAY")
    assert default_display() == "terminal"
    with pytest.raises(InputError, match="--display terminal"):
        open_display("window", DisplaySettings())


@pytest.mark.parametrize(
    ("platform", "minor", "cause"),
    [
        ("linux", 11, "'window' extra"),
        ("darwin", 12, "'window' extra"),
        ("win32", 11, "'window' extra"),
        ("win32", 12, "only with Python 3.11, and this is Python 3.12"),
        ("linux", 13, "only with Python 3.11 or 3.12, and this is Python 3.13"),
    ],
)
def test_without_psychopy_the_extra_is_named_if_it_would_help(platform, minor, cause, monkeypatch):
    monkeypatch.setitem(sys.modules, "psychopy", None)
    system = SimpleNamespace(platform=platform, version_info=(3, minor, 0))
    monkeypatch.setattr("rtbci.display.choose.sys", system)

    assert default_display() == "terminal"
    with pytest.raises(InputError, match=f"{cause}.*--display terminal"):
        open_display("window", DisplaySettings())

    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    needs = map(Requirement, project["project"]["optional-dependencies"]["window"])
    marker = next(each.marker for each in needs if each.name == "psychopy-lib")
    is_installed = marker.evaluate({"sys_platform": platform, "python_version": f"3.{minor}"})
    assert is_installed == ("extra" in cause)


def test_no_display_reports_the_plan_however_late_it_is_polled(monkeypatch):
    display = open_display("none", DisplaySettings())
    stimuli = (Stimulus("cross"), Stimulus("text", "go", at=0.5, duration=0.001))
    monkeypatch.setattr(headless, "now", lambda: 0)
    for onset in (1, 2, 3):
        display.send(Scene(onset, 1, stimuli, "trial"))
    assert display.poll() == []

    monkeypatch.setattr(headless, "now", lambda: 2.2)
    display.send(Notice("Stopped"))
    monkeypatch.setattr(headless, "now", lambda: 9)

    expected = [(1, "cross"), (1.5, "text/go"), (2, "cross")]
    assert display.poll() == [Onset(time, time, marker) for time, marker in expected]
    assert display.poll() == []
