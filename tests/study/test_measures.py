"""Behavioural outcomes, the blind and the resting rhythm, against pingouin and planted values."""

import math
import shutil

import numpy as np
import pandas
import pytest
from scipy import signal, stats

from benchmarks.claims import study_measures
from benchmarks.claims.harness import count_claims, is_too_often
from rtbci.analysis.groups.correlation import correlate
from rtbci.analysis.groups.guesses import blinding_index
from rtbci.analysis.groups.resting import rhythm_height
from rtbci.analysis.groups.scores import read_scores
from rtbci.analysis.learning.records import read_records
from rtbci.errors import InputError
from rtbci.report.checklist import checklist_section
from rtbci.report.study import make_page
from rtbci.report.style import house_style
from rtbci.report.writing import write_page
from rtbci.results.confounds.frames import FrameMaker
from rtbci.results.confounds.trials import Stretch
from rtbci.study.statements import read_statements
from tests.study.studies import REAL, SHAM, protocol_fields, record, study_with
from tests.study.test_study_report import contents, stored_mean, table, unblinded_page
from tests.support import eeg_info

ORDER = [REAL, SHAM, SHAM, REAL, REAL, SHAM, SHAM, REAL]
IDS = [f"{number:02d}" for number in range(1, 9)]
ERDS = [0.5, 0.0, 0.1, 0.6, 0.7, 0.2, 0.3, 0.8]
GAINS = [4, -1, 0, 5, 7, 1, 2, 8]
STATEMENTS = """format: 1
table:
  file: scores.csv
  outcomes:
    <b>Grip: {before: grip pre, after: grip post, relevant: 5}
  guesses: {therapists: guess}
"""
HEADER = "participant,grip pre,grip post,guess\n"


