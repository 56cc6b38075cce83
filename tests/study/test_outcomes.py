"""Which measure and which runs a study's outcome rests on."""

import json
from dataclasses import replace

import numpy as np
import pytest

import rtbci
from rtbci.analysis.groups.epochs import are_unequal
from rtbci.analysis.groups.members import gather
from rtbci.analysis.learning.records import read_records
from rtbci.computation import Computation
from rtbci.config.shipped import shipped_folder
from rtbci.report.study import make_page
from rtbci.report.writing import write_findings
from rtbci.study.design import load_design
from tests.study.studies import REAL, SHAM, protocol_fields, record, study_with
from tests.study.test_study_report import contents, rewrite_design, table
from tests.support import noise, save_fif, short_fields

ORDER = [REAL, SHAM, SHAM, REAL, REAL, SHAM]
PEOPLE = {f"{number:02d}": arm for number, arm in enumerate(ORDER, 1)}


@pytest.fixture(autouse=True)
def _no_curves(monkeypatch):
    monkeypatch.setattr("rtbci.report.study.curves._chart", lambda sample, key: key)


@pytest.fixture(scope="module")
def lossy(tmp_path_factory):
    """Pure noise, recorded by the first computation. One arm loses half of its trials."""
    fields = short_fields(runs__0__repeat=8, update_rate="4 Hz")
    folder = tmp_path_factory.mktemp("lossy")
    folder = study_with(folder, ORDER, fields, outcome="skill.class_dis", blinded=False)
    for name, arm in PEOPLE.items():
        hole = slice(100, 2900) if arm == REAL else None
        record(folder, name, hole=hole, computation=Computation.FIRST)
    return folder, read_records(folder)[0]


def test_unequal_loss_in_old_runs_is_no_effect_on_class_dis(lossy, tmp_path):
    folder, records = lossy
    assert "class_dis_corrected" not in records[0].summary["skill"]
    plain = [
        [r.summary["skill"]["class_dis"] for r in records if PEOPLE[r.participant] == arm]
        for arm in (REAL, SHAM)
    ]
    assert np.mean(plain[0]) > 1.15 * np.mean(plain[1])

    page = make_page(folder, records)
    write_findings(page, tmp_path)

    found = json.loads((tmp_path / "findings.json").read_text("utf-8"))
    (primary,) = [each for each in found["findings"] if each["code"] == "primary"]
    assert primary["answer"] is False and found["distinct"] is False
    assert primary["numbers"]["contrasts"][0]["measure"] == "skill.class_dis_corrected"
    assert "declares skill.class_dis, which depends on the number of epochs" in primary["text"]
    assert [each["code"] for each in found["warnings"]] == ["unequal_epochs"]
    numbers = found["warnings"][0]["numbers"]
    epochs = {row["arm"]: row for row in table(page, "epochs")}
    assert {arm: row[numbers["class"]] for arm, row in epochs.items()} == numbers["epochs"]
    columns = ("left", "right", "rest", "left out")
    assert [epochs[SHAM][name] for name in columns] == [8, 8, 16, 0]
    assert sum(epochs[REAL][name] for name in columns) == pytest.approx(32)
    assert epochs[REAL]["left out"] > 12
    outcomes = [row["outcome"].partition(",")[0] for row in table(page, "contrast-exploratory")]
    assert "corrected restDis" in outcomes and not {"restDis", "classStab"} & set(outcomes)


def test_an_old_run_gets_the_value_that_it_would_have_today(lossy):
    folder, records = lossy
    (old,) = gather(folder, records).members[0].runs.values()

    new = record(folder, "01", "01", hole=slice(100, 2900)).summary["skill"]

    assert old.summary["skill"] == new


def test_an_outcome_without_a_corrected_form_is_not_tested_on_unequal_epochs(lossy):
    folder, records = lossy
    rewrite_design(folder, lambda design: design["outcome"].update(measure="skill.class_stab"))
    try:
        open_page = make_page(folder, records)
        rewrite_design(folder, lambda design: design.update(blinded=True))
        blinded = make_page(folder, [replace(each, is_blinded=True) for each in records])
    finally:
        rewrite_design(folder, lambda design: design.update(blinded=False))
        rewrite_design(folder, lambda design: design["outcome"].update(measure="skill.class_dis"))

    for page in (open_page, blinded):
        assert any("(classStab, session 01). It is not tested" in text for text in page.findings)
    (warning,) = blinded.verdict.warnings
    assert not warning.numbers and REAL not in warning.text and "code" not in warning.text
    assert "epochs" not in {each.name for each in blinded.exhibits()}


