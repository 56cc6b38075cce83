"""The verdict on outcomes, outputs and parameters."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from msgspec.structs import replace as changed
from scipy.stats import hypergeom

import rtbci
from benchmarks.claims import cursor, cursor_draws
from benchmarks.claims.harness import count_claims, is_too_often
from rtbci.decisions import ParameterChange
from rtbci.protocol.plan import make_plan
from rtbci.results.caveats import Caveat
from rtbci.results.decisions import ShownDecisions, TrialOutcome
from rtbci.results.judging import judge
from rtbci.results.runs import JudgedRun, judged_run
from tests.protocol.ruled import ruled_protocol
from tests.results.test_judging import made_up
from tests.support import noise, save_fif

UNTIL = "trials__reach__phases__1__until"
CHECKS = {check.data: check for check in cursor.make_checks(people=(1, 2, 3))}


def with_outcomes(outcome_of, protocol=None, is_neutral=False, seed=0, **decided):
    protocol = protocol or ruled_protocol()
    plan = make_plan(protocol, "1", seed)[0]
    trials = [TrialOutcome(p, 0, outcome_of(p), is_neutral) for p in plan.phases if p.is_open]
    run = made_up(protocol, plan, {}, seed).run
    erd = np.random.default_rng(seed).normal(size=len(run.time))
    decisions = ShownDecisions(trials, **decided)
    return JudgedRun(replace(run, signals={"erd": erd}), protocol, plan, (), (), decisions)


def finding(runs, code, caveats=()):
    return next(each for each in judge(runs, caveats).verdict.findings if each.code == code)


def always_hit(phase):
    return "hit"


def test_a_side_bias_and_timeouts_move_chance_with_the_hit_rate():
    biased = finding([with_outcomes(lambda p: "hit" if p.name == "right" else "miss")], "hits")
    slow = finding([with_outcomes(lambda p: "hit" if p.trial <= 10 else "timeout")], "hits")

    assert (biased.answer, biased.numbers["value"], biased.numbers["chance"]) == (False, 0.5, 0.5)
    assert (slow.answer, slow.numbers["value"], slow.numbers["chance"]) == (True, 0.5, 0.25)


def test_the_p_value_is_fishers_exact_one():
    run = with_outcomes(lambda phase: "hit" if phase.trial <= 14 else "miss")
    went_right = [(t.phase.name == "right") == (t.outcome == "hit") for t in run.decisions.outcomes]
    right_hits = sum(t.phase.name == "right" for t in run.decisions.outcomes[:14])

    (hits,) = judge([replace(run, run=replace(run.run, signals={}))], []).evidence.hits

    exact = hypergeom.sf(right_hits - 1, 20, sum(went_right), 10)
    assert hits.p_value == pytest.approx(exact, abs=0.015)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({UNTIL: {"hit": "feedback.x >= 1"}}, "do not end on the same"),
        ({"feedback__ball__x__target": {"left": -0.3, "right": "$distance"}}, "do not end on"),
        ({UNTIL: {"hit": "erd < $threshold", "miss": "erd > 1"}}, "the same goal"),
        ({"runs__0__shuffle": False}, "random order"),
    ],
)
def test_without_a_chance_level_there_is_no_claim(changes, reason):
    if "miss" not in changes.get(UNTIL, ["miss"]):
        changes = changes | {"parameters__distance": 0.4, "trials__reach__phases__3__when": {}}
    runs = [with_outcomes(always_hit, ruled_protocol(**changes))]

    hits = finding(runs, "hits")

    assert (hits.answer, hits.numbers["chance"]) == (None, None) and reason in hits.text
    assert not judge(runs, []).verdict.modulated


def test_sides_are_recognised_however_the_conditions_are_written():
    until = {"hit": "$sign * erd > 0.5", "miss": "-0.5 >= erd * $sign"}
    protocol = ruled_protocol(**{UNTIL: until}, trials__reach__vary__sign=["1", "-1"])
    assert finding([with_outcomes(always_hit, protocol)], "hits").answer is True


def test_sham_muscle_and_a_dead_electrode_give_no_claim():
    assert finding([with_outcomes(always_hit)], "modulated").answer is True
    sham = [with_outcomes(always_hit, is_sham=True)]
    assert finding(sham, "hits").answer is None and not finding(sham, "modulated").answer
    assert finding([with_outcomes(always_hit)], "hits", [Caveat("muscle", "")]).answer is None
    dead = finding([with_outcomes(lambda _: "timeout", is_neutral=True)], "hits")
    assert dead.answer is None and "no value in 20 trials" in dead.text


def test_noise_that_ends_its_own_trials_is_no_modulation(tmp_path):
    protocol = ruled_protocol(
        **{UNTIL: {"hit": "erd < -40 %", "miss": "erd > 90"}},
        feedback__ball__x__target="-$distance",
    )
    (run,) = rtbci.replay(protocol, save_fif(tmp_path / "eeg.fif", noise(45)), tmp_path)
    judged = judged_run(run)

    assert judge([judged], []).verdict.modulated is None
    assert "cannot be tested" in finding([judged], "feedback_signal").text


def staircase(ends, **given):
    runs = []
    for index, (start, end) in enumerate(pairwise(ends)):
        own = {name: values[index] for name, values in given.items()}
        protocol = ruled_protocol().with_values({"distance": str(start)} | own)
        steps = enumerate([start + 0.05, start, end])
        changes = [ParameterChange(n, 0, "distance", str(v), "staircase") for n, v in steps]
        run = with_outcomes(always_hit, protocol, seed=index, changes=changes)
        trials = [each._replace(tick=n % 3) for n, each in enumerate(run.decisions.outcomes)]
        runs.append(replace(run, decisions=replace(run.decisions, outcomes=trials)))
    return runs


def test_a_staircase_shows_learning_only_once_it_has_settled():
    travelling = finding(staircase([0.4, 0.6, 0.8, 1.0, 1.2, 1.4]), "improved")
    learner = staircase([0.45, 0.4, 0.6, 0.8, 1.0, 1.2, 1.4])

    assert travelling.answer is None and "moves even without learning" in travelling.text
    assert finding(learner, "improved").answer is True
    assert finding(learner, "improved").numbers["measure"] == "distance"
    for hidden in ({"is_sham": True}, {"is_withheld": True}):
        runs = [replace(each, decisions=replace(each.decisions, **hidden)) for each in learner]
        assert finding(runs, "improved").answer is None
    by_hand = [changed(each, cause="operator") for each in learner[2].decisions.changes]
    learner[2] = replace(learner[2], decisions=replace(learner[2].decisions, changes=by_hand))
    assert finding(learner, "improved").answer is None


def test_another_band_splits_runs_and_a_threshold_or_staircase_does_not():
    ends = [0.45, 0.4, 0.6, 0.8]
    moved = staircase(ends, threshold=["-10 %", "-20 %", "-30 %"])
    retuned = staircase(ends, peak=["9 Hz", "10 Hz", "10 Hz"])

    assert judge(moved, []).evidence.movements[0].contrast.blocks == 30
    assert "unlike_runs" not in {each.code for each in judge(moved, []).verdict.findings}
    assert "from -10 % to -30 %" in finding(moved, "parameter").text
    assert judge(retuned, []).evidence.movements[0].contrast.blocks == 20
    assert finding(retuned, "unlike_runs").numbers == {"parameter": "peak", "signals": ["mu"]}


def test_a_faster_cursor_is_no_learning():
    rng = np.random.default_rng(0)
    runs, distance = [], 0.6
    for index, end in enumerate([0.5, 0.7, 0.9, 1.1, 1.3, 1.5]):
        run = cursor_draws.play("cursor", rng.normal(size=cursor.TICKS), index, 0.3, distance)
        changes = [ParameterChange(300, 0, "distance", str(distance := end), "staircase")]
        runs.append(replace(run, decisions=replace(run.decisions, changes=changes)))
    sped = [
        replace(run, protocol=run.protocol.with_values({"speed": str(1 + n / 4)}))
        for n, run in enumerate(runs)
    ]
    assert [judge(each, []).verdict.improved for each in (runs, sped)] == [True, None]
    assert judge(sped, []).evidence.hits[0].trials == 120
    assert "unlike_runs" not in {each.code for each in judge(sped, []).verdict.findings}


def test_the_benchmarks_z_score_is_the_engines(tmp_path):
    labels = ("C3", "FC3", "CP3", "C1", "C5", "C4", "FC4", "CP4", "C2", "C6")
    file = save_fif(tmp_path / "eeg.fif", noise(36, channels=10), labels=labels)
    (run,) = rtbci.replay("cursor", file, tmp_path)
    is_known = np.isfinite(run.signals["balance"])
    own = cursor_draws.moving_z(np.empty(0), run.signals["balance"][is_known])
    np.testing.assert_allclose(own, run.signals["push"][is_known], atol=1e-8)


@pytest.mark.usefixtures("data")
@pytest.mark.parametrize(
    ("name", "draws"),
    [
        ("cursor, a run: a side bias", 30),
        ("direct, a run: unequal loss", 30),
        ("cursor, a session: steady skill", 10),
    ],
)
def test_no_claim_is_made_too_often(name, draws):
    made = count_claims(CHECKS[name], draws)
    assert made and not any(is_too_often(count, draws) for count in made.values()), made


@pytest.mark.usefixtures("data")
def test_planted_control_and_learning_are_found():
    assert count_claims(CHECKS["cursor, a run: planted control"], 3)["hits beat chance"] == 3
    made = count_claims(CHECKS["cursor, a session: planted learning"], 6)
    assert made["improved"] >= 2 and not made["got worse"]


@pytest.mark.parametrize(("effect", "answer"), [(-1.0, True), (0.0, False)])
def test_feedback_after_the_block_is_judged_on_the_signal_that_it_averages(effect, answer):
    phases = [{"name": name, "duration": "6 s"} for name in ("rest", "imagine", "result")]
    phases[-1]["show"] = ["feedback"]
    protocol = rtbci.load_protocol(
        {
            "format": 1,
            "name": "intermittent",
            "inputs": {"eeg": {"kind": "eeg"}},
            "signals": {
                "mu_left": {"kind": "band_power", "derivation": "C3", "band": "8-12 Hz"},
                "score": {"kind": "phase_mean", "signal": "mu_left", "phases": "imagine"},
            },
            "feedback": {"after": {"kind": "gauge", "signal": "score", "start": 9, "target": 1}},
            "trials": {"block": {"phases": phases}},
            "runs": [{"name": "training", "trial": "block", "repeat": 8, "feedback": "after"}],
        }
    )
    run = made_up(protocol, make_plan(protocol, "1", 0)[0], {"imagine": effect}, 0)
    run.run.signals["score"] = np.ones(len(run.run.time))

    assert finding([run], "modulated").answer is answer
    assert finding([run], "feedback_signal").numbers["phases"] == ("imagine",)
