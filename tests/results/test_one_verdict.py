"""The terminal, the console, the participant's screen, the report and findings.json agree."""

import json

import pytest

import rtbci
from rtbci.analysis.learning.records import read_record, read_records
from rtbci.console.results import describe
from rtbci.report import sessions
from rtbci.report.sessions.feedback import feedback_section
from rtbci.report.style import house_style
from rtbci.results.charts import progress_charts
from rtbci.results.judging import judge
from rtbci.results.overview import result_of
from rtbci.results.runs import judged_run
from tests.report.learners import brief_protocol, record_session
from tests.support import noise, save_fif, short_protocol


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """Skill in the localizer and the calibration, and none in training."""
    epochs = {"phases": ["left", "right"], "from": "0.75 s", "to": "1.75 s"}
    decoder = {"kind": "decoder", "method": "mdm", "channels": ["C3", "C4"], "classes": epochs}
    run = {"trial": "imagine", "repeat": 6}
    runs = [
        run | {"name": "MLOC"},
        run | {"name": "first", "train": ["decoder"]},
        run | {"name": "second", "feedback": "ball"},
    ]
    protocol = brief_protocol(signals__decoder=decoder, runs=runs)
    return record_session(tmp_path_factory.mktemp("roles"), protocol, 1, [1.0, 1.0, 0.0])


def test_findings_json_has_the_answers_and_the_printed_sentences(session, cli, tmp_path):
    status, out, _ = cli("report", session, "--assets", tmp_path, "--runs", "MLOC,second")
    found = json.loads((tmp_path / "findings.json").read_text("utf-8"))

    assert status == 0
    assert (found["modulated"], found["distinct"], found["improved"]) == (False, False, None)
    texts = [each["text"] for each in (*found["warnings"], *found["findings"])]
    assert out.splitlines()[:-1] == texts and "A localizer enters no verdict: MLOC." in texts
    result = result_of(rtbci.read_run(session / "03-second"))
    for line in result.findings:
        assert line in result.digest and any(text.startswith(line) for text in texts)
    assert describe(result, False)["findings"] == result.findings

    status, _, error = cli("report", session, "--runs", "secnod")
    assert status == 2 and "no run is called 'secnod'" in error


def test_chance_is_a_half_and_the_bound_has_its_own_name(session):
    result = result_of(rtbci.read_run(session / "03-second"))

    assert "Chance is 50 %, and the significance bound 75 %." in result.digest
    assert result.digest.lower().count("chance") == 2  # and once in "beat chance"
    (shown,) = [each for each in describe(result, False)["metrics"] if each["title"] == "Accuracy"]
    assert (shown["chance"], shown["bound"]) == (0.5, 0.75)


@pytest.mark.parametrize(
    ("p_values", "is_clear"), [((0.047, 0.028), False), ((0.001, 0.002), True)]
)
def test_a_borderline_rest_dis_gets_one_verdict(session, p_values, is_clear):
    record = read_record(session / "03-second", with_series=True)
    run = record.series.run
    skill = run.summary["skill"]
    for hand, p_value in zip(("left", "right"), p_values, strict=True):
        skill["rest_dis_p"][hand] = p_value
        skill["rest_dis_corrected"][hand] = 1.1 * skill["rest_dis_corrected_chance"][hand]

    result = result_of(run)
    with house_style():
        page = sessions.make_page(record.folder, [record])

    assert page.verdict.modulated is is_clear
    assert result.findings[0] == page.findings[0]
    metrics = describe(result, False)["metrics"]
    assert [m["is_clear"] for m in metrics if "restDis" in m["title"]] == [is_clear] * 2
    table = next(p for p in page.sections[0].parts if getattr(p, "name", "") == "measures")
    rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
    tabled = [row["significant"] for row in rows if row["measure"].startswith("corrected restDis")]
    assert tabled == [is_clear] * 2
    result.scores["skill"][:] = [d for d in result.scores["skill"] if d.score.group]
    clarity, _ = progress_charts([result])
    assert (clarity.heights[-1] > clarity.chance) == is_clear


def test_a_signal_has_its_legends_colour_in_every_run(tmp_path):
    first, second = ({"signal": name, "start": 0, "target": 1} for name in ("mu_left", "eeg_lat"))
    feedback = {
        "one": {"kind": "ball", "y": second},
        "both": {"kind": "ball", "x": first, "y": second},
    }
    runs = [{"name": name, "trial": "imagine", "repeat": 1, "feedback": name} for name in feedback]
    file = save_fif(tmp_path / "a_raw.fif", noise(3))
    rtbci.replay(short_protocol(feedback=feedback, runs=runs), [file] * 2, tmp_path / "out")
    records, _ = read_records(tmp_path / "out", with_series=True)

    with house_style():
        section = feedback_section(records, judge([judged_run(r.series.run) for r in records], []))

    figure = section.parts[0].figure
    (legend,) = figure.legends
    labels = [text.get_text() for text in legend.get_texts()]
    keys = dict(zip(labels, legend.legend_handles, strict=True))
    x, y = (keys[label].get_color() for label in ("x: mu_left", "y: eeg_lat"))
    drawn = [[each.get_color() for each in axes.lines[:-2]] for axes in figure.axes]
    assert x != y and drawn == [[y], [x, y]]
