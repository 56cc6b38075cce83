"""Every public name is documented, and the examples in its docstring run.

An example starts with `np` and `rtbci` imported, in a folder of its own. That holds `eeg.fif`,
eight simulated trials with the markers T0, T1 and T2, and its replay in `replayed/01-eeg`.
"""

import doctest
import importlib
import importlib.util
import inspect
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from pydantic import BaseModel

import rtbci
from rtbci.simulator.eeg import SimulatedEeg
from tests.support import MARKERS, save_fif

MODULES = [
    importlib.import_module(name)
    for name in ("rtbci", "rtbci.extend", "rtbci.extend_sources", "rtbci.extend_outputs")
    if importlib.util.find_spec(name)
]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
}
OPTIONS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def examples_of(name):
    """Return the examples of a function, or of a class and its members. Constants have none."""
    thing = PUBLIC[name]
    if not (inspect.isclass(thing) or inspect.isfunction(thing)):
        return []
    return [test for test in doctest.DocTestFinder().find(thing, name, globs={}) if test.examples]


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder, person = tmp_path_factory.mktemp("examples"), SimulatedEeg(250.0, skill=1, seed=0)
    cues = [("T0", "rest"), ("T1", "left"), ("T0", "rest"), ("T2", "right")] * 4
    parts = []
    for _, phase in cues:
        person.set_cue(phase)
        parts.append(person.take(4 * 250))
    markers = [(4.0 * number, marker) for number, (marker, _) in enumerate(cues)]
    eeg = np.concatenate(parts).astype(float)
    file = save_fif(folder / "eeg.fif", eeg, 250.0, person.info.labels, markers)
    rtbci.replay("laterality", file, folder / "replayed", markers=MARKERS)
    return folder


@pytest.fixture
def _in_a_copy(prepared, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(prepared, tmp_path / "work"))


@pytest.mark.usefixtures("_in_a_copy")
@pytest.mark.parametrize("name", [name for name in PUBLIC if examples_of(name)])
def test_the_examples_give_what_they_show(name):
    report = []
    for test in examples_of(name):
        test.globs |= {"np": np, "rtbci": rtbci, "__name__": "__main__"}
        result = doctest.DocTestRunner(verbose=False, optionflags=OPTIONS).run(
            test, out=report.append
        )
        assert result.attempted > 0, f"every line of {test.name} is skipped"
        assert result.failed == 0, "".join(report)


@pytest.mark.usefixtures("_in_a_copy")
def test_the_manuals_page_runs_up_to_the_live_session():
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    offline = page.partition("## A live session")[0]
    names = {"np": np, "rtbci": rtbci}
    for block in re.findall(r"^```python\n(.*?)^```", offline, re.DOTALL | re.MULTILINE):
        exec(block, names)
    assert len(names["left"]) == len(names["right"]) == 4
    assert len(list(Path("bands").iterdir())) == 2


def section(thing, title):
    """Return the text under a numpydoc heading of the thing's own docstring."""
    text = inspect.cleandoc(thing.__doc__ or "")
    found = re.search(
        rf"^{title}\n-+\n(.*?)(?=^[\w ]+\n-{{3,}}$|\Z)", text, re.DOTALL | re.MULTILINE
    )
    return found[1] if found else ""


def described(text):
    """Return the names in lines such as `first, second : array` that have an explanation below."""
    lines = re.findall(r"^([\w*, ]+?)(?: :.*)?\n {4}\S", text, re.MULTILINE)
    return {name.strip("* ") for line in lines for name in line.split(",")}


@pytest.mark.parametrize("name", rtbci.__all__)
def test_a_public_name_has_an_example_and_explains_what_it_takes(name):
    thing = getattr(rtbci, name)
    assert ">>>" in section(thing, "Examples")
    if issubclass(thing if inspect.isclass(thing) else object, BaseException | BaseModel):
        return  # an error takes its text, and only load_protocol makes a Protocol
    explained = described(section(thing, "Parameters")) | described(section(thing, "Attributes"))
    assert set(inspect.signature(thing).parameters) <= explained
    if inspect.isfunction(thing):
        assert section(thing, "Returns")
