"""A plug-in can do whatever a built-in kind does."""

import math
from unittest.mock import Mock

import numpy as np
import pytest

import rtbci
from rtbci.display.sound.soundtrack import Soundtrack, is_audible
from rtbci.live.volume_counter import raw_columns
from rtbci.messages import Volume
from rtbci.protocol.plan import make_plan
from rtbci.results.charts import progress_charts
from rtbci.results.digest import digest
from rtbci.results.overview import earlier_results, result_of
from rtbci.results.runs import judged_run
from rtbci.scenes import CHIME, Levels, Scene, Stimulus, UseFeedback
from rtbci.study.completion import complete_run_folders
from rtbci.study.measures import measures_of
from tests.report.learners import record_session
from tests.signals import lab_kinds
from tests.support import drive, save_fif, short_fields, short_protocol, write_yaml

RATE = 250
CLASSES = {"phases": ["left", "right"], "from": "100 ms", "to": "600 ms"}
PEAK = {"kind": "lab_Peak", "site": "C3 - FC1"}


@pytest.fixture(autouse=True)
def _installed(tmp_path, monkeypatch):
    (info := tmp_path / "site" / "lab-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: lab\nVersion: 1\n")
    groups = {"signals": lab_kinds.SIGNALS, "feedback": [lab_kinds.Hum]}
    lines = []
    for group, kinds in groups.items():
        lines.append(f"[rtbci.{group}]")
        lines += [f"lab_{each.__name__} = {each.__module__}:{each.__name__}" for each in kinds]
    (info / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(info.parent)


def fields(driver=None, **signals):
    """The short protocol with these signals alone, of which the first drives the ball."""
    return short_fields(signals=signals, feedback__ball__y__signal=driver or next(iter(signals)))


def imagery(protocol):
    """A rhythm of 10 µV on C3 and C4, which each hand halves on the other side."""
    run = make_plan(protocol, "1", 0)[0]
    time = np.arange(round(run.duration * RATE)) / RATE
    # Beside four silent channels, the rhythm would count as an impossible value.
    eeg = np.random.default_rng(0).normal(0, [2, 2, 2, 2, 0.01, 0.01], (len(time), 6))
    eeg[:, 4:] += 10 * np.sin(2 * np.pi * 12.5 * time[:, None] + [0, 1])  # alike, they are bridged
    for phase in (phase for phase in run.phases if phase.name != "rest"):
        during = (phase.onset <= time) & (time < phase.onset + phase.duration)
        eeg[during, 4 if phase.name == "right" else 5] /= 2
    eeg[:, 4] += eeg[:, 0]  # so that C3 - FC1 is the rhythm alone
    return eeg, [(phase.onset, phase.name) for phase in run.phases]


def driven(given, **options):
    protocol = rtbci.load_protocol(given)
    return drive(protocol, imagery(protocol)[0], **options)


def replayed(given, folder, files=1, spoil=lambda eeg: eeg, **options):
    eeg, markers = imagery(rtbci.load_protocol(given))
    folder.mkdir(exist_ok=True)
    file = save_fif(folder / "raw.fif", spoil(eeg), markers=markers)
    return rtbci.replay(given, [file] * files, folder / "out", markers="rest,left,right", **options)


def test_it_knows_the_phase():
    columns, _ = driven(fields(own={"kind": "lab_InLeft"}))
    assert columns["own"].any()
    np.testing.assert_array_equal(columns["own"], columns["phase"] == "left")


def test_it_reads_a_derivation_and_keeps_a_baseline():
    change = {"kind": "lab_Change", "of": "peak", "baseline": {"trim": "250 ms"}}
    columns, _ = driven(fields(change=change, peak=PEAK))
    ends = np.flatnonzero(columns["phase"][:-1] != columns["phase"][1:])
    for phase, expected in (("right", -5), ("left", 0)):
        own = columns["change"][ends[columns["phase"][ends] == phase]]
        np.testing.assert_allclose(own, [expected] * max(2, len(own)), atol=0.4)
    assert math.isnan(columns["change"][4])


def test_its_regions_get_filters_and_its_channels_get_the_artefact_limits():
    region = rtbci.load_protocol(fields(own=PEAK | {"site": {"region": "sma"}}))
    assert [source.region for source in region.sources()] == ["sma"]

    protocol = rtbci.load_protocol(fields(own=PEAK) | {"artefacts": {"amplitude": "100 uV"}})
    for column, is_rejected in ((4, True), (5, False)):
        eeg, _ = imagery(protocol)
        eeg[1000, column] = 500
        assert (drive(protocol, eeg)[1].signals["rejected"]["share"] > 0) == is_rejected


def test_it_reads_an_roi():
    given = fields(own={"kind": "lab_LogRoi", "roi": "m1"})
    given["inputs"]["bold"] = {"kind": "roi", "channels": ["v1", "m1"], "tr": "1 s"}
    columns, _ = driven(given, before=[Volume(1.0, "bold", 0, (10.0, 1000.0))])
    assert set(columns["own"][np.isfinite(columns["own"])]) == {3.0}
    assert math.isnan(columns["own"][-1])
    assert raw_columns(rtbci.load_protocol(given), "bold") == {1}


def test_its_slow_work_is_a_job_that_verifies(tmp_path):
    (run,) = replayed(fields(own={"kind": "lab_Slow"}), tmp_path)
    values = run.signals["own"]
    assert math.isnan(values[0])
    assert sorted(set(values[np.isfinite(values)]))[:4] == [1, 4, 9, 16]
    assert rtbci.verify(run.folder).passed


def learning(repeat=3):
    runs = [
        {"name": "calibration", "trial": "imagine", "repeat": repeat, "train": "own"},
        {"name": "use", "trial": "imagine", "repeat": 3, "feedback": "ball"},
    ]
    return fields(own={"kind": "lab_Nearest", "classes": CLASSES}) | {"runs": runs}


def test_it_trains_stores_its_model_and_starts_from_that_again(tmp_path):
    first, second = replayed(learning(), tmp_path / "both", files=2)
    assert (first.summary["own"]["trained"], first.summary["own"]["hits"]) == (True, None)
    assert (second.summary["own"]["trained"], second.summary["own"]["hits"]) == (False, 1.0)
    assert "own: hit rate n/a, and trained on this run" in digest(first)
    assert "own: hit rate 100 % (significance bound 75 %)" in digest(second)
    charts = progress_charts([result_of(first), result_of(second)])
    assert [chart.captions for chart in charts] == [("", "100%")]
    assert rtbci.verify(second.folder).passed

    models = {"own": first.folder}
    (again,) = replayed(learning(), tmp_path / "again", runs=["use"], models=models)
    np.testing.assert_array_equal(again.signals["own"], second.signals["own"])


def test_it_is_not_used_untrained_or_trained_on_too_little(tmp_path):
    with pytest.raises(rtbci.InputError, match="needs a trained 'own'"):
        replayed(learning(), tmp_path / "untrained", runs=["use"])
    with pytest.raises(rtbci.InputError, match="'left' has 2 trials, and training needs 3"):
        rtbci.load_protocol(learning(repeat=2))

    def lose_half(eeg):
        eeg[len(eeg) // 2 :] = np.nan
        return eeg

    with pytest.raises(rtbci.RtbciError, match="could not be trained: without the spoilt ones"):
        replayed(learning(), tmp_path / "spoilt", files=2, spoil=lose_half)


def test_a_study_and_a_later_session_read_its_results(tmp_path, cli):
    protocol = rtbci.load_protocol(learning())
    session = record_session(tmp_path / "data", protocol, 1, [1.0, 1.0])
    run = rtbci.read_run(session / "02-use")
    hits, measures = run.summary["own"]["hits"], measures_of(protocol)
    assert list(measures) == ["own.left", "own.right", "own.hits"]
    assert measures["own.hits"].value(judged_run(run).results) == hits
    assert measures["own.hits"].chance(judged_run(run).results) == 0.75
    assert measures["own.left"].value(judged_run(run).results) == run.summary["own"]["mean"]["left"]
    calibration = make_plan(protocol, "01", 1)[0]
    assert complete_run_folders(tmp_path / "data", "01", "01", calibration)

    assert cli("report", session)[0] == 0
    page = (session / "report.html").read_text(encoding="utf-8")
    assert f"its hit rate was {100 * hits:.0f} % over 6 trials" in page

    assert earlier_results(session.parent)[-1].scores["own"][0].score.value == hits
    run.journal.unlink()
    assert earlier_results(session.parent, protocol)[-1].scores["own"][0].score.value == hits


def test_results_that_cannot_be_read_are_named_and_spare_the_others(tmp_path, cli):
    (run,) = replayed(fields(peak=PEAK, own={"kind": "lab_Unreadable"}), tmp_path)
    fault = "the kind lab_Unreadable cannot read its results"
    assert f"own: {fault}" in digest(run) and "10 µV between the blocks" in digest(run)
    assert cli("report", run.folder)[0] == 0
    assert fault in (run.folder / "report.html").read_text(encoding="utf-8")


def test_a_faulty_description_is_refused_on_its_line(tmp_path, cli):
    protocol = write_yaml(tmp_path / "p.yaml", fields(own={"kind": "lab_Misdescribed"}))
    status, _, error = cli("check", protocol)
    assert status == 2 and error.count("\n") == 1
    assert "signals.own.kind" in error and "parts that it does not have (luck)" in error


def test_its_feedback_can_be_heard_and_is_named_in_the_methods(tmp_path, cli):
    hum = {"kind": "lab_Hum", "height": {"signal": "eeg_lat", "target": 0.5}}
    assert is_audible(short_protocol(feedback__ball=hum).feedback["ball"])
    mixer = Mock()
    track = Soundtrack(mixer, {CHIME.content: np.zeros((1, 2))}, 0.0)
    for order in (UseFeedback(hum, 0.125), Scene(0, 9, (Stimulus("feedback"),), "left")):
        track.take(order)
    track.take(Levels(tick=1, levels=(0.5,), expires=9))
    for time in (1.0, 2.0):
        track.advance(time, 0.01)
    assert mixer.pitch == 250

    (run,) = replayed(fields(eeg_lat=PEAK) | {"feedback": {"ball": hum}}, tmp_path)
    assert cli("report", run.folder)[0] == 0
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    assert "(a hum)" in page and "The signal eeg_lat was the peak of C3 − FC1." in page
