"""The mixed model, against statsmodels and lmerTest, and on a study's page."""

import json
import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from benchmarks.claims import mixed_model as claims
from benchmarks.claims.harness import count_claims, is_too_often
from benchmarks.claims.mixed_model import ARMS, Design, draw_table
from benchmarks.mixed_model import long_form
from rtbci.analysis.groups import reml
from rtbci.analysis.groups.mixed import RunTable, StudyModel, p_of
from rtbci.analysis.groups.reml import FitError
from rtbci.analysis.learning.records import read_records
from rtbci.errors import InputError
from rtbci.report.study import make_page
from rtbci.report.study.mixed import on_unequal_spread
from rtbci.study import actions
from rtbci.study.database import read_study
from rtbci.study.design import PrimaryOutcome, load_design
from tests.study.studies import REAL, SHAM, record, study_with, write_study

ORDER = [REAL, SHAM, SHAM, REAL, REAL, SHAM, SHAM, REAL, REAL, SHAM]
SESSIONS = dict.fromkeys(("01", "02", "03"), "p.yaml")
OUTCOME = {"measure": "eeg_lat.right", "baseline": "01", "analysis": "mixed"}
ABSENT = {("08", "03"), ("09", "01"), ("10", "02"), ("10", "03")}


def drawn(*design):
    return draw_table(Design(*design), np.random.default_rng(3))


def difference(table):
    return StudyModel(table).difference(*ARMS, table.sessions[-1])


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_the_fit_is_that_of_statsmodels():
    table = drawn((8, 8), 3, 3)
    runs = long_form(table).assign(time=lambda runs: table.times[runs.session])
    theirs = smf.mixedlm(
        "value ~ C(session, Treatment(2)) * (arm + baseline) + run + site",
        runs,
        groups="id",
        re_formula="time",
        vc_formula={"visit": "0 + C(session)"},
    ).fit(method="bfgs")
    ours = StudyModel(table).fit.variances

    assert difference(table).value == pytest.approx(theirs.params["arm[T.training]"], abs=1e-3)
    assert (ours.run, ours.session) == pytest.approx((theirs.scale, *theirs.vcomp), abs=2e-3)
    np.testing.assert_allclose(ours.participant, theirs.cov_re, atol=2e-2)


def test_the_test_is_that_of_lmertest():
    """The numbers are what R printed for this table, with the script of benchmarks/mixed_model."""
    found = difference(drawn((8, 8), 3, 3))

    assert (*found, p_of(found)) == pytest.approx(
        (1.490754, 0.9480534, 9.596099, 0.148205), rel=1e-4
    )


@pytest.mark.parametrize("runs", [1, 4])
def test_one_complete_session_gives_students_test_of_the_means(runs):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(12, 1, 1)) + 0.5 * rng.normal(size=(12, 1, runs))
    found = difference(RunTable(values, ["01"], np.repeat(ARMS, 6)))
    theirs = stats.ttest_ind(*values.mean(axis=(1, 2)).reshape(2, 6))

    assert (p_of(found), found.freedom) == pytest.approx((theirs.pvalue, 10), rel=1e-4)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e6, 0), (1, 1e6)])
def test_the_unit_changes_nothing(scale, shift):
    table = drawn((8, 8), 3, 3)
    other = replace(table, values=scale * table.values + shift, baseline=scale * table.baseline)

    assert p_of(difference(other)) == pytest.approx(p_of(difference(table)), rel=1e-3)


def test_a_stratum_that_is_the_arm_is_left_out_and_named():
    table = drawn((8, 8), 3, 3)
    model = StudyModel(replace(table, strata={"site": table.arms}))

    assert model.dropped == ["site: training against sham"]
    assert model.difference(*ARMS, "04") == pytest.approx(difference(replace(table, strata={})))


def test_values_without_noise_give_no_fit():
    exact = np.random.default_rng(0).normal(size=(8, 1, 1)) + np.zeros((8, 3, 2))

    for values in (exact, np.ones_like(exact)):
        with pytest.raises(FitError):
            difference(RunTable(values, ["01", "02", "03"], np.repeat(ARMS, 4)))


def test_null_studies_seldom_differ_and_a_planted_effect_is_found():
    null, planted = (check for check in claims.checks() if check.data.startswith("mixed: 8 + 8"))

    assert not is_too_often(count_claims(null, 80)[claims.DIFFER], 80)
    assert count_claims(planted, 10)[claims.DIFFER] >= 7


@pytest.mark.parametrize(
    ("sizes", "learning", "count"),
    [((40, 20), (1, 4), 1), ((40, 20), (4, 1), 0), ((30, 30), (1, 4), 0)],
)
def test_a_small_arm_that_varies_more_is_warned_of(sizes, learning, count):
    table = drawn(sizes, 2, 3, (0, 0), learning)
    contrasts = StudyModel(table).contrasts(ARMS)

    assert len(on_unequal_spread(SimpleNamespace(table=table, contrasts=contrasts))) == count


def test_an_outcome_without_the_model_is_stored_as_release_0_1_stored_it():
    text = PrimaryOutcome(measure="smr", baseline="01").model_dump_json()

    assert text == '{"measure":"smr","session":null,"baseline":"01"}'


