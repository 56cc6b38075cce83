"""The report of a study, from journals that the engine wrote."""

import json
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as changed

from rtbci.analysis.learning.records import read_records
from rtbci.errors import InputError, RtbciError
from rtbci.protocol.load import load_protocol
from rtbci.protocol.plan import make_plan
from rtbci.report.checklist import QUESTIONS, checklist_section
from rtbci.report.methods import methods_section
from rtbci.report.study import make_page
from rtbci.report.style import house_style
from rtbci.report.writing import write_page
from rtbci.study import actions
from rtbci.study.database import read_study
from rtbci.study.design import StudyDesign, load_design
from rtbci.study.interim_looks import arm_codes, log_interim_look
from rtbci.study.statements import ITEMS
from tests.study.studies import REAL, SHAM, protocol_fields, record, study_with, write_study

ORDER = [REAL, SHAM, SHAM, REAL, REAL, SHAM, SHAM, REAL, REAL]
IDS = [f"{number:02d}" for number in range(1, 9)]  # the ninth never comes


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """The real arm learns to lower the left side's rhythm in `right`, in session 02."""
    questions = {
        "guess": {"kind": "choice", "ask": "Which?", "options": ["real", "sham"]},
        "how": {"kind": "text", "ask": "How?"},
    }
    folder = study_with(
        tmp_path_factory.mktemp("report"),
        ORDER,
        protocol_fields(questions=questions, ask=list(questions)),
        sessions={"01": "p.yaml", "02": "p.yaml"},
        outcome={"measure": "eeg_lat.right", "baseline": "01"},
    )
    for name, arm in zip(IDS, ORDER, strict=False):
        record(folder, name, "01", erd=0.0)
        said = {"guess": "real" if arm == REAL else "sham", "how": "it ignored me"}
        record(folder, name, "02", erd=0.8 * (arm == REAL), said=said)
    return folder, read_records(folder)[0]


@pytest.fixture
def study(recorded, tmp_path):
    """A copy of the database and the protocols, which a test may change."""
    return shutil.copytree(recorded[0], tmp_path / "study", ignore=shutil.ignore_patterns("sub-*"))


@pytest.fixture
def records(recorded):
    return recorded[1]


def unblinded_page(study, records):
    actions.unblind(study, "locked")
    return make_page(study, [replace(each, is_blinded=False) for each in records])


def rewrite_design(study, change):
    with closing(sqlite3.connect(study / "study.sqlite")) as database, database:
        design = json.loads(database.execute("SELECT design FROM study").fetchone()[0])
        change(design)
        database.execute("UPDATE study SET design = ?", [json.dumps(design)])


def table(page, name):
    [found] = [each for each in page.exhibits() if each.name == name]
    return [dict(zip(found.columns, row, strict=True)) for row in found.rows]


def contents(page):
    parts = [part for section in page.sections for part in section.parts]
    return [page.findings, *((p.caption, p.rows) if hasattr(p, "rows") else p for p in parts)]


def stored_mean(folder, name, session, phase):
    [path] = folder.glob(f"sub-{name}/ses-{session}/*/summary.json")
    return json.loads(path.read_text())["eeg_lat"]["mean"][phase]


def by_arm(value):
    return [[value(n) for n, a in zip(IDS, ORDER, strict=False) if a == b] for b in (REAL, SHAM)]


def test_the_report_counts_who_got_the_stand_in_once_unblinded(tmp_path):
    folder = study_with(tmp_path, [SHAM, REAL, SHAM])
    for name in ("01", "01", "02", "03"):
        record(folder, name, "01")
    records = read_records(folder)[0]

    assert "stand-in" not in " ".join(make_page(folder, records).findings)
    assert (
        "1 of 2 yoked participants got the stand-in, as there was no donor yet: 01 in 1 run."
        in unblinded_page(folder, records).findings
    )


