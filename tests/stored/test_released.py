"""Scripts, files and plug-ins that were written for release 0.1 keep working."""

import argparse
import gzip
import inspect
import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

import rtbci
from rtbci import extend
from rtbci.cli import _build_parser
from tests.support import save_fif

RELEASE = Path(__file__).parent / "release-0.1"
PLUG_INS = [RELEASE / "rtbci-example", RELEASE / "rtbci-clash"]
# The example in examples/ has the same module name, so this one needs a process of its own.
COMMANDS = """
import json, sys, warnings
from rtbci.cli import main
warnings.filterwarnings("error", "Field name")  # pydantic's, when a field hides a base's member
for command in json.loads(sys.argv[1]):
    assert main([*command, "--debug"]) == 0, command
"""


def flags(parser, words=()):
    for action in parser._actions:
        yield from (" ".join([*words, flag]) for flag in action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            for name, command in action.choices.items():
                yield from flags(command, (*words, name))


def keys(schema):
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
    if isinstance(schema, dict | list):
        for part in schema.values() if isinstance(schema, dict) else schema:
            yield from keys(part)


def python_names():
    for prefix, module in (("rtbci", rtbci), ("extend", extend)):
        for name in module.__all__:
            yield f"{prefix}.{name}"
            if inspect.isfunction(thing := getattr(module, name)):
                yield from (f"{prefix}.{name}({p})" for p in inspect.signature(thing).parameters)


def test_every_released_flag_name_parameter_and_key_is_still_there(cli):
    present = {*flags(_build_parser()), *python_names()}
    for file in ("protocol", "rig", "study"):
        present |= {f"{file}: {key}" for key in keys(json.loads(cli("schema", file)[1]))}
    released = json.loads((RELEASE / "names.json").read_bytes())
    assert len(released) > 400
    assert [name for name in released if name not in present] == []


def register(package, site):
    """Write the record of an installed package, as pip would, and leave its code where it is."""
    project = tomllib.loads((package / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    info = site / f"{project['name'].replace('-', '_')}-{project['version']}.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    groups = [
        f"[{group}]\n" + "".join(f"{kind} = {target}\n" for kind, target in kinds.items())
        for group, kinds in project["entry-points"].items()
    ]
    (info / "entry_points.txt").write_text("".join(groups))


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    """A folder with a replay, a report and an export for each plug-in. C3 has 8 µV at 10 Hz."""
    folder, time = tmp_path_factory.mktemp("released"), np.arange(31 * 250)[:, None] / 250
    save_fif(folder / "raw.fif", np.sin(2 * np.pi * 10 * time) * [8, 20], labels=("C3", "C4"))
    commands = []
    for package, files in zip(PLUG_INS, (["raw.fif"], ["raw.fif"] * 2), strict=True):
        register(package, folder / "site")
        (protocol,) = package.glob("*.yaml")
        commands += [
            ["replay", str(protocol), *files, "--out", protocol.stem],
            ["verify", protocol.stem],
            ["report", protocol.stem],
            ["export", protocol.stem, "--bids", f"{protocol.stem}-bids"],
        ]
    paths = [folder / "site", *PLUG_INS, Path(rtbci.__file__).parents[1]]
    done = subprocess.run(
        [sys.executable, "-B", "-c", COMMANDS, json.dumps(commands)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("identical bit for bit") == 3
    return folder


@pytest.mark.parametrize(
    ("name", "gains"),
    [
        ("circle", {"mu": (1, 0)}),
        ("clash", {"mu": (1, 0), "by_fields": (21, 7), "by_methods": (7, 7)}),
    ],
)
def test_a_released_plug_in_replays_verifies_reports_and_exports(used, name, gains):
    table = np.genfromtxt(used / name / "01-raw/signals.tsv", names=True, delimiter="\t")
    sidecar = min((used / f"{name}-bids").rglob("*signals_physio.json"))
    with gzip.open(sidecar.with_suffix(".tsv.gz"), "rt") as file:
        rows = [line.replace("n/a", "nan") for line in file]
    exported = np.genfromtxt(rows, names=json.loads(sidecar.read_bytes())["Columns"])
    page = (used / name / "report.html").read_text(encoding="utf-8")

    assert table.dtype.names == ("time", "phase", *gains)
    for column, (gain, offset) in gains.items():
        np.testing.assert_allclose(table[column][24:], gain * 8 / np.sqrt(2) + offset, rtol=0.01)
        np.testing.assert_array_equal(exported[column], table[column])
        assert f"The signal {column} " in page
