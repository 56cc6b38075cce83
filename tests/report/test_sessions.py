"""`rtbci report` on one participant, and the report that ends a session."""

import csv
import html
import importlib.util
import shutil
from dataclasses import replace

import numpy as np
import pytest
from msgspec.structs import replace as changed

import rtbci
from rtbci.analysis.groups.members import gather
from rtbci.analysis.learning.blocks import shown_levels
from rtbci.analysis.learning.records import read_record, read_records
from rtbci.api import reporting
from rtbci.cli.report import reporting_on
from rtbci.controls import Command
from rtbci.errors import RtbciError
from rtbci.live import terminal
from rtbci.recording.tables import append_row
from rtbci.report.methods import methods_section
from rtbci.report.study.within import on_course
from rtbci.results.judging import judge
from rtbci.results.runs import judged_run
from rtbci.scenes import Answer
from rtbci.study import actions
from tests.report.learners import brief_protocol, record_session
from tests.study.studies import REAL, SHAM, protocol_fields, record, study_with
from tests.support import noise, save_fif, session_arguments, short_protocol

MARKUP = "<script>alert('$x$')</script>"
FORMULA = "=1+1"


@pytest.fixture(scope="module")
def participant(tmp_path_factory):
    """Three sessions of one run. The first is without skill."""
    out = tmp_path_factory.mktemp("learner")
    questions = {"how": {"kind": "text", "ask": "How?"}}
    protocol = brief_protocol(questions=questions, runs__0__ask=["how"])
    extras = [Command(3.0, "note", MARKUP), Answer(99.0, "how", FORMULA)]
    for number, skill in enumerate((0.0, 1.0, 1.0), 1):
        folder = record_session(out, protocol, number, [skill], extras=extras)
    for text in (MARKUP, "gel added"):
        append_row(folder / "operator-log.tsv", {"time": "", "what": "note", "text": text})
    return out / "sub-01"


