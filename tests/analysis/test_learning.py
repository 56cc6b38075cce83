"""The statistics of one participant's report, on made-up summaries."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from rtbci.analysis.learning.blocks import FeedbackDriver
from rtbci.analysis.learning.curves import Curve, CurvePoint, feedback_measure
from rtbci.analysis.learning.evidence import (
    difference,
    find_contrasts,
    pool_accuracy,
    pool_distinctness,
)
from rtbci.analysis.learning.trends import common_slope, find_trend, leading_trend
from rtbci.report.sessions.findings import on_learning
from rtbci.signals.columns import Column
from rtbci.signals.kinds.decoder.results import ACCURACY
from rtbci.signals.kinds.skill import CLASS_DIS, REST_DIS
from tests.support import eeg_info, short_protocol

PROTOCOL = short_protocol()


def runs(sessions, each):
    return [
        SimpleNamespace(
            folder=Path(f"ses-{session}", str(run)),
            is_complete=True,
            protocol=PROTOCOL,
            header=SimpleNamespace(eeg=eeg_info()),
            summary={"feedback": {}},
        )
        for session in range(sessions)
        for run in range(each)
    ]


def class_dis(values, epochs=None):
    epochs = epochs or [20] * len(values)
    points = (
        CurvePoint(i, v, n, epochs=n) for i, (v, n) in enumerate(zip(values, epochs, strict=True))
    )
    return Curve(CLASS_DIS, "skill", "", tuple(points))


def test_slopes_agree_with_scipy_and_with_least_squares():
    x, y = np.arange(9), np.random.default_rng(0).normal(size=9)
    pairs, line = list(zip(x, y, strict=True)), stats.linregress(x, y)
    ours = common_slope([pairs], 2)
    assert ours.value == pytest.approx(line.slope)
    assert ours.high == pytest.approx(line.slope + stats.t.ppf(0.975, 7) * line.stderr)

    design = np.c_[x, x < 4, x >= 4].astype(float)
    (slope, *_), (squares,), *_ = np.linalg.lstsq(design, y)
    error = np.sqrt(squares / 6 * np.linalg.inv(design.T @ design)[0, 0])
    ours = common_slope([pairs[:4], pairs[4:]], 2)
    assert ours.low == pytest.approx(slope - stats.t.ppf(0.975, 6) * error)


def test_good_and_bad_days_are_not_taken_for_learning():
    rng, records = np.random.default_rng(0), runs(5, 3)

    def share_found(gain):
        days = rng.normal(gain * np.arange(5), 0.1, (100, 5))
        values = days.repeat(3, axis=1) + rng.normal(0, 0.02, (100, 15))
        return np.mean([find_trend(class_dis(v), records).across.sign != 0 for v in values])

    assert share_found(0.0) < 0.1
    assert share_found(0.2) > 0.9


def test_ever_shorter_runs_are_not_taken_for_learning():
    epochs, records = [40, 30, 22, 16, 12, 9], runs(1, 6)
    on_noise = [np.sqrt(2 / (n - 1)) for n in epochs]
    assert find_trend(class_dis(on_noise), records).within.sign == 1  # were the counts ignored

    (text,) = on_learning([find_trend(class_dis(on_noise, epochs), records)], records)
    assert "Too few runs" in text and "Only 1 of 6 runs" in text


def test_unfinished_runs_and_other_settings_stay_out_of_a_trend():
    records = runs(1, 6)
    records[1].is_complete = False
    records[4].protocol = short_protocol(signals__skill__band="8-12 Hz")
    assert [p.run for p in find_trend(class_dis(np.ones(6)), records).points] == [0, 2, 3, 5]


@pytest.mark.parametrize(("direction", "words"), [(1, "got worse"), (-1, "improved")])
def test_a_fall_is_learning_if_the_target_lies_below(direction, words):
    records = runs(1, 4)
    points = tuple(CurvePoint(i, value, 8) for i, value in enumerate([9, 7.1, 4.9, 3]))
    measure = feedback_measure(FeedbackDriver("mu_left", Column("Power"), ("right",), direction))
    trend = find_trend(Curve(measure, "mu_left", "right", points, is_feedback=True), records)
    assert words in next(on_learning([trend], records))


def test_the_leading_measure_is_not_the_one_that_looks_best():
    records = runs(1, 4)
    rising = Curve(ACCURACY, "skill", "", class_dis([0.5, 0.61, 0.7, 0.8]).points)
    trends = [find_trend(c, records) for c in (rising, class_dis([0.5, 0.4, 0.6, 0.5]))]
    assert leading_trend(trends) is trends[1]
    verdict, others = on_learning(trends, records)
    assert verdict.startswith("No clear learning") and "accuracy rose" in others


def test_runs_are_pooled_and_corrected_for_the_classes():
    points = (
        CurvePoint(0, 1, 8, p_value=0.1),
        CurvePoint(1, 1, 8, p_value=0.04),
        CurvePoint(2, 1, 2, p_value=1),
    )
    left, _ = pool_distinctness([Curve(REST_DIS, "s", g, points) for g in "lr"], REST_DIS.aspect)
    assert left.p_value == pytest.approx(2 * 0.004 * (1 - np.log(0.004)))
    assert (len(left.points), left.runs_above_chance, left.is_clear) == (2, 1, False)


def test_accuracy_is_pooled_by_trials():
    points = (CurvePoint(0, 1.0, 10, best_guess=0.5), CurvePoint(1, 0.5, 30, best_guess=0.5))
    pooled = pool_accuracy([Curve(ACCURACY, "decoder", "", points)])
    assert (pooled.estimate.value, pooled.trials, pooled.chance) == (0.625, 40, 25 / 40)


def test_no_interval_from_too_few_or_constant_blocks():
    assert difference([1, 2], [3, 4, 5]) is None
    assert difference([1, 1, 1], [2, 2, 2]) is None
    assert difference([11, 12, 13], [1, 2, 3]).low == pytest.approx(
        10 - 2.776 * (2 / 3) ** 0.5, 1e-3
    )


@pytest.mark.parametrize(("is_zero_at_rest", "expected"), [(False, 1.0), (True, 0.25)])
def test_a_slow_signal_is_not_taken_for_a_change_the_wrong_way(is_zero_at_rest, expected):
    """The response comes 6 s after blocks of 8 s, so most of it falls into rest."""
    protocol = short_protocol(
        inputs__bold={"kind": "roi", "channels": ["m1"], "tr": "1 s"},
        signals__slow={"kind": "roi_value", "roi": "m1"},
    )
    time = np.arange(1.0, 73)
    values = (np.ceil((time - 6) / 8) % 2 == 0) + np.random.default_rng(0).normal(0, 0.01, 72)
    names = ["rest", "right"] * 4
    events = [{"trial_type": name, "onset": 8 * i, "duration": 8} for i, name in enumerate(names)]
    run = SimpleNamespace(time=time, signals={"slow": values}, events=events)
    record = SimpleNamespace(protocol=protocol, series=SimpleNamespace(run=run))

    about = Column("Slow", is_zero_at_rest=is_zero_at_rest)
    (contrast,) = find_contrasts([record], [FeedbackDriver("slow", about, ("right",), 1)])
    assert contrast.difference.value == pytest.approx(expected, abs=0.02)