def test_a_planted_effect_is_found_as_pingouin_finds_it(recorded, study, records):
    import pingouin

    def gain(name):
        first, last = (stored_mean(recorded[0], name, s, "right") for s in ("01", "02"))
        return last - first

    real, sham = by_arm(gain)
    page = unblinded_page(study, records)

    [ours] = table(page, "contrast-primary")
    # pingouin rounds its interval to two decimals, so it is given larger numbers.
    theirs = pingouin.ttest(1e6 * np.array(real), 1e6 * np.array(sham), correction=True).iloc[0]
    assert ours["p"] == pytest.approx(theirs.filter(like="val").item())
    assert [1e6 * ours["low"], 1e6 * ours["high"]] == pytest.approx(theirs.filter(like="CI").item())
    assert ours["g"] == pytest.approx(pingouin.compute_effsize(real, sham, eftype="hedges"))
    assert ours["difference"] == pytest.approx(np.mean(real) - np.mean(sham))
    text = " ".join(page.findings)
    assert f"higher in {REAL} than in {SHAM}" in text
    assert f"It rose in {REAL}" in text and page.verdict.improved
    assert "Of 9 participants enrolled, 8 finished" in text
    assert "the blind may not have held (Fisher's test, p = 0.029)" in text
    curve = {(r["group"], r["session"]): r["mean"] for r in table(page, "curve-eeg_lat.right")}
    last = by_arm(lambda name: stored_mean(recorded[0], name, "02", "right"))
    assert [curve[REAL, "02"], curve[SHAM, "02"]] == pytest.approx(np.mean(last, axis=1))


def test_no_effect_is_found_before_anyone_learned(study, records):
    rewrite_design(study, lambda design: design["outcome"].update(session="01", baseline=None))

    page = unblinded_page(study, records)

    [row] = table(page, "contrast-primary")
    assert row["low"] < 0 < row["high"]
    assert any(f"do not show that {REAL} and {SHAM} differ" in each for each in page.findings)


def test_a_study_stored_without_an_outcome_is_exploratory(study, records):
    rewrite_design(study, lambda design: design.pop("outcome"))

    page = unblinded_page(study, records)

    assert "no outcome was declared" in " ".join(page.findings)
    rows = table(page, "contrast-exploratory")
    assert min(row["Holm's p"] for row in rows) == 2 * min(row["p"] for row in rows)


def test_a_blinded_page_depends_on_the_arms_only_through_its_contrast(study, records):
    def outside_the_contrast(page):
        kept = [s for s in page.sections if not s.title.startswith(("Contrast", "CRED"))]
        return contents(replace(page, findings=[], sections=kept))

    page = make_page(study, records)
    with closing(sqlite3.connect(study / "study.sqlite")) as database, database:
        database.execute("UPDATE participants SET arm = number % 2")
    others = [
        replace(each, header=changed(each.header, sham=changed(each.header.sham, source=0)))
        for each in records
    ]

    assert str(outside_the_contrast(make_page(study, others))) == str(outside_the_contrast(page))
    [row] = table(page, "contrast-primary")
    assert "n" not in row
    assert row["difference"] == round(row["difference"], 2)
    assert not {"runs", "answers", "outcome"} & {each.name for each in page.exhibits()}
    text = str(contents(page))
    assert text.count(REAL) == text.count(SHAM) == 1  # the design, in the checklist
    assert "ignored" not in text
    assert read_study(study).log[-1].event == "looked"


def test_codes_follow_the_seed_and_neither_names_nor_order(study):
    stored = read_study(study)
    fields = stored.design.model_dump() | {"arms": {SHAM: "yoked", REAL: "real"}}
    assert arm_codes(replace(stored, design=StudyDesign.model_validate(fields))) == arm_codes(
        stored
    )
    codes = [arm_codes(replace(stored, seed=str(seed)))[REAL] for seed in range(400)]
    assert 160 < codes.count("code X") < 240


def test_a_look_that_would_single_someone_out_is_withheld(study, records):
    make_page(study, [each for each in records if each.participant != "08"])

    page = make_page(study, records)

    assert "contrast is withheld" in " ".join(page.findings)
    assert "code X" not in str(contents(page))
    assert log_interim_look(study, dict.fromkeys(IDS[:7], 2))
    assert not log_interim_look(study, dict.fromkeys(IDS[:7], 2) | {"01": 3})
    assert log_interim_look(study, dict.fromkeys([*IDS, "09", "10", "11"], 2))


def test_the_one_who_fills_a_short_arm_is_not_given_away(study, records):
    short = [each for each in records if each.participant not in ("02", "03")]
    assert "cannot be compared" in " ".join(make_page(study, short).findings)

    filled = [each for each in records if each.participant != "02"]
    assert "contrast is withheld" in " ".join(make_page(study, filled).findings)


def test_a_look_that_cannot_be_logged_is_withheld(study, records, monkeypatch):
    def refuse(*_):
        raise RtbciError("The disk is full.")

    monkeypatch.setattr("rtbci.study.interim_looks.add_to_log", refuse)
    assert "and that failed. The disk is full." in " ".join(make_page(study, records).findings)


