"""The list of a protocol's screens."""

import math

import pytest

from rtbci.display.view.layout import caption
from rtbci.display.view.preview import preview_screens
from rtbci.display.view.sequencer import FrameSequencer
from rtbci.errors import InputError
from rtbci.feedback.examples import example_levels
from rtbci.protocol.load import load_protocol
from tests.support import short_fields

STATES = ("at the start", "half way", "at the target", "neutral")


def with_phase(phase):
    fields = short_fields()
    fields["trials"]["imagine"]["phases"].append(phase)
    return load_protocol(fields)


def test_cursor_has_each_cue_state_and_outcome_once_in_order():
    screens = preview_screens(load_protocol("cursor"))

    assert [each.caption for each in screens] == [
        "Instructions",
        "Phase rest",
        *(f"Phase left, feedback {state}" for state in STATES),
        "Phase result, after hit",
        "Phase result, after miss or timeout",
        *(f"Phase right, feedback {state}" for state in STATES),
        "While the operator pauses",
        "After the run",
        "Farewell",
    ]
    assert [each.view.text for each in screens[6:8]] == ["Hit", ""]
    assert len({each.view.feedback for each in screens[2:6] + screens[8:11]}) == 7


def test_each_change_of_stimuli_is_a_screen_with_the_layout_of_the_whole_phase():
    show = [
        {"text": "$hand", "for": "1 s"},
        {"sound": "beep", "at": "1 s"},
        {"cross": True, "at": "2 s"},
    ]
    screens = preview_screens(with_phase({"name": "cue", "duration": "3 s", "show": show}))

    cues = [each for each in screens if each.view.phase == "cue"]
    assert [(each.caption, caption(each.view), each.view.cross) for each in cues] == [
        ("Phase cue, for hand left", "left", False),
        ("Phase cue, for hand left, from 1 s", "[sound beep]", False),
        ("Phase cue, for hand left, from 2 s", "", True),
        ("Phase cue, for hand right", "right", False),
        ("Phase cue, for hand right, from 1 s", "[sound beep]", False),
        ("Phase cue, for hand right, from 2 s", "", True),
    ]
    assert not cues[0].view.text_alone  # it leaves room for the cross


def test_an_image_is_in_its_place_before_the_feedback_joins_it():
    show = [{"image": "arrow_left"}, {"feedback": True, "at": "1 s"}]
    screens = preview_screens(with_phase({"name": "cue", "duration": "3 s", "show": show}))

    alone, joined, *_ = (each.view for each in screens if each.view.phase == "cue")
    assert joined.feedback and not alone.feedback
    assert alone.taken_to == joined.taken_to


def test_a_display_that_gets_the_orders_in_any_order_of_screens_keeps_showing_the_view():
    protocol = load_protocol(
        short_fields(questions={"how": {"kind": "text", "ask": "How?"}}, ask="how")
    )
    screens = preview_screens(protocol)
    assert [each.caption for each in screens if each.view.form] == ["Question how"]

    sequencer = FrameSequencer()
    for step, screen in enumerate(screens + screens[::-1]):
        for order in screen.orders_at(1000.0 * step):
            sequencer.take(order)
        for later in (0.01, 900):
            assert sequencer.frame(1000.0 * step + later, 1 / 60).view == screen.view


def test_runs_are_picked_and_a_run_without_feedback_shows_none():
    runs = [{"name": "plain", "trial": "imagine"}, *short_fields()["runs"]]
    protocol = load_protocol(short_fields(runs=runs))

    assert not any(each.view.feedback for each in preview_screens(protocol, ["plain"]))
    assert preview_screens(protocol, ["only"])[0].view.notice.title == "Run 2 of 2"
    with pytest.raises(InputError, match="no run 'other'"):
        preview_screens(protocol, ["other"])


@pytest.mark.parametrize("phase", ["left", "right"])
def test_a_reward_is_shown_past_its_threshold_on_either_side(phase):
    axis = {"signal": "eeg_lat", "target": {"left": -0.5, "right": 0.5}}
    ball = {"kind": "ball", "x": axis, "reward": {"above": 0.2}}
    feedback = load_protocol(short_fields(feedback__ball=ball)).feedback["ball"]

    names = feedback.level_names()
    *moving, neutral = (
        dict(zip(names, levels, strict=True)) for levels in example_levels(feedback, phase).values()
    )
    assert [(each["x"], each["reward"]) for each in moving] == [(0, 0), (0.5, 1), (1, 1)]
    assert moving[0]["threshold"] == pytest.approx(0.4)
    assert math.isnan(neutral["x"]) and not neutral["reward"]
    assert list(example_levels(feedback, "rest")) == ["neutral"]