def records_of(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t"))


def test_a_participants_page_and_its_files(participant, cli, tmp_path):
    status, out, _ = cli("report", participant, "--assets", tmp_path)

    assert status == 0 and out.startswith("The participant modulated")
    assert "a session over 3 sessions" in out
    page = (participant / "report.html").read_text("utf-8")
    assert MARKUP not in page and MARKUP in html.unescape(page)
    assert "CRED-nf" in page and 'src="http' not in page
    assert (tmp_path / "learning-curves.svg").read_text("utf-8").count("corrected classDis") == 1
    drawn = [r for r in records_of(tmp_path / "learning-curves.tsv") if r["measure"] == "classDis"]
    skills = [rtbci.read_run(p).summary["skill"] for p in sorted(participant.rglob("run.xdf"))]
    assert [(float(r["value"]), float(r["bound"])) for r in drawn] == [
        (skill["class_dis"], skill["class_dis_chance"]) for skill in skills
    ]
    assert {row["answer"] for row in records_of(tmp_path / "answers.tsv")} == {f"'{FORMULA}"}
    notes = [row["text"] for row in records_of(tmp_path / "notes.tsv")]
    assert notes == [f"note at 3 s: {MARKUP}"] * 3 + ["note: gel added"]


def test_no_modulation_is_found_in_noise(cli, tmp_path):
    file = save_fif(tmp_path / "a_raw.fif", noise(18))
    (run,) = rtbci.replay(short_protocol(update_rate="2 Hz", runs__0__repeat=6), file, tmp_path)
    _, out, _ = cli("report", run.journal, "--out", tmp_path / "a.html")
    assert out.startswith("No clear modulation") and "not clearly distinct" in out
    assert "One run cannot show learning" in out


def test_the_feedback_counts_as_shown_when_the_engine_says_so(participant):
    found = read_record(participant / "ses-02" / "01-only", with_series=True)
    level, run, entry = shown_levels(found)["y"], found.series.run, found.summary["feedback"]
    is_shown = np.isfinite(level)
    assert is_shown.sum() == round(entry["shown_seconds"] * (1 - entry["neutral_share"])) > 30
    np.testing.assert_array_equal(level[is_shown], run.signals["eeg_lat"][is_shown] / 0.5)


def test_a_killed_run_is_read_and_a_damaged_one_is_named(participant, cli, tmp_path):
    whole = (participant / "ses-01" / "01-only" / "run.xdf").read_bytes()
    for name, content in {"99-killed": whole[: len(whole) // 30], "100-bad": b"XDF:"}.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "run.xdf").write_bytes(content)

    status, out, error = cli("report", tmp_path)
    assert status == 1 and "100-bad" in error
    assert "Unfinished: 99-killed" in out and "1 run could not be read" in out
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "breaks off" in page and "Runs were planned to have 24 trials" in page


def test_signals_that_share_only_a_name_are_not_pooled(tmp_path):
    plv = {"kind": "plv", "between": ["C3", "C4"], "band": "8-12 Hz", "window": "1 s"}
    changes = [{}, {"signals__mu_left__band": "13-20 Hz"}, {"signals__eeg_lat": plv}]
    file = save_fif(tmp_path / "a_raw.fif", noise(10))
    for each in changes:
        rtbci.replay(short_protocol(update_rate="4 Hz", **each), file, tmp_path / "out")
    records, _ = read_records(tmp_path / "out", with_series=True)

    for count in (2, 3):
        mixed, alone = (
            judge([judged_run(each.series.run) for each in some]).evidence.movements[0].contrast
            for some in (records[:count], records[count - 1 : count])
        )
        assert (mixed.means, mixed.unlike_runs) == (alone.means, count - 1)
    text = " ".join(methods_section(records[2:]).parts)
    assert "phase-locking value of C3 and C4 at 8–12 Hz over the last 1 s" in text
    assert "Feedback was computed but not presented" in text
    unseen = replace(records[2], header=changed(records[2].header, is_live=True))
    assert "computed but not presented" in " ".join(methods_section([unseen]).parts)
    timing = unseen.summary["timing"] | {"sample_to_screen_ms": {"median": 20.0}}
    seen = replace(unseen, summary=unseen.summary | {"timing": timing})
    assert "Feedback was a ball on the screen" in " ".join(methods_section([seen]).parts)


def test_a_groups_change_says_when_the_signal_changed_too(tmp_path):
    for number, band in enumerate(("8-12 Hz", "13-20 Hz"), 1):
        protocol = brief_protocol(runs__0__repeat=1, signals__mu_left__band=band)
        record_session(tmp_path, protocol, number, [1.0])
    records, _ = read_records(tmp_path)
    sample = gather(tmp_path, records)
    assert "computed the measure differently" in on_course(sample, "eeg_lat.left").text


def test_runs_come_in_the_order_recorded(participant, tmp_path):
    for source, name in [("01", "b/99-x"), ("01", "b/100-x"), ("02", "a/01-x")]:
        shutil.copytree(participant / f"ses-{source}" / "01-only", tmp_path / name)
    records, _ = read_records(tmp_path)
    assert [each.folder.name for each in records] == ["99-x", "100-x", "01-x"]
    assert records[0].series is None


def test_bad_calls_get_one_message_and_overwrite_nothing(participant, cli, tmp_path):
    journal = next(participant.rglob("run.xdf"))
    before, file = journal.read_bytes(), save_fif(tmp_path / "a_raw.fif", noise(1))
    for name in "ab":
        rtbci.replay(short_protocol(), file, tmp_path / "replays" / name)
    (tmp_path / "empty").mkdir()
    for arguments, words in [
        ([tmp_path / "none"], "does not exist"),
        ([tmp_path / "empty"], "holds no run.xdf"),
        ([tmp_path / "replays"], "several folders of replays"),
        ([participant, "--out", journal], "ends in .html"),
        ([participant, "--assets", journal], "Name a folder"),
    ]:
        status, _, error = cli("report", *arguments)
        assert (status, error.count("\n")) == (2, 1) and words in error
    assert journal.read_bytes() == before


def test_a_blinded_report_is_the_same_in_both_arms(tmp_path):
    asked = {"questions": {"how": {"kind": "text", "ask": "How?"}}, "runs__0__ask": ["how"]}
    fields, pages = protocol_fields(feedback__ball__reward={"above": 0}, **asked), []
    for arm in (REAL, SHAM):
        study = study_with(tmp_path / arm, [arm], fields)
        folder = record(study, "01", said={"how": f"It felt like {arm}"}).folder.parent
        pages.append(reporting.write_report(folder).path.read_text("utf-8"))
    assert pages[0] == pages[1]
    assert not any(word in pages[0] for word in (REAL, SHAM, "feedback-as-shown"))
    copied = shutil.copytree(folder / "01-only", tmp_path / "copy")

    actions.unblind(study, "done", None)
    report = reporting.write_report(folder)
    assert "sham in 1 run" in report.findings[-1]
    page = report.path.read_text("utf-8")
    assert "feedback-as-shown" in page and f"It felt like {SHAM}" in page
    assert shown_levels(read_record(copied, with_series=True)) == {}


@pytest.fixture
def run_with(participant, tmp_path, monkeypatch, cli):
    """Call `rtbci run` on a session that leaves a run behind, and then raises `error`."""

    def call(error=None, records=True, flags=()):
        def conduct(rig, plan, options, clients):
            if records:
                shutil.copytree(participant / "ses-02" / "01-only", plan.folder / "01-only")
            if error:
                raise error

        monkeypatch.setattr(terminal, "run_session", conduct)
        arguments = session_arguments(tmp_path, {"source": "simulator"})
        arguments.remove("--no-report")
        return cli(*arguments, *flags)

    return call


def test_a_stopped_session_writes_its_report(run_with, tmp_path):
    status, out, error = run_with(RtbciError("stopped with Escape"))
    path = tmp_path / "out" / "sub-01" / "ses-01" / "report.html"
    assert (status, out, error) == (1, f"Report: {path}\n", "rtbci: stopped with Escape\n")
    assert "The participant modulated" in path.read_text("utf-8")


@pytest.mark.parametrize("options", [{"records": False}, {"flags": ["--no-report"]}])
def test_no_report_without_a_run_or_a_wish(run_with, options):
    assert run_with(**options) == (0, "", "")


def test_a_folder_that_cannot_be_listed_costs_no_exit_status(tmp_path, monkeypatch, capsys):
    def fail(folder):
        raise OSError("the drive has gone")

    with reporting_on(tmp_path, True):
        monkeypatch.setattr("rtbci.recording.folders.run_folders", fail)
    assert capsys.readouterr().out.startswith("No report: the drive has gone")


@pytest.mark.parametrize("fault", [ValueError("two\nlines"), KeyboardInterrupt(), None])
def test_a_fault_in_the_report_is_one_line(run_with, monkeypatch, fault):
    def fail(folder):
        raise fault

    find = importlib.util.find_spec
    monkeypatch.setattr(reporting, "write_report", fail)
    if fault is None:
        monkeypatch.setattr(
            importlib.util, "find_spec", lambda n: None if n == "jinja2" else find(n)
        )
    status, out, error = run_with()
    assert (status, error, out.count("\n")) == (0, "", 1) and out.startswith("No report")
    assert ("'report' extra" in out) == (fault is None)
