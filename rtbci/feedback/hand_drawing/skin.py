"""Draws a `Pose` with flat polygons, back to front.

Each part is the outline around a few balls. It is drawn several times, each smaller, lighter and
nearer to the light, which makes it look round. Parts that are drawn layer by layer together merge.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtbci.arrays import Floats
from rtbci.feedback.hand_drawing.pose import Digit, Pose, pose
from rtbci.feedback.shapes import EXTENT, GUIDE, NEUTRAL, PANEL, Colour, Point, Polygon, Shape

SCALE = 0.0272  # screen heights to a cm
WRIST_AT = np.array([0.065, -0.165])
LIGHT = np.array([-0.3, 0.3])  # how far a layer moves, for each cm that it shrinks
# Each layer's share of the radius, and how much of the shadow's colour it has.
LAYERS = ((1, 1), (0.93, 0.62), (0.83, 0.44), (0.7, 0.28), (0.54, 0.13), (0.34, 0))
SHADOW = np.array([0.7, 0.58, 0.55])  # of red, green and blue, since skin's shadows are warm
NAIL = np.array([250, 214, 208])
# The sleeve and its cuff. Each end has its share of the way up the forearm, and its half width.
SLEEVE = ((GUIDE, (0.46, 3.95), (0.8, 5.1)), ("#3e516c", (0.4, 3.7), (0.48, 3.95)))
_ANGLES = np.linspace(0, 2 * np.pi, 28, endpoint=False)
AROUND = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class Outline(NamedTuple):
    points: Floats  # (n_points, 2), in cm
    fill: Colour
    is_edge: bool = False  # it stands out from what is behind it, and so is worth smoothing


def draw_hand(openness: float, is_left: bool, skin: Colour) -> list[Shape]:
    """Return a hand and its forearm, from a fist at 0 to spread fingers at 1."""
    hand, tone = pose(openness), np.array(list(bytes.fromhex(skin[1:])), float)
    outlines: list[Outline] = []
    for finger in reversed(hand.fingers):  # the little finger is the farthest
        outlines += [*_shaded(_bones(finger), tone), *_nail(finger, tone)]
    outlines += _shaded([*_body(hand), *_bones(hand.thumb)], tone, hand.fingers)
    outlines += _nail(hand.thumb, tone)
    for finger in hand.fingers:
        outlines += _knuckle(finger, tone)
    for digit in (*hand.fingers, hand.thumb):
        outlines += _creases(digit, tone)
    # The arm ends a little sooner than the sleeve, or its smoothed edge would show below it.
    return _on_screen(outlines, is_left, 0.003) + _on_screen([*_sleeve(hand)], is_left)


def draw_empty_hand(is_left: bool) -> list[Shape]:
    """Return the grey outline of a half-open hand, which cannot be taken for a level."""
    hand = pose(0.6)
    parts = _body(hand) + [bone for each in (*hand.fingers, hand.thumb) for bone in _bones(each)]
    edge = [Outline(_around(part[:, :2], part[:, 3]), NEUTRAL, True) for part in parts]
    inside = [Outline(_around(part[:, :2], part[:, 3] - 0.16), PANEL, True) for part in parts]
    return _on_screen(edge + inside, is_left)


def _bones(digit: Digit) -> list[Floats]:
    return [np.array(ends) for ends in pairwise(digit.joints)]


def _body(hand: Pose) -> list[Floats]:
    knuckles = np.array([finger.joints[0] for finger in hand.fingers])
    thumb = hand.thumb.joints
    web = [thumb[0], thumb[1] * (1, 1, 1, 0.85), 0.8 * knuckles[0] + 0.2 * thumb[0], hand.heel[1]]
    forearm = np.vstack([hand.wrist, hand.elbow_end])
    # Skin spans the corners: from the forearm to the hand, and from the thumb to the index.
    wrist = np.vstack([0.88 * hand.wrist + 0.12 * hand.elbow_end, hand.heel * (1, 1, 1, 0.95)])
    wrist[:2, 3] = hand.wrist[:, 3]
    fold = [0.8 * thumb[1] + 0.2 * thumb[2], 0.82 * knuckles[0] + 0.18 * thumb[0], thumb[0]]
    palm = np.vstack([hand.wrist, hand.heel, knuckles])
    return [forearm, wrist, np.array(web), np.array(fold) * (1, 1, 1, 0.7), palm]


def _root(finger: Digit, layer: int) -> Floats:
    """Return a finger's first part. It is longer in each layer, to cover the last one's end."""
    knuckle, joint = finger.joints[:2]
    return np.array([knuckle, knuckle + 0.13 * layer * (joint - knuckle)])


def _shaded(
    parts: Sequence[Floats], tone: Floats, fingers: Sequence[Digit] = ()
) -> Iterator[Outline]:
    """Return the layers of some parts, which merge with the roots of these fingers."""
    for layer, (share, shadow) in enumerate(LAYERS):
        colour = _shade(tone, shadow)
        for part in (*parts, *(_root(finger, layer) for finger in fingers if layer)):
            radii = part[:, 3]
            centres = part[:, :2] + np.outer((1 - share) * radii, LIGHT)
            yield Outline(_around(centres, share * radii), colour, is_edge=not layer)


def _around(centres: Floats, radii: Floats) -> Floats:
    """Return the convex outline of circles: in each direction, the point that reaches farthest."""
    farthest = (AROUND @ centres.T + radii).argmax(axis=1)
    return np.asarray(centres[farthest] + radii[farthest, None] * AROUND)


def _patch(digit: Digit, bone: int, along: Floats, across: Floats) -> Floats:
    """Return points on the back of a bone, at shares of its length and at angles around it."""
    start, end = digit.joints[bone : bone + 2]
    back = digit.backs[bone]
    side = np.cross(end[:3] - start[:3], back)
    outward = np.outer(np.cos(across), back) + np.outer(np.sin(across), side / np.linalg.norm(side))
    balls = start + np.outer(along, end - start)
    return np.asarray(balls[:, :2] + 0.9 * balls[:, 3:] * outward[:, :2])


def _nail(digit: Digit, tone: Floats) -> Iterator[Outline]:
    if digit.backs[2, 2] < 0.25:  # it faces away
        return
    x, y = (np.sign(AROUND) * np.abs(AROUND) ** 0.7).T  # between a circle and a square
    plate = 0.68 * tone + 0.32 * NAIL
    for middle, length, width, colour in (
        (0.83, 0.39, 0.78, _shade(tone, 0.6)),
        (0.87, 0.38, 0.68, _shade(0.4 * plate + 0.6 * np.array([255, 245, 235]), 0)),
        (0.81, 0.33, 0.68, _shade(plate, 0)),
    ):
        yield Outline(_patch(digit, 2, middle + length * y, width * x), colour, is_edge=True)


def _knuckle(finger: Digit, tone: Floats) -> Iterator[Outline]:
    """Return the light on a knuckle, and on the tendon that leads to it."""
    centre = finger.joints[0, :2] + 0.35 * LIGHT
    tendon = np.array([centre, 0.5 * centre])
    yield Outline(_around(tendon, np.array([0.24, 0.05])), _shade(tone, -0.045))
    yield Outline(_around(centre[None], np.array([0.42])), _shade(tone, -0.07))


def _creases(digit: Digit, tone: Floats) -> Iterator[Outline]:
    """Return the folds over the middle joint, which show while it is straight and faces the eye."""
    first, second = digit.backs[:2]
    if first @ second < 0.8 or second[2] < 0.5:
        return
    x, y = AROUND[::2].T
    for place, width in ((-0.06, 0.42), (0.02, 0.56), (0.1, 0.42)):
        yield Outline(_patch(digit, 1, place + 0.004 * y, width * x), _shade(tone, 0.3), True)


def _sleeve(hand: Pose) -> Iterator[Outline]:
    wrist, elbow = hand.wrist[:, :2].mean(axis=0), hand.elbow_end[:, :2].mean(axis=0)
    along = elbow - wrist
    across = np.array([-along[1], along[0]]) / np.linalg.norm(along)
    x = np.linspace(-1, 1, 13)
    for colour, *ends in SLEEVE:
        near, far = (
            wrist + np.outer(at - 0.04 * (1 - x**2), along) + np.outer(half_width * x, across)
            for at, half_width in ends
        )
        yield Outline(np.vstack([near, far[::-1]]), colour, is_edge=True)


def _shade(tone: Floats, shadow: float) -> Colour:
    channels = np.clip(tone * (1 + shadow * (SHADOW - 1)), 0, 255)
    return "#" + bytes(int(each) for each in channels).hex()


def _on_screen(outlines: Sequence[Outline], is_left: bool, margin: float = 0.0) -> list[Shape]:
    shapes: list[Shape] = []
    for outline, colour, is_edge in outlines:
        x, y = (WRIST_AT + SCALE * outline).T
        x, y = (-x if is_left else x).round(4), np.maximum(y, margin - EXTENT).round(4)
        points: tuple[Point, ...] = tuple(zip(x.tolist(), y.tolist(), strict=True))
        shapes.append(Polygon(points, fill=colour, outline=colour if is_edge else None, stroke=0))
    return shapes