@pytest.mark.parametrize("people", [0, 1, 5])
def test_too_few_participants_get_words(study, records, people):
    few = [each for each in records if each.participant in IDS[:people]]
    for page in (make_page(study, few), unblinded_page(study, few)):
        assert "The arms cannot be compared" in " ".join(page.findings)
        assert not any(each.name.startswith("contrast") for each in page.exhibits())


def test_the_researchers_statements_are_used_and_stay_text(study, records, tmp_path):
    (study / "report.yaml").write_text(
        "format: 1\nchecklist:\n  1b: <b>Power</b>\n  7a:\nleft_out: {01: <script>slept}\n"
    )
    with house_style():
        page = unblinded_page(study, records)
        write_page(replace(page, sections=[page.sections[0], page.sections[-1]]), tmp_path / "r")

    html = (tmp_path / "r").read_text(encoding="utf-8")
    assert "&lt;b&gt;Power" in html
    assert "left out: &lt;script&gt;slept" in html
    assert table(page, "contrast-primary")[0]["n"] == "3+4"
    checklist = page.sections[-1].parts[-1]
    still_open = {checklist.rows[index][0] for index in checklist.flagged}
    assert {"1a", "2b", "7a"} <= still_open
    assert not {"1b", "2a", "4a", "5c"} & still_open
    assert tuple(QUESTIONS) == ITEMS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("checklist: {9z: done}", r"report.yaml:2: checklist.9z: CRED-nf has no such item"),
        ("left_out: {77: slept}", "there is no participant '77'"),
        ("left_out: {01: ''}", r"report.yaml:2: left_out.01"),
    ],
)
def test_bad_statements_get_one_message(study, records, text, message):
    (study / "report.yaml").write_text(f"format: 1\n{text}\n")
    with pytest.raises(InputError, match=message):
        make_page(study, records)


@pytest.mark.parametrize(
    ("outcome", "message"),
    [
        ("eeg_lat.rihgt", "Did you mean 'eeg_lat.right'"),
        ({"measure": "eeg_lat.left", "session": "09"}, "outcome.session: .* Use: 01"),
        ({"measure": "eeg_lat.left", "baseline": "01"}, "outcome.baseline: this must come before"),
    ],
)
def test_a_bad_outcome_is_refused_before_the_study_begins(tmp_path, outcome, message):
    with pytest.raises(InputError, match=message):
        load_design(write_study(tmp_path, outcome=outcome))


def test_without_a_study_each_folder_is_a_person(records, tmp_path):
    first = replace(records[0], is_blinded=False)
    twins = [replace(first, folder=tmp_path / site / "sub-01/ses-01/01-only") for site in "ab"]
    replays = [
        replace(first, participant="", session="", folder=tmp_path / "c" / name) for name in "12"
    ]

    page = make_page(tmp_path.resolve(), twins + replays)

    counted = {row["participant"]: row["runs counted"] for row in table(page, "participants")}
    assert counted == {"a/sub-01": 1, "b/sub-01": 1, "c": 2}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("smr", ["12–15 Hz", "3 times its median", "delay 150 ms", "passed 30 % of the last 30 s"]),
        ("mi_training", ["8–13 Hz and 13–30 Hz", "retrained after each trial", "a bar"]),
        ("perronnet2017", ["FC1 − CP1", "last 6 volumes", "No BOLD values"]),
    ],
)
def test_the_methods_follow_what_ran(records, name, expected):
    protocol = load_protocol(name)
    run = next(each for each in make_plan(protocol, "1", 0) if each.feedback)
    rig = {"inputs": {"eeg": {"source": "simulator"}}}
    header = changed(records[0].header, run=run, rig=rig, is_live=True, sham=None)
    ran = [replace(records[0], protocol=protocol, header=header)]

    text = " ".join(methods_section(ran).parts)

    assert [each for each in [*expected, "was simulated"] if each not in text] == []
    assert "None" not in text + str(checklist_section(ran, None))


def test_the_methods_count_only_the_trials_that_were_done(records):
    summary = records[0].summary
    cut = summary | {"complete": False, "run": summary["run"] | {"duration": 4.0}}

    replayed = replace(records[0], header=changed(records[0].header, participant=""))

    text = methods_section([replayed, replace(replayed, summary=cut)]).parts[0]

    assert "1 run ended early. They hold at least 8 whole trials" in text
    assert "was replayed" in text
