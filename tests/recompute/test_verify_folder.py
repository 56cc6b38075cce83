"""`verify` checks the files beside the journal, and `rebuild` never shortens them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import rtbci
from rtbci.recording import tables

STORED = Path(__file__).parents[1] / "stored" / "format-1"


@pytest.fixture(params=["released", "rebuilt"])
def folder(request, tmp_path):
    """A run with a model, as release 0.1 wrote it, and with today's tables and summary."""
    folder = shutil.copytree(STORED / "training" / "02-bar", tmp_path / "02-bar")
    if request.param == "rebuilt":
        tables.rebuild(folder)
    return folder


def edit_rows(change):
    def edit(path):
        rows = change([line.split("\t") for line in path.read_text().splitlines()])
        path.write_text("".join("\t".join(row) + "\n" for row in rows))

    return edit


def edit_json(change):
    def edit(path):
        change(content := json.loads(path.read_bytes()))
        path.write_text(json.dumps(content))

    return edit


def scale_arrays(path):
    with np.load(path) as archive:
        arrays = {name: array * (1 + 1e-9) for name, array in archive.items()}
    np.savez(path, **arrays)


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


def files_of(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


CHANGES = [
    ("signals.tsv", edit_rows(lambda rows: [*rows[:-1], [*rows[-1][:-1], "0.123"]])),
    ("signals.tsv", edit_rows(lambda rows: rows[:-1])),
    ("signals.tsv", edit_rows(lambda rows: [*rows, rows[-1]])),
    ("signals.tsv", edit_rows(lambda rows: [row[:2] + row[3:] for row in rows])),
    ("events.tsv", edit_rows(lambda rows: [rows[0], rows[2], rows[1], *rows[3:]])),
    ("events.tsv", edit_rows(lambda rows: [[*row, "x"] for row in rows])),
    ("summary.json", edit_json(lambda summary: summary["run"].update(participant="07"))),
    ("summary.json", edit_json(lambda summary: summary["decoder"].pop("accuracy"))),
    ("summary.json", edit_json(lambda summary: summary.pop("gaps"))),
    ("summary.json", edit_json(lambda summary: summary.update(excluded=None))),
    ("models/decoder.json", edit_json(lambda description: description["model"].popitem())),
    ("models/decoder.npz", scale_arrays),
    *(
        (name, change)
        for name in ("signals.tsv", "summary.json", "models/decoder.json", "models/decoder.npz")
        for change in (Path.unlink, lambda path: cut(path, 0), lambda path: cut(path, 90))
    ),
]


def test_each_altered_or_missing_file_is_named_and_rebuild_mends_it(folder, cli):
    before = files_of(folder)
    for name, change in CHANGES:
        change(folder / name)
        (fault,) = (verdict := rtbci.verify(folder)).faults
        assert fault.startswith(str(folder / name)) and not verdict.passed
        tables.rebuild(folder)
        for path, content in before.items():
            path.write_bytes(content)
    (folder / "events.tsv").unlink()
    scale_arrays(folder / "models/decoder.npz")
    status, _, error = cli("verify", folder)
    assert (status, "events.tsv is missing" in error, "decoder.npz has" in error) == (1, True, True)
    assert cli("rebuild", folder)[0] == cli("verify", folder)[0] == 0


def test_a_model_from_elsewhere_is_named(folder):
    shutil.copy(folder / "models/decoder.npz", folder / "models/other.npz")
    assert "other.npz is not from this run" in rtbci.verify(folder).faults[0]


def test_other_line_ends_are_no_alteration(folder):
    for path in [*folder.glob("*.tsv"), *folder.rglob("*.json")]:
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    verdict = rtbci.verify(folder)
    assert verdict.passed and not verdict.is_journal_only


def test_a_later_release_may_add_keys_and_columns(folder, monkeypatch):
    summarise = rtbci.recording.run.summarise
    monkeypatch.setattr("rtbci.recording.run.summarise", lambda *a: summarise(*a) | {"new": 1})
    monkeypatch.setattr(tables, "_EVENT_COLUMNS", (*tables._EVENT_COLUMNS, "new"))
    assert "new" in rtbci.read_run(folder).summary
    assert rtbci.verify(folder).passed


@pytest.mark.parametrize("size", [0, 500, 30_000, -2000, -10])
def test_a_journal_cut_short_is_named_and_its_tables_are_kept(folder, cli, size):
    cut(folder / "run.xdf", size)
    before = files_of(folder)
    status, _, error = cli("verify", folder)
    assert (status, "run.xdf has been cut short" in error) == (1, True)
    assert not rtbci.verify(folder).passed
    assert cli("rebuild", folder)[0] != 0
    assert files_of(folder) == before


@pytest.mark.parametrize("entry", [b'"type":"End"', b'"type":"Outcome"', b"<first_timestamp>"])
def test_a_killed_run_verifies_before_and_after_rebuild(tmp_path, cli, entry):
    content = (STORED / "training/02-bar/run.xdf").read_bytes()
    (tmp_path / "run.xdf").write_bytes(content[: content.index(entry)])
    assert "Only the journal was checked" in cli("verify", tmp_path)[1]
    assert cli("rebuild", tmp_path)[0] == 0
    verdict = rtbci.verify(tmp_path)
    assert verdict.passed and not verdict.is_journal_only
    edit_rows(lambda rows: rows[:-1])(tmp_path / "signals.tsv")
    assert not rtbci.verify(tmp_path).passed


def test_a_journal_that_is_given_or_copied_alone_says_so(folder, tmp_path, cli):
    (folder / "signals.tsv").unlink()
    (alone := tmp_path / "alone").mkdir()
    shutil.copy(folder / "run.xdf", alone)
    for path in (folder / "run.xdf", alone):
        status, printed, _ = cli("verify", path)
        assert (status, "Only the journal was checked" in printed) == (0, True)


@pytest.mark.parametrize("pattern", ["run.xdf", "*"])
def test_a_run_without_its_journal_fails_its_session_and_study(tmp_path, cli, pattern):
    run = shutil.copytree(STORED / "study", tmp_path / "study") / "sub-02/ses-01/01-training"
    assert rtbci.verify(tmp_path / "study").passed
    for path in run.glob(pattern):
        path.unlink()
    for path in (run, *run.parents[:3]):
        status, _, error = cli("verify", path)
        assert (status, f"{run / 'run.xdf'} is missing" in error) == (1, True)
        assert not rtbci.verify(path).passed
