"""Which runs answer which question, on the plan of `perronnet2017` with made-up signals."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import rtbci
from benchmarks.claims.harness import is_too_often
from benchmarks.claims.run_draws import laterality
from rtbci.protocol.plan import make_plan
from rtbci.protocol.timeline import signal_lags
from rtbci.recording.run import Run
from rtbci.results.blocks import block_means
from rtbci.results.caveats import Caveat
from rtbci.results.judging import judge
from rtbci.results.runs import JudgedRun
from tests.support import short_protocol

PERRONNET = rtbci.load_protocol("perronnet2017")
PLANS = make_plan(PERRONNET, "01", 0)


def made_up(protocol, plan, effects, seed, rate=1):
    """Each signal is white noise, plus its phase's effect as late as the signal follows it."""
    time, rng = np.arange(1, rate * plan.duration + 1) / rate, np.random.default_rng(seed)
    lags, onsets, signals = signal_lags(protocol), [p.onset for p in plan.phases], {}
    levels = np.array([0.0, *(effects.get(phase.name, 0.0) for phase in plan.phases)])
    for name in {"mu_left", "eeg_lat", "fmri_lat"} & set(protocol.signals):
        course = levels[np.searchsorted(onsets, time - lags[name])]
        signals[name] = course + rng.normal(0, 0.2, len(time))
    events = [{"trial_type": p.name, "onset": p.onset, "duration": p.duration} for p in plan.phases]
    run = Run(
        journal=Path("ses-01", plan.name, "run.xdf"),
        time=time,
        phase=tuple(plan.phases[i - 1].name for i in np.searchsorted(onsets, time)),
        signals=signals,
        events=events,
        summary={"complete": True, "rejected": {}},
    )
    return JudgedRun(run, protocol, plan, ())


def session(*effects, protocol=PERRONNET):
    plans = zip(make_plan(protocol, "01", 0), effects, strict=True)
    return [made_up(protocol, p, {"right": each}, i) for i, (p, each) in enumerate(plans)]


def findings(runs, code):
    return [each for each in judge(runs, []).verdict.findings if each.code == code]


def test_an_effect_in_the_localizer_alone_is_no_modulation():
    runs = session(0.8, 0, 0, 0, 0, 0)

    assert judge(runs, []).verdict.modulated is False
    assert [each.answer for each in findings(runs, "feedback_signal")] == [False, False]
    assert findings(runs, "left_out")[0].numbers == {"runs": ["MLOC"]}
    assert judge(runs[:1], []).verdict.modulated is None


def test_a_steady_learner_improves_whatever_the_localizer_and_the_transfer_show():
    runs = session(0.8, 0.0, 0.1, 0.3, 0.5, 0.25)
    verdict = judge(runs, []).verdict

    assert (verdict.modulated, verdict.improved) == (True, True)
    assert findings(runs, "improved")[0].numbers["per_run"]["value"] == pytest.approx(0.2, abs=0.03)
    assert [each.answer for each in findings(runs, "transfer")] == [True, True]


def test_transfer_is_the_gain_over_baseline_and_needs_one():
    runs = session(0, 0.4, 0.4, 0.4, 0.4, 0.4)

    assert [each.answer for each in findings(runs, "transfer")] == [False, False]
    assert "takes a baseline run" in findings(runs[2:], "transfer")[0].text


def test_runs_without_a_role_get_one_or_are_left_out_by_name():
    fields = PERRONNET.model_dump(mode="json")
    for entry in fields["runs"]:
        for run in entry.get("counterbalance", [entry]):
            run.pop("role")
    fields["runs"][0]["name"] = "clenching"
    runs = session(0.8, 0, 0, 0, 0, 0, protocol=rtbci.load_protocol(fields))

    assert [each.role for each in runs] == [None, "baseline", *["training"] * 3, "transfer"]
    assert judge(runs, []).verdict.modulated is False
    assert "clenching" in findings(runs, "left_out")[0].text


def test_a_slow_signal_is_read_as_late_as_it_comes():
    runs = session(0, 0, 0.5, 0.5, 0.5, 0)
    blocks = block_means(runs[2], "fmri_lat")
    assert [each.mean for each in blocks] == pytest.approx([0, 0.5] * 10, abs=0.15)
    _, fmri = findings(runs, "feedback_signal")
    assert fmri.numbers["signal"] == "fmri_lat"
    assert fmri.numbers["means"] == pytest.approx((0.5, 0), abs=0.03)


def test_power_that_varies_more_on_one_side_is_no_laterality():
    plan = next(each for each in PLANS if each.name == "EEG-NF")
    judged, rng = made_up(PERRONNET, plan, {}, 0), np.random.default_rng(0)
    means, claims = [], 0
    for _ in range(60):
        wander = gaussian_filter1d(rng.normal(size=(400, 2)), 1, axis=0)
        values = laterality(np.exp([0.9, 0.6] * wander / wander.std()), 20)
        run = replace(judged.run, signals=judged.run.signals | {"eeg_lat": values})
        (movement,) = judge([replace(judged, run=run)], []).evidence.movements
        means.append(movement.contrast.means[0])
        claims += movement.sign != 0

    assert np.mean(means) > 0.05  # so a test against 0 would find it
    assert not is_too_often(claims, 60)


@pytest.mark.parametrize(
    ("axis", "effects", "direction"),
    [
        ({"target": {"left": -1, "right": 1}}, {"left": -1, "right": 1}, 1),
        ({"target": {"left": 1, "right": -1}}, {"left": -1, "right": 1}, -1),
        ({"target": {"left": -1, "right": 1}}, {"left": 1, "right": 1}, 0),
        ({"target": {"left": -1}}, {"left": -1, "right": -1}, 1),
        ({"target": {"left": 1}}, {"left": -1, "right": -1}, -1),
    ],
)
def test_each_phase_is_judged_by_its_own_target(axis, effects, direction):
    protocol = short_protocol(
        feedback__ball__y={"signal": "mu_left", "start": 0} | axis, runs__0__repeat=8
    )
    run = made_up(protocol, make_plan(protocol, "01", 0)[0], effects, 0, rate=8)

    (found,) = findings([run], "feedback_signal")
    assert found.numbers["direction"] == direction


def test_a_fall_is_learning_if_the_target_lies_below():
    protocol = short_protocol(
        feedback__ball__y={"signal": "eeg_lat", "target": {"right": -1}},
        runs__0__repeat=24,
        runs__0__split=4,
    )
    plans = enumerate(make_plan(protocol, "01", 0))
    runs = [made_up(protocol, plan, {"right": -index}, index, rate=8) for index, plan in plans]

    assert judge(runs, []).verdict.improved is True
    assert "got worse" in findings(runs[::-1], "improved")[0].text


def test_an_unfinished_run_stays_out_of_a_trend():
    runs = session(0, 0, 0.1, 0.3, 0.5, 0)
    runs[3].run.summary["complete"] = False

    (found,) = findings(runs, "improved")
    assert found.answer is None and "Only 2 of 3 runs" in found.text


def test_muscle_turns_every_yes_into_cannot_tell():
    verdict = judge(session(0, 0, 0.1, 0.3, 0.5, 0.4), [Caveat("muscle", "Muscle.")]).verdict
    claims = [
        each for each in verdict.findings if each.code in ("modulated", "improved", "transfer")
    ]
    assert [each.answer for each in claims] == [None] * 4