def test_too_many_sessions_are_refused(tmp_path):
    sessions = {f"{number:02d}": "p.yaml" for number in range(1, 43)}

    with pytest.raises(InputError, match=r"analysis.*up to 40 sessions.*has 41"):
        load_design(write_study(tmp_path, sessions=sessions, outcome=OUTCOME))


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """The real arm learns. 08 misses the last session, 09 the baseline, and 10 all but that."""
    folder = study_with(tmp_path_factory.mktemp("mixed"), ORDER, sessions=SESSIONS, outcome=OUTCOME)
    for number, arm in enumerate(ORDER, 1):
        for step, session in enumerate(SESSIONS):
            if (f"{number:02d}", session) not in ABSENT:
                record(folder, f"{number:02d}", session, erd=0.4 * step * (arm == REAL))
    return folder, read_records(folder)[0]


@pytest.fixture
def page_of(recorded, tmp_path):
    folder, records = recorded
    study = shutil.copytree(folder, tmp_path / "study", ignore=shutil.ignore_patterns("sub-*"))

    def make(is_blinded, sessions=SESSIONS):
        if not is_blinded:
            actions.unblind(study, "locked")
        kept = [each for each in records if each.session in sessions]
        return make_page(study, [replace(each, is_blinded=is_blinded) for each in kept])

    return make


def finding(page, code):
    return next(each for each in page.verdict.findings if each.code == code)


def rows(page, name):
    return next(each.rows for each in page.exhibits() if each.name == name)


def test_the_page_tests_the_stored_values_and_shows_who_is_missing(recorded, page_of):
    page, values = page_of(is_blinded=False), np.full((10, 3, 1), np.nan)
    for path in recorded[0].glob("sub-*/ses-*/*/summary.json"):
        who, session = (int(part[4:]) - 1 for part in path.parts[-4:-2])
        values[who, session] = json.loads(path.read_text())["eeg_lat"]["mean"]["right"]
    table = RunTable(values[:, 1:], ["02", "03"], np.array(ORDER), values[:, 0, 0])
    expected, primary = StudyModel(table).difference(REAL, SHAM, "03"), finding(page, "primary")
    [contrast] = primary.numbers["contrasts"]

    assert primary.answer is True
    assert (contrast["difference"], contrast["p"]) == pytest.approx((expected[0], p_of(expected)))
    assert primary.numbers["mixed_model"]["freedom"] == pytest.approx([expected.freedom])
    assert f"3 of 5 in {REAL} and 4 of 5 in {SHAM}" in finding(page, "missing").text
    assert rows(page, "mixed-missing") == [
        ["08", REAL, "03", True],
        ["09", REAL, "01 (baseline)", False],
        ["10", SHAM, "02, 03", False],
    ]


def test_a_blinded_page_has_only_the_coded_contrast(page_of):
    page = page_of(is_blinded=True)
    primary = finding(page, "primary")

    assert "by the mixed model" in primary.text and "code X" in primary.text
    assert primary.numbers["mixed_model"] == {}
    assert primary.numbers["contrasts"][0]["sizes"] == (0, 0)
    assert [each.name for each in page.exhibits() if each.name.startswith("mixed")] == []
    assert "missing" not in {each.code for each in page.verdict.findings}


@pytest.mark.parametrize("is_blinded", [True, False])
def test_before_anyone_has_the_outcome_the_arms_are_not_compared(page_of, is_blinded):
    page = page_of(is_blinded, sessions=["01"])

    assert any("The arms cannot be compared" in text for text in page.findings)


def test_a_fit_that_does_not_converge_gives_no_verdict(page_of, monkeypatch):
    monkeypatch.setattr(reml, "_FLAT", 0.0)
    page = page_of(is_blinded=False)

    assert finding(page, "primary").answer is None
    assert "did not converge" in next(w.text for w in page.verdict.warnings if w.code == "no_fit")
    assert "contrast-primary" not in {each.name for each in page.exhibits()}


def test_a_blinded_pilot_gives_the_pooled_spread_and_no_effect(recorded, cli, tmp_path):
    folder, outcome = recorded[0], OUTCOME | {"analysis": "t_test"}
    file = write_study(tmp_path, sessions=SESSIONS, outcome=outcome)
    command = ("study", "power", file, "--pilot", folder, "--out", tmp_path / "power")
    log = read_study(folder).log
    first, last = (
        {
            path.parts[-4]: json.loads(path.read_text())["eeg_lat"]["mean"]["right"]
            for path in folder.glob(f"sub-*/ses-{session}/*/summary.json")
        }
        for session in ("01", "03")
    )
    sd = np.std([last[who] - first[who] for who in first.keys() & last.keys()], ddof=1)

    status, _, error = cli(*command)
    assert status != 0 and "still blinded" in error
    assert cli(*command, "--difference", str(1.5 * sd))[0] == 0
    results = json.loads((tmp_path / "power" / "results.json").read_text())
    assert results["effect"] == pytest.approx(1.5)
    assert results["pilot"]["contrast"] is None
    assert read_study(folder).log == log
