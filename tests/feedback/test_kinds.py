import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtbci.errors import InputError
from rtbci.feedback import FEEDBACK_KINDS
from rtbci.feedback.kinds import bar, gauge
from rtbci.feedback.shapes import AMBER, BLUE, NEUTRAL, TEAL, Box, Label, Line
from rtbci.protocol.load import load_protocol
from tests.support import short_fields, write_yaml

BAR = {"kind": "bar", "signal": "a"}
BARS = {"kind": "bar", "left": "a", "right": "b", "up": "c", "start": "25 %"}
GAUGE = {"kind": "gauge", "signal": "a", "start": "b", "target": 2, "mark": "c"}
BALL = {"kind": "ball", "y": {"signal": "a", "start": -1, "target": 1}}
REWARDED = [kind | {"reward": {"signal": "a", "top": "30 %"}} for kind in (BAR, BARS, GAUGE, BALL)]


def make(fields):
    return FEEDBACK_KINDS.load(fields["kind"]).model_validate(fields)


def picture(fields, **values):
    feedback = make(fields)
    return feedback.draw(feedback.levels(values))


def edges(shapes, fill):
    """Return the left, right, bottom and top of each box of this colour."""
    boxes = [shape for shape in shapes if isinstance(shape, Box) and shape.fill == fill]
    return [
        [box.centre[n] + side * box.size[n] / 2 for n in (0, 1) for side in (-1, 1)]
        for box in boxes
    ]


def colours(shapes):
    return {value for shape in shapes for value in vars(shape).values()}


@pytest.mark.parametrize(("value", "span"), [(0.5, (0, 0.5)), (-0.25, (-0.25, 0)), (-9, (-1, 0))])
def test_the_bar_grows_from_the_centre_to_the_side_of_its_sign(value, span):
    ((left, right, _, _),) = edges(picture(BAR, a=value), BLUE)

    assert (left / bar.REACH, right / bar.REACH) == pytest.approx(span)


def test_each_direction_has_a_bar_of_its_own_that_begins_at_the_start():
    ((left, right, bottom, top),) = edges(picture(BARS, a=0.25, b=0.1, c=1), BLUE)

    assert (left + right, top) == pytest.approx((0, bar.REACH))
    assert bottom > 0


def test_a_gauge_and_its_mark_are_measured_from_a_moving_start():
    assert make(GAUGE).levels({"a": 1.25, "b": 0.5, "c": 2}) == (0.5, 1)
    assert set(make(GAUGE).drivers().items()) == {
        (("signal",), "a"),
        (("start",), "b"),
        (("mark",), "c"),
    }
    ((*_, top),) = edges(picture(GAUGE, a=1.25, b=0.5, c=math.nan), AMBER)
    assert top == pytest.approx((gauge.BOTTOM + gauge.TOP) / 2)


@pytest.mark.parametrize("start", [2, 3, math.nan])
def test_a_start_that_passes_the_target_does_not_turn_the_gauge_round(start):
    assert math.isnan(make(GAUGE).levels({"a": 1, "b": start, "c": 1})[0])


def test_a_gauge_shows_its_threshold_and_whole_points():
    shapes = make(REWARDED[2]).draw((0.5, math.nan, 0, 0, 7.9, 1))

    lines = [s for s in shapes if isinstance(s, Line) and s.colour == TEAL and len(s.points) == 2]
    assert [y for _, y in lines[0].points] == pytest.approx([gauge.TOP] * 2)
    assert [shape.text for shape in shapes if isinstance(shape, Label)] == ["7"]


@pytest.mark.parametrize("fields", [BAR, BARS, GAUGE, *REWARDED])
def test_neutral_has_no_bright_colour(fields):
    feedback = make(fields)
    count = len(feedback.level_names())
    neutral, active = (colours(feedback.draw([level] * count)) for level in (math.nan, 0.5))

    assert NEUTRAL in neutral - active
    assert not {AMBER, BLUE, TEAL} & neutral


def test_one_missing_class_makes_all_bars_neutral():
    assert BLUE not in colours(picture(BARS, a=0.9, b=math.nan, c=0.5))


@given(st.sampled_from(REWARDED), st.lists(st.floats(), min_size=7, max_size=7))
def test_any_levels_stay_on_the_screen(fields, levels):
    feedback = make(fields)
    shapes = feedback.draw(levels[: len(feedback.level_names())])

    points = [p for s in shapes for p in (s.points if isinstance(s, Line) else [s.centre])]
    assert all(abs(coordinate) < 0.5 for point in points for coordinate in point)


@pytest.mark.parametrize("fields", REWARDED)
def test_settings_survive_the_way_to_the_display(fields):
    assert make(make(fields).model_dump(mode="json")) == make(fields)


LAT = {"signal": "eeg_lat", "target": 1}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"kind": "bar"}, "ball: a bar needs either"),
        ({"kind": "bar", "signal": "eeg_lat", "up": "eeg_lat"}, "ball: a bar needs either"),
        ({"kind": "bar", "signl": "eeg_lat"}, "ball.signl: unknown key"),
        ({"kind": "bar", "up": "eeg_lt"}, "ball.up: there is no signal 'eeg_lt'"),
        ({"kind": "bar", "signal": "eeg_lat", "start": 1}, "ball.target: a target of 1 is where"),
        ({"kind": "gauge", **LAT, "start": "chance"}, "ball.start: there is no signal"),
        ({"kind": "gauge", **LAT, "mark": "1,5"}, "ball.mark: cannot read '1,5'"),
        ({"kind": "gauge", **LAT, "reward": {"hold": "1 s"}}, "reward: a reward needs one rule"),
        ({"kind": "gauge", **LAT, "reward": {"above": 0, "top": 0.3}}, "needs one rule"),
        ({"kind": "gauge", **LAT, "reward": {"top": 30}}, "reward.top: 3000 % is no share"),
        ({"kind": "gauge", **LAT, "reward": {"below": "x"}}, "reward.below: there is no signal"),
        ({"kind": "gauge", **LAT, "reward": {"top": 0.3, "memory": "1 s"}}, "memory: 1 s is out"),
        (
            {"kind": "bar", "left": "mu_left", "right": "mu_right", "reward": {"above": 1}},
            "Name the `signal` to reward",
        ),
    ],
)
def test_faults_are_reported_at_their_place(tmp_path, fields, message):
    with pytest.raises(InputError, match=message):
        load_protocol(write_yaml(tmp_path / "p.yaml", short_fields(feedback__ball=fields)))