def test_epochs_are_unequal_if_surely_or_greatly_so():
    assert are_unequal({"a": [16, 16, 16], "b": [15, 15, 15]})
    assert are_unequal({"a": [16, 16, 16], "b": [4, 10, 16]})
    assert not are_unequal({"a": [16, 14, 15], "b": [15, 12, 16]})
    assert not are_unequal({"a": [100, 100, 100], "b": [99, 99, 99]})


def test_outcomes_rest_on_training_runs_and_transfer_is_set_against_baseline(tmp_path):
    runs = [
        {"name": role, "role": role, "trial": "imagine", "repeat": 2}
        for role in ("localizer", "baseline", "training", "transfer")
    ]
    runs[2]["feedback"] = "ball"
    folder = study_with(
        tmp_path, ORDER, protocol_fields(runs=runs), outcome="eeg_lat.right", blinded=False
    )
    means = {}
    for name, arm in PEOPLE.items():
        for index, erd in enumerate(np.multiply([0.8, 0, 0, 0.8], arm == REAL)):
            run = record(folder, name, "01", index, erd=erd)
            means.setdefault(arm, []).append(run.summary["eeg_lat"]["mean"]["right"])
    real, sham = (np.reshape(means[arm], (3, 4)).mean(axis=0) for arm in (REAL, SHAM))
    _, baseline, training, transfer = real - sham

    page = make_page(folder, read_records(folder)[0])

    assert table(page, "contrast-primary")[0]["difference"] == pytest.approx(training)
    found = {row["outcome"]: row["difference"] for row in table(page, "contrast-exploratory")}
    name = "eeg_lat during right, transfer in session 01 less baseline in session 01"
    assert found[name] == pytest.approx(transfer - baseline)
    (finding,) = [each for each in page.verdict.findings if each.code == "transfer"]
    assert finding.numbers["groups"][REAL]["value"] == pytest.approx(real[3] - real[1])
    assert "They leave out: baseline (baseline), localizer (localizer)" in str(contents(page))


def test_an_fmri_outcome_reads_its_phase_later_in_old_runs_too(tmp_path):
    fields = protocol_fields()
    fields["inputs"]["bold"] = {"kind": "roi", "channels": ["l", "r"], "tr": "1 s"}
    fields["signals"]["bold_lat"] = {"kind": "bold_laterality", "left": "l", "right": "r"}
    fields["signals"]["bold_lat"] |= {"baseline": {"last": 2}, "smooth": 1}
    fields["feedback"]["ball"]["x"] = {"signal": "bold_lat", "target": "1 %"}
    markers = [(0, "rest"), (10, "right"), (14, "rest"), (24, "right"), (28, "rest")]
    volumes = np.full((38, 2), 100.0)
    volumes[[15, 16, 17, 18, 29, 30, 31, 32], 0] = 102  # all after the task has ended
    np.savetxt(tmp_path / "roi.csv", volumes, delimiter=",", header="l,r", comments="")
    file = save_fif(tmp_path / "eeg_raw.fif", noise(38), markers=markers)
    protocol, out = rtbci.load_protocol(fields), tmp_path / "out"
    rtbci.replay(protocol, file, out, markers="rest,right", inputs={"bold": tmp_path / "roi.csv"})
    (new,) = read_records(out)[0]
    entry = dict(new.summary["bold_lat"])
    lagged = entry.pop("lagged")
    old = replace(new, summary=new.summary | {"bold_lat": entry})

    assert entry["mean"]["right"] == pytest.approx(0) and lagged["mean"]["right"] > 0.015
    for each in (new, old):
        sample = gather(out, [each])
        (run,) = sample.members[0].runs.values()
        values = {key: measure.value(run.results) for key, measure in sample.measures.items()}
        assert run.summary["bold_lat"]["lagged"] == lagged | {"mean": pytest.approx(lagged["mean"])}
        assert values["bold_lat.right"] == pytest.approx(lagged["mean"]["right"])
        assert values["eeg_lat.right"] == new.summary["eeg_lat"]["mean"]["right"]


def test_the_shipped_study_of_skill_declares_the_corrected_metric():
    design, _ = load_design(shipped_folder("studies") / "imagery.yaml")
    assert design.outcome.measure == "skill.class_dis_corrected"
