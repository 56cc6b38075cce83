import math

import numpy as np
import pytest
from matplotlib.path import Path

from rtbci.display.terminal.braille import draw_braille
from rtbci.display.window.triangles import triangles
from rtbci.feedback.kinds.hand import SKINS, Hand
from rtbci.feedback.shapes import AMBER, EXTENT, NEUTRAL, PANEL, Polygon

ARROW = ((-0.3, -0.3), (0.0, 0.3), (0.3, -0.3), (0.0, 0.0))


def drawn(level, side="right", **fields):
    return Hand(kind="hand", side=side, signal="erd", target=-0.6, **fields).draw([level])[1:]


def points_of(shapes):
    return np.concatenate([shape.points for shape in shapes])


def test_the_fingers_rise_with_the_level_and_stay_in_the_panel():
    poses = [points_of(drawn(level)) for level in (-9, 0, 0.25, 0.5, 0.75, 1, 9)]
    tops = [points[:, 1].max() for points in poses]

    assert tops[0] == tops[1] < tops[2] < tops[3] < tops[4] < tops[5] == tops[6]
    assert np.abs(np.concatenate(poses)).max() <= EXTENT


def test_a_left_hand_mirrors_a_right_one_whose_thumb_is_on_the_left():
    right, left = points_of(drawn(1)), points_of(drawn(1, "left"))
    below_the_fingers = right[(right[:, 1] > -0.05) & (right[:, 1] < 0.05), 0]

    np.testing.assert_array_equal(left, right * (-1, 1))
    assert -below_the_fingers.min() > 1.5 * below_the_fingers.max()


def test_it_can_close_instead():
    assert drawn(0.25, movement="close") == drawn(0.75) != drawn(0.25)


def test_neutral_has_no_skin():
    assert {shape.fill for shape in drawn(math.nan)} == {NEUTRAL, PANEL}
    assert SKINS["dark"] in {shape.fill for shape in drawn(0.5, skin="dark")}


def test_an_unknown_skin_is_refused():
    with pytest.raises(ValueError, match=r"no skin tone 'tan'\. Choose from pale"):
        drawn(0, skin="tan")


@pytest.mark.parametrize("points", [ARROW, ARROW[::-1], ARROW[:3], ARROW[1:] + ARROW[:1]])
def test_a_polygons_triangles_cover_it_once(points):
    probes = np.random.default_rng(0).uniform(-0.4, 0.4, (2000, 2))
    array, corners = triangles(points)

    covered = sum(Path(array[each]).contains_points(probes) for each in corners)

    np.testing.assert_array_equal(covered, Path(points).contains_points(probes))


def test_the_terminal_leaves_a_polygons_notch_empty():
    lines = draw_braille([Polygon(ARROW, fill=AMBER)], rows=20).plain.split("\n")

    assert (lines[7][20], lines[15][20], lines[7][2]) == ("⣿", " ", " ")
