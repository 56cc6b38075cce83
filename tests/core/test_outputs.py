"""`OutputTracker` against the manual's rules, written out again over whole columns."""

import math
from collections import Counter

import numpy as np
import pytest

from rtbci.core.outputs import OutputTracker
from rtbci.messages import Phase
from rtbci.protocol.outputs import OutputRule
from rtbci.signals.base import Span

RATE = 16


def expected_activations(when, veto, phases, trials, hold, length, refractory):
    """Return (first tick, last tick, cause), from 0. `when` and `veto` hold 1, 0 or NaN.

    `phases` numbers each occurrence of an allowed phase, and is 0 elsewhere. Times are in ticks.
    """
    missing, vetoed = np.isnan(when) | np.isnan(veto), (veto == 1) & (phases > 0)
    rows, tick = [], hold
    while tick < len(when):
        held = slice(tick - hold, tick + 1)
        barred = vetoed[: tick + 1][trials[: tick + 1] == trials[tick]].any()
        is_met = (when[held] == 1).all() and phases[tick] and (phases[held] == phases[tick]).all()
        if not is_met or barred or missing[tick]:
            tick += 1
            continue
        end, cause = len(when) - 1, "stop"
        for later in range(tick + 1, len(when)):
            causes = [
                ("no_value", missing[later]),
                ("veto", vetoed[later]),
                ("phase", phases[later] != phases[tick]),
                ("for", later - tick >= length),
            ]
            if found := [name for name, applies in causes if applies]:
                end, cause = later, found[0]
                break
        rows.append((tick, end, cause))
        tick = len(when) if cause == "stop" else end + refractory
    return rows


def track(rule, columns, names, per_phase, held=()):
    tracker, switches, levels = OutputTracker("out", OutputRule(**rule), RATE), [], []
    for tick in range(len(names) * per_phase):
        if tick % per_phase == 0:
            span = Span(Phase(names[tick // per_phase], 0, 0), 0)
            if span.phase.name == "rest":
                tracker.begin_trial()
        values = {name: column[tick] for name, column in columns.items()}
        switches += tracker.judge(tick, 0.0, span, values, tick in held)
        levels.append(tracker.level)
    switches += tracker.end(tick, 0.0, "stop")
    pairs = zip(switches[::2], switches[1::2], strict=True)
    return [(start.tick, end.tick, end.ended_by) for start, end in pairs], levels


def test_random_signals_give_the_activations_that_the_rules_say():
    rng, causes = np.random.default_rng(0), Counter()
    names = ["rest", "try", "try", "pause"] * 5 + ["rest", "try"]
    numbers = np.repeat(np.arange(len(names)), 12)
    phases = np.where(np.array(names)[numbers] == "try", numbers, 0)
    for _ in range(150):
        hold, length, refractory = rng.integers([0, 1, 0], [5, 9, 9]).tolist()
        when = rng.choice([1, 0, math.nan], len(numbers), p=[0.87, 0.1, 0.03])
        veto = rng.choice([1, 0, math.nan], len(numbers), p=[0.02, 0.95, 0.03])
        rule = {
            "when": "a > 0.5",
            "veto": "b > 0.5",
            "phases": "try",
            "hold": f"{max(hold - 0.3, 0) / RATE} s",  # rounded up to whole ticks
            "for": f"{length / RATE} s",
            "refractory": f"{refractory / RATE} s",
        }
        found, _ = track(rule, {"a": when, "b": veto}, names, 12)
        assert found == expected_activations(
            when, veto, phases, numbers // 4, hold, length, refractory
        )
        causes.update(cause for *_, cause in found)
    assert min(causes[each] for each in ("stop", "no_value", "veto", "phase", "for")) > 20


def test_a_pause_stops_it_and_the_hold_begins_anew():
    rule = {"when": "a > 0", "phases": "try", "hold": "125 ms"}
    found, _ = track(rule, {"a": np.ones(20)}, ["try"], 20, held=range(5, 10))
    assert found == [(2, 5, "stop"), (12, 19, "stop")]


def test_the_dose_is_never_passed():
    rule = {"when": "a > 0", "phases": "try", "for": "250 ms", "dose": "650 ms"}
    found, _ = track(rule, {"a": np.ones(40)}, ["try"], 40)
    assert found == [(0, 4, "for"), (4, 8, "for"), (8, 10, "for")]


def test_a_level_is_cut_to_its_range_and_is_0_without_a_value():
    values = [0.5, -1, 0.25, 3, math.nan, 0.5]
    _, levels = track({"level": "a", "phases": "try"}, {"a": values}, ["rest", *["try"] * 5], 1)
    assert levels == pytest.approx([0, 0, 0.25, 1, 0, 0.5])


@pytest.mark.parametrize(("outcome", "expected"), [("hit", [3, 7]), ("miss", []), ("", [])])
def test_an_outcome_earns_one_activation_in_each_trial(outcome, expected):
    rule = OutputRule(**{"outcome": "hit", "phases": "result", "for": "250 ms"})
    tracker = OutputTracker("out", rule, RATE)
    for first in (0, 20):
        tracker.begin_trial()
        spans = 3 * [Span(Phase("try", 0, 0), 0)] + 17 * [Span(Phase("result", 0, 0), 0)]
        ticks = [
            switch.tick - first
            for tick, span in enumerate(spans, first)
            for switch in tracker.judge(tick, 0.0, span, {}, False, outcome)
        ]
        assert ticks == expected
