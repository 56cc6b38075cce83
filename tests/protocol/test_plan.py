from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtbci.protocol.load import load_protocol
from rtbci.protocol.plan import balanced_orders, make_plan
from tests.support import short_protocol

JITTERED = short_protocol(trials__imagine__phases__0__duration="1.5-3.5 s", runs__0__repeat=20)


@given(st.integers(0, 2**32))
def test_a_plan_is_balanced_seamless_and_decided_by_its_seed(seed):
    (run,) = make_plan(JITTERED, "01", seed)
    assert Counter(phase.name for phase in run.phases) == {"rest": 40, "left": 20, "right": 20}
    rests = [phase.duration for phase in run.phases[::2]]
    assert 1.5 <= min(rests) < max(rests) <= 3.5
    for one, following in pairwise(run.phases):
        assert following.onset == pytest.approx(one.onset + one.duration, abs=1e-9)
    assert make_plan(JITTERED, "01", seed) == (run,)
    (other,) = make_plan(JITTERED, "01", seed + 1)
    assert [phase.name for phase in other.phases] != [phase.name for phase in run.phases]


def test_six_participants_get_the_six_orders():
    protocol = load_protocol("perronnet2017")
    plans = [[run.name for run in make_plan(protocol, f"P{n:02d}", 0)] for n in range(1, 7)]
    assert len({tuple(plan[2:5]) for plan in plans}) == 6
    assert {(*plan[:2], plan[5]) for plan in plans} == {("MLOC", "MI_pre", "MI_post")}


@pytest.mark.parametrize("count", range(2, 8))
def test_orders_balance_places_and_neighbours(count):
    orders = balanced_orders(count)
    places = Counter(pair for order in orders for pair in enumerate(order))
    neighbours = Counter(pair for order in orders for pair in pairwise(order))
    assert (len(places), len(set(places.values()))) == (count**2, 1)
    assert (len(neighbours), len(set(neighbours.values()))) == (count * (count - 1), 1)


def test_stimuli_take_the_trials_values_and_nothing_is_evaluated():
    show = [{"text": "${hand}: $$5 {0}"}, {"cross": True, "when": {"hand": "left"}}, "feedback"]
    protocol = short_protocol(trials__imagine__phases__1__show=show, runs__0__feedback=None)
    phases = {phase.name: phase for phase in make_plan(protocol, "01", 0)[0].phases}
    assert [each.marker for each in phases["left"].stimuli] == ["text/left: $5 {0}", "cross"]
    assert [each.marker for each in phases["right"].stimuli] == ["text/right: $5 {0}"]


def test_check_prints_the_timeline(cli):
    status, out, _ = cli("check", "perronnet2017")
    assert status == 0
    assert "Run 1: MLOC, 5 min 20 s, 8 trials" in out
    assert '20.00 s  right   20.00 s  text "imagine right", feedback' in out
    assert "6 run(s), 32 min 00 s" in out


def test_feedback_whose_baseline_is_in_another_run_is_refused():
    trial = {"phases": [{"name": "left", "duration": "1 s", "show": "feedback"}]}
    with pytest.raises(ValueError, match="this run has no phase rest"):
        short_protocol(trials__other=trial, runs__0__trial="other")
