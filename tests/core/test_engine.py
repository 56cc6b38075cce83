import math

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtbci.core.blocks import TickGrid
from rtbci.core.engine import Engine
from rtbci.core.scheduler import PhaseScheduler
from rtbci.errors import InputError
from rtbci.messages import Feedback, Phase, Samples, Tick
from rtbci.protocol.plan import make_plan
from tests.support import drive, eeg_info, noise, short_protocol

PROTOCOL = short_protocol()


@given(st.sampled_from([160.0, 250.0, 500.0, 1024.0]), st.lists(st.floats(0, 1), max_size=60))
def test_no_cutting_of_the_input_changes_any_output(rate, places):
    protocol, data = short_protocol(runs__0__repeat=5), noise(15, rate) + 4000
    data[round(rate / 3) : round(rate / 3) + 3, 0] = np.nan
    stamps = np.arange(len(data)) / rate + np.random.default_rng(0).normal(0, 2e-3, len(data))
    stamps[round(8.3 * rate) :] += 0.3
    whole, outcome = drive(protocol, data, eeg_info(rate), stamps)

    cuts = sorted(round(place * len(data)) for place in places)
    in_pieces, again = drive(protocol, data, eeg_info(rate), stamps, cuts)

    assert np.isfinite(whole["skill.class_dis_chance"]).any()
    assert {name: column.tobytes() for name, column in in_pieces.items()} == {
        name: column.tobytes() for name, column in whole.items()
    }
    assert msgspec.json.encode(again) == msgspec.json.encode(outcome)


def test_one_sample_at_a_time_is_the_same_as_all_at_once():
    data = noise(9, 500)
    whole, _ = drive(PROTOCOL, data, eeg_info(500.0))
    singly, _ = drive(PROTOCOL, data, eeg_info(500.0), cuts=range(1, len(data)))
    np.testing.assert_equal(singly, whole)


@pytest.mark.parametrize(
    ("rate", "update_rate", "ends"),
    [(250, 8, [32, 63, 94, 125]), (160, 8, [20, 40, 60, 80]), (110, 1.1, [100, 200, 300, 400])],
)
def test_ticks_end_on_the_ceiling(rate, update_rate, ends):
    assert [TickGrid(rate, update_rate).samples_until(tick) for tick in (1, 2, 3, 4)] == ends


def test_a_phase_starts_at_the_nearest_sample_and_a_tick_belongs_to_its_last():
    phases = [Phase("rest", 0, 1), Phase("left", 0.4979, 1), Phase("right", 0.9981, 1)]
    columns, outcome = drive(PROTOCOL, noise(1.5), phases=phases)
    assert [(event.start, event.stop) for event in outcome.events] == [
        (0, 124),
        (124, 250),
        (250, 375),
    ]
    assert list(columns["phase"][2:9]) == ["rest"] + ["left"] * 5 + ["right"]


def test_phases_follow_the_timestamps_when_the_rate_is_off():
    data = noise(9, 255)
    _, outcome = drive(PROTOCOL, data, stamps=np.arange(len(data)) / 255)
    assert outcome.events[-1].start == round(8.25 * 255)
    assert outcome.true_rate == pytest.approx(255)


def test_feedback_leaves_before_the_other_signals_are_computed():
    engine = Engine(PROTOCOL, make_plan(PROTOCOL, "1", 0)[0], eeg_info())
    skill, seen = engine._signals["skill"], []
    advance = skill.advance
    skill.advance = lambda block: (seen.append("skill"), advance(block))
    for output in engine.step(Samples(np.arange(32) / 250, noise(1)[:32])):
        seen.append(type(output))
    assert seen == [Feedback, "skill", Tick]


def test_a_gap_keeps_later_ticks_on_time_and_has_no_values():
    data, stamps = noise(9), np.arange(2250) / 250
    kept = (stamps < 3) | (stamps >= 4)
    clean, _ = drive(PROTOCOL, data)
    columns, outcome = drive(PROTOCOL, data[kept], stamps=stamps[kept])

    assert outcome.gaps == [(750, 250)]
    np.testing.assert_array_equal(columns["phase"], clean["phase"])
    assert np.isnan(columns["mu_left"][24:37]).all()
    np.testing.assert_array_equal(columns["mu_left"][38:], clean["mu_left"][38:])
    assert sum(outcome.signals["skill"]["left_out"].values()) == 2


@pytest.mark.parametrize("spoilt", [math.nan, math.inf, -1e300])
def test_a_bad_sample_spoils_only_the_signals_that_use_its_channel(spoilt):
    data = noise(9, 500)
    clean, _ = drive(PROTOCOL, data, eeg_info(500.0))
    data[2000, 0] = spoilt
    columns, _ = drive(PROTOCOL, data, eeg_info(500.0))

    np.testing.assert_array_equal(columns["mu_right"], clean["mu_right"])
    assert np.isnan(columns["eeg_lat"][32:37]).all()
    np.testing.assert_allclose(columns["mu_left"][39:], clean["mu_left"][39:], rtol=1e-6)


@pytest.mark.parametrize(
    ("changes", "info", "words"),
    [
        ({"signals__mu_left__derivation": "Oz"}, eeg_info(), "no channel Oz"),
        ({"signals__mu_left__band": "100-130 Hz"}, eeg_info(), "only below 125 Hz"),
        ({"signals__mu_left__band": "70-90 Hz"}, eeg_info(5000.0), "only below 80 Hz"),
        ({"signals__mu_left__band": "8.5-9.5 Hz"}, eeg_info(), "no frequency bin"),
        ({}, eeg_info(10.0), "too few"),
    ],
)
def test_signals_that_do_not_fit_the_eeg_are_refused(changes, info, words):
    with pytest.raises(InputError, match=words):
        drive(short_protocol(**changes), noise(1), info)


def test_the_conductor_commits_each_phase_once_half_a_second_ahead():
    scheduler = PhaseScheduler(make_plan(PROTOCOL, "1", 0)[0], start=100.0)
    assert scheduler.due(99.4) == []
    assert [phase.onset for phase, _ in scheduler.due(100.3)] == [100.0, 100.75]
    assert [scene.onset for _, scene in scheduler.due(101.0)] == [101.5]


def test_eeg_that_starts_late_is_a_gap_and_moves_nothing():
    data, stamps = noise(9), np.arange(2250) / 250
    _, clean = drive(PROTOCOL, data)
    _, late = drive(PROTOCOL, data[500:], stamps=stamps[500:])
    assert (late.gaps, late.ticks) == ([(0, 500)], 72)
    assert [e.start for e in late.events] == pytest.approx([e.start for e in clean.events], abs=1)