def scores_in(folder, content, statements=STATEMENTS):
    (folder / "report.yaml").write_text(statements)
    (folder / "scores.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_scores(folder, read_statements(folder), IDS)


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "01,10.1,15.1,real\n02,3,2.5,don't know\n",
        "Trial 3;;;\r\n\r\nParticipant;Grip Pre;GRIP_POST;Guess\r\n1;10,1;15,1;Real\r\n;;;\r\n"
        "2;3;2,5;Don’t know\r\nMean;6,55;8,8;\r\nMeasured in kg;;;\r\n".encode("cp1252"),
        'guess\tgrip post\tnote\tparticipant\tgrip pre\n?\t2.5\t"was\nlate"\tsub-02\t3\n'
        "REAL \t15.1\t\t1.0\t10.1".encode("utf-16"),
        HEADER + ",kg,kg,\n01,10.1,15.1,real\n02,3,2.5,unsure\nMeasured in kg\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    scores = scores_in(tmp_path, content)
    assert scores.outcomes == {"<b>Grip": {"01": 5.0, "02": -0.5}}
    assert scores.guesses == {"therapists": {"01": "real", "02": "unsure"}}


@pytest.mark.parametrize(
    ("rows", "change", "message"),
    [
        ("77,1,2,real", ("", ""), r"scores.csv:2: there is no participant '77'"),
        ("01,1,2,real\n1,1,3,real", ("", ""), r"csv:3: participant 01 is also on line 2"),
        (",1,2,real", ("", ""), r"csv:2: this row has scores, but no participant"),
        ("01,1,ill,real", ("", ""), r"csv:2: in grip post, 'ill' is not a number"),
        ("01,1,2,rael", ("", ""), r"csv:2: in guess, 'rael' is no known guess"),
        ("01,1,2,real", ("grip post", "later"), r"csv:1: there is no column later"),
        ("01,1,2,real", (".csv", ".xlsx"), "Save the sheet as CSV"),
        ("01,1,2,real", ("before: grip pre, ", ""), r"yaml:5: .*relevant: .*Name the column"),
        ("01,1,2,real", ("table:", "guess_words: {real: sham}\ntable:"), "also means sham"),
    ],
)
def test_a_bad_table_gets_one_message(tmp_path, rows, change, message):
    with pytest.raises(InputError, match=message):
        scores_in(tmp_path, HEADER + rows, STATEMENTS.replace(*change))


def test_the_correlation_within_arms_is_pingouins():
    import pingouin

    rng = np.random.default_rng(0)
    arm = np.repeat([0, 1], [9, 12])
    x = rng.normal(size=21) + 3 * arm
    frame = pandas.DataFrame({"x": x, "y": np.round(x + rng.normal(size=21)), "arm": arm})
    pairs = {a: {i: (r.x, r.y) for i, r in own.iterrows()} for a, own in frame.groupby("arm")}
    theirs = pingouin.partial_corr(frame, "x", "y", "arm", method="spearman").iloc[0]

    ours = correlate(pairs)

    assert (ours.rho, ours.p) == pytest.approx((theirs["r"], theirs.filter(like="val").item()))
    assert [ours.low, ours.high] == pytest.approx(theirs.filter(like="CI").item(), abs=0.005)
    alone = stats.spearmanr(frame.x[:9], frame.y[:9])
    assert correlate({0: pairs[0]}).p == pytest.approx(alone.pvalue)
    assert correlate({a: {i: (i, a) for i in range(8)} for a in (0, 1)}) is None
    assert correlate({0: {i: (i, i) for i in range(5)}}) is None
    assert correlate({0: {i: (i, -i) for i in range(8)}}).rho == pytest.approx(-1)


def test_the_blinding_index_is_that_of_a_published_example():
    # The counts and results in the README of BlindingIndex.jl, whose intervals are not adjusted.
    assert blinding_index(48, 4, 330) == pytest.approx((0.115, 0.08, 0.15), abs=0.002)
    assert blinding_index(30, 22, 319) == pytest.approx((0.022, -0.016, 0.06), abs=0.002)
    assert blinding_index(4, 0, 0)[1] < 0.2


def test_the_rhythm_is_the_planted_peak_in_rest_alone():
    def height(eeg, seconds=100, labels=("C3", "C4")):
        maker = FrameMaker(eeg_info(labels=labels))
        maker.add(eeg)
        return rhythm_height(maker, [Stretch("rest", 0, seconds)])

    rng = np.random.default_rng(0)
    hz = np.fft.rfftfreq(50_000, 1 / 250)[:, None]
    spectrum = np.fft.rfft(rng.normal(0, 30, (50_000, 2)), axis=0) / np.sqrt(np.maximum(hz, 1))
    plain = np.fft.irfft(spectrum, axis=0)
    peaked = np.fft.irfft(spectrum * np.sqrt(1 + 9 * np.exp(-(((hz - 11) / 2) ** 2))), axis=0)
    above, below = (signal.welch(each[:25_000].T, 250, nperseg=250)[1] for each in (peaked, plain))

    assert height(peaked)[0] == pytest.approx(10 * np.log10(above / below)[:, 11].mean(), abs=1)
    assert height(np.vstack([plain[:25_000], peaked[25_000:]]))[0] < 1.5
    assert height(peaked * [1, 0])[1] == ("C3",)
    assert math.isnan(height(peaked, seconds=8)[0])
    assert math.isnan(height(peaked, labels=("O1", "O2"))[0])


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    guess = {"kind": "choice", "ask": "Which?", "options": ["real", "sham", "I cannot tell"]}
    protocol = protocol_fields(
        questions={"guess": guess},
        ask=["guess"],
        update_rate="2 Hz",
        trials__imagine__phases__0__duration="7 s",
        runs__0__repeat=1,
    )
    folder = study_with(
        tmp_path_factory.mktemp("measures"),
        ORDER,
        protocol,
        sessions={"01": "p.yaml", "02": "p.yaml"},
        outcome={"measure": "eeg_lat.right", "baseline": "01"},
    )
    for name, erd in zip(IDS, ERDS, strict=True):
        record(folder, name, "01", erd=0.0)
        record(folder, name, "02", erd=erd, said={"guess": "sham" if name == "02" else "real"})
    rows = zip(IDS, GAINS, ORDER, strict=True)
    text = "".join(f"{n},20,{20 + gain},{'real' if a == REAL else 'sham'}\n" for n, gain, a in rows)
    scores_in(folder, HEADER + text)
    return folder, read_records(folder)[0]


@pytest.fixture
def study(recorded, tmp_path):
    return shutil.copytree(recorded[0], tmp_path / "study", ignore=shutil.ignore_patterns("sub-*"))


def test_the_report_answers_the_checklist_from_the_table(recorded, study, tmp_path):
    import pingouin

    with house_style():
        page = unblinded_page(study, recorded[1])
        write_page(page, tmp_path / "report.html")

    found = {each.code: each for each in page.verdict.findings}
    means = [[stored_mean(recorded[0], n, s, "right") for n in IDS] for s in ("01", "02")]
    is_real = np.equal(ORDER, REAL)
    frame = pandas.DataFrame({"x": np.diff(means, axis=0)[0], "y": GAINS, "arm": 1 * is_real})
    theirs = pingouin.partial_corr(frame, "x", "y", "arm", method="spearman")["r"].item()
    assert found["behaviour_and_learning"].numbers["rho"] == pytest.approx(theirs)
    welch = stats.ttest_ind(frame.y[is_real], frame.y[~is_real], equal_var=False)
    assert table(page, "behaviour-contrasts")[0]["p"] == pytest.approx(welch.pvalue)
    assert f"{REAL} did better than {SHAM}" in found["behaviour"].text
    assert (found["guessed"].answer, found["guessed_on_paper"].answer) == (False, True)
    assert [row["index"] for row in table(page, "blinding-index")] == [1, -0.5, 1, 1]
    later = {row["participant"]: list(row.values())[-1] for row in table(page, "resting-rhythm")}
    assert later == dict(zip(IDS, means[1], strict=True))
    items = {row["item"]: row for row in table(page, "cred-nf")}
    assert [items[each]["settled by"] for each in ("2d", "6a", "6b")] == [
        "record",
        "OPEN",
        "record",
    ]
    assert f"for 3 of 4 in {REAL} and 0 of 4 in {SHAM}" in items["6a"]["answer"]
    assert found["behaviour"].text not in page.folded_findings
    assert found["resting_rhythm"].text in page.folded_findings
    assert "<b>Grip" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_blinded_page_does_not_depend_on_the_scores(recorded, study):
    make_page(study, recorded[1])  # the first look is logged, and the checklist counts it
    page = make_page(study, recorded[1])
    scores_in(study, HEADER + "".join(f"{name},1,{name},sham\n" for name in IDS))

    assert str(contents(make_page(study, recorded[1]))) == str(contents(page))
    assert "<b>Grip for 8. The results wait for unblinding." in str(contents(page))
    assert "resting-rhythm" not in {each.name for each in page.exhibits()}


def test_with_few_scores_nothing_is_claimed(recorded, study):
    scores_in(study, HEADER + "01,1,9,real\n02,1,,\n03,n/a,2,sham\n")

    page = unblinded_page(study, recorded[1])

    codes = ("behaviour", "behaviour_and_learning", "guessed_on_paper")
    assert [each.answer for each in page.verdict.findings if each.code in codes] == [None] * 3
    assert [row["n"] for row in table(page, "behaviour")] == [1, 0]


def test_one_run_shows_only_the_items_that_it_answers(recorded):
    section = checklist_section(recorded[1][:1], None, is_of_one_person=True)

    _, shown, whole = section.parts
    assert section.is_folded and not shown.flagged and all(row[-1] for row in shown.rows)
    assert 0 < len(shown.rows) < len(whole.rows) == 23 and not whole.is_shown


def test_an_arm_that_gains_in_everything_makes_no_correlation(data):
    *_, higher, planted = study_measures.checks(data=data, subjects=(1, 2, 7))
    false, true = count_claims(higher, 40), count_claims(planted, 6)

    assert len(false) == 3 and not [c for c, count in false.items() if is_too_often(count, 40)]
    assert len(true) == 4 and min(true.values()) >= 3
