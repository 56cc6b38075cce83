import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rtbci
from rtbci.feedback.kinds.ball import RADIUS, REACH, Ball
from rtbci.feedback.shapes import AMBER, EXTENT, NEUTRAL, TEAL, Box, Disc

AXES = ["x", "y", "xy"]


def draw(axes, levels):
    axis = {"signal": "mu", "target": 1}
    return Ball.model_validate({"kind": "ball", **dict.fromkeys(axes, axis)}).draw(levels)


def ball_of(shapes):
    (ball,) = (s for s in shapes if isinstance(s, Disc) and s.radius == RADIUS)
    return ball


def square_of(shapes):
    (square,) = (s for s in shapes if isinstance(s, Box) and s.outline)
    return square


def holds(box, disc):
    sides = zip(box.centre, box.size, disc.centre, strict=True)
    return all(abs(at - middle) + disc.radius <= side / 2 for middle, side, at in sides)


@pytest.mark.parametrize("axes", AXES)
def test_the_ball_starts_in_the_centre_and_ends_in_the_square(axes):
    start, end = draw(axes, [0] * len(axes)), draw(axes, [1] * len(axes))

    assert ball_of(start).centre == (0, 0)
    assert not holds(square_of(start), ball_of(start))
    assert holds(square_of(end), ball_of(end))


@pytest.mark.parametrize(
    ("axes", "levels", "expected"),
    [
        ("x", [0.5], (0.5, 0)),
        ("y", [-0.5], (0, -0.5)),
        ("xy", [-0.25, 1], (-0.25, 1)),
        ("xy", [40, -40], (1, -1)),
    ],
)
def test_each_level_moves_its_own_axis_up_to_the_edge(axes, levels, expected):
    assert ball_of(draw(axes, levels)).centre == pytest.approx([REACH * v for v in expected])


@given(st.sampled_from(AXES), st.floats(), st.floats())
def test_the_ball_stays_on_the_field(axes, first, second):
    shapes = draw(axes, [first, second][: len(axes)])

    assert holds(shapes[0], ball_of(shapes))
    assert max(shapes[0].size) <= 2 * EXTENT


@pytest.mark.parametrize("axes", AXES)
def test_neutral_is_a_hollow_ball_in_the_centre_with_no_bright_colour(axes):
    shapes = draw(axes, [math.nan] * len(axes))

    assert (ball_of(shapes).centre, ball_of(shapes).outline) == ((0, 0), NEUTRAL)
    assert not {AMBER, TEAL} & {value for shape in shapes for value in vars(shape).values()}


def test_one_axis_works_while_the_other_is_neutral():
    shapes = draw("xy", [math.nan, 0.5])

    assert ball_of(shapes).centre == (0, REACH / 2)
    assert ball_of(shapes).outline == NEUTRAL
    assert shapes[-1].fill == AMBER


def test_perronnet_has_one_field_and_square_in_all_conditions():
    feedback = rtbci.load_protocol("perronnet2017").feedback
    both = feedback["both"]

    assert feedback["eeg_only"].draw([0.6]) == both.draw([0, 0.6])
    assert feedback["fmri_only"].draw([0.6]) == both.draw([0.6, 0])
