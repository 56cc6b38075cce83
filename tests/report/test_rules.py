"""Outcomes, outputs and parameters in a report and in an export, open and blinded."""

import csv
import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from rtbci.analysis.learning.blocks import shown_levels
from rtbci.analysis.learning.records import read_record
from rtbci.bids.export import export_bids
from rtbci.console.results import describe
from rtbci.messages import SetParameter
from rtbci.report import sessions
from rtbci.report.style import house_style
from rtbci.results.overview import result_of
from tests.bids.test_export import validator_errors
from tests.live.virtual_run import record
from tests.protocol.ruled import ruled_protocol

LOWER = [(5.0, lambda seen: seen.recorder.set_parameter(SetParameter("threshold", "-20 %")))]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """One run in the open, and one blinded."""
    reward = {"when": "erd < $threshold and mu < 900"}
    protocol = ruled_protocol(runs__0__repeat=5, feedback__ball__reward=reward)
    protocol, recorded = protocol.with_values({"distance": "0.4567"}), []
    for is_blinded in (False, True):
        (folder := tmp_path_factory.mktemp("rules") / "01-reach").mkdir()
        with pytest.MonkeyPatch.context() as patch:
            seen = record(folder, patch, protocol=protocol, events=LOWER, is_blinded=is_blinded)
        recorded.append(seen.run)
    return recorded


def page_of(run, **changes):
    with house_style():
        return sessions.make_page(run.folder, [replace(read_record(run.folder, True), **changes)])


def words_of(page):
    parts = [part for section in page.sections for part in section.parts]
    return str([page.findings, [getattr(part, "rows", part) for part in parts]])


def test_every_view_has_the_counts_of_the_tables(runs):
    run, page = runs[0], page_of(runs[0])
    numbers = {each.code: each.numbers for each in page.verdict.findings}
    exhibits = {each.name: each for each in page.exhibits()}
    result, endings = result_of(run), Counter(row["ended_by"] for row in run.outputs)

    assert numbers["hits"]["outcomes"] == run.summary["outcomes"]
    assert +Counter(numbers["output"]["ended_by"]) == endings and endings.total() > 3
    assert exhibits["outcomes"].rows[0][2:5] == list(run.summary["outcomes"].values())
    assert len(exhibits["decisions"].rows) == len(run.outputs) + 10
    assert exhibits["parameter-changes"].rows[0][2:4] == ["threshold", "-20 %"]
    history = [row[4] for row in exhibits["parameter-history"].rows if row[0] == "distance"]
    assert (history[0], history[-1]) == (0.4567, run.summary["parameters_after"]["distance"])
    for words in ("Chance is", "The output glove came on", "changed by the operator"):
        (line,) = (each for each in result.findings if words in each)
        assert line in result.digest and any(each.startswith(line) for each in page.findings)
    metrics = {each["title"]: each for each in describe(result, False)["metrics"]}
    assert metrics["Hit rate"]["chance"] == numbers["hits"]["chance"]
    for words in ("−0.15 after miss or timeout", ">= 1 (hit)", "while erd < −10 % and mu < 900"):
        assert words in words_of(page)


def test_feedback_is_drawn_in_its_own_phases_though_others_were_skipped(runs):
    is_shown = np.isfinite(shown_levels(read_record(runs[0].folder, True))["x"])
    is_cued = np.isin(runs[0].phase, ["left", "right"])
    assert np.mean(is_shown == is_cued) > 0.97


def test_a_blinded_run_keeps_its_decisions_until_it_is_unblinded(runs):
    blinded = words_of(page_of(runs[1])) + str(result_of(runs[1]))
    opened = words_of(page_of(runs[1], is_blinded=False))

    for words in ("Chance is", "came on", "0.4567", "moved by its staircase"):
        assert words in opened and words not in blinded
    assert "are withheld, as the study was blinded" in blinded


def test_a_blinded_run_does_not_draw_its_signal_beside_phases_that_end_on_it(runs):
    charts = [{each.name for each in page_of(run).exhibits()} for run in runs]
    assert ["block-means" in each for each in charts] == [True, False]


def test_the_export_has_outcomes_and_activations_unless_blinded(runs, tmp_path):
    tables = []
    for index, run in enumerate(runs):
        export_bids(run.folder, tmp_path / str(index))
        (path,) = (tmp_path / str(index)).rglob("*_events.tsv")
        rows = list(csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t"))
        tables.append((rows, json.loads(path.with_suffix(".json").read_text("utf-8"))))
    (rows, sidecar), (blinded, _) = tables

    outcomes = [event["outcome"] for event in runs[0].events if "outcome" in event]
    assert [row["outcome"] for row in rows if row["outcome"] != "n/a"] == outcomes
    exported = [row for row in rows if row["trial_type"] == "output:glove"]
    for row, own in zip(exported, runs[0].outputs, strict=True):
        times = float(row["onset"]), float(row["duration"])
        assert times == pytest.approx((own["onset"], own["duration"]), abs=1 / 250 + 1e-9)
        assert (
            row["ended_by"] == own["ended_by"] and row["ended_by"] in sidecar["ended_by"]["Levels"]
        )
    assert "until" in sidecar["outcome"]["Description"]
    assert validator_errors(tmp_path / "0") == []
    for words in ("outcome", "glove", "text:Hit"):
        assert words in str(rows) and words not in str(blinded)
