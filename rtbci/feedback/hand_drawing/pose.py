"""Where the joints of a right hand are as it opens, seen by its owner.

Lengths are in cm from the wrist. On the hand, x points to the little finger's side, y to the
fingertips and z out of its back. In a `Pose`, x is right, y is up and z is towards the eye.
"""

from dataclasses import dataclass

import numpy as np

from rtbci.arrays import Floats

# Each finger, from the index: its knuckle, its bones' lengths, its radius at the knuckle, and how
# far it points to the side (degrees) when closed and when open.
FINGERS = (
    ((-2.75, 9.0, 0.0), (4.2, 2.4, 1.6), 1.08, (3, -9)),
    ((-0.65, 9.35, 0.25), (4.6, 2.8, 1.7), 1.1, (0, 0)),
    ((1.35, 8.9, 0.05), (4.3, 2.65, 1.65), 1.03, (-3, 9)),
    ((3.1, 8.0, -0.35), (3.45, 1.95, 1.5), 0.92, (-7, 21)),
)
TAPER = np.array([1.0, 0.93, 0.8, 0.71])  # a finger's radius at each joint and the tip
BENDS = ((72, 98, 55), (2, 7, 5))  # degrees at each joint, closed and open

THUMB_BASE, THUMB_BONES = (-1.7, 1.7, -0.6), (4.4, 3.1, 2.2)
THUMB_RADII = (1.65, 1.25, 1.05, 0.86)
# Its bones' directions. Closed, it lies across the middle of the first two fingers.
THUMB_CLOSED = ((-0.42, 0.8, -0.42), (-0.14, 0.85, -0.5), (0.3, 0.9, -0.3))
THUMB_OPEN = ((-0.68, 0.7, -0.22), (-0.62, 0.76, -0.16), (-0.78, 0.6, -0.05))
THUMB_NAIL = ((-0.95, 0.2, -0.2), (-0.3, -0.3, 0.9))  # where it faces, closed and open

# Balls as x, y, z and radius.
WRIST = ((-1.1, 0.0, -0.3, 1.8), (1.15, 0.0, -0.3, 1.75))
ELBOW_END = ((-1.1, -13.0, -0.5, 2.9), (1.3, -13.0, -0.5, 2.9))
HEEL = ((2.1, 3.4, -0.7, 1.7), (-1.4, 3.0, -0.3, 1.75))

ROLL = (56, 24)  # degrees that the thumb's side is raised: a fist shows its fingers only from there
LEAN = 12  # degrees by which the forearm points towards the body's middle


@dataclass(frozen=True)
class Digit:
    joints: Floats  # (4, 4): a ball at each joint and at the tip
    backs: Floats  # (3, 3): the direction out of the back of each bone


@dataclass(frozen=True)
class Pose:
    fingers: tuple[Digit, ...]  # from the index
    thumb: Digit
    wrist: Floats  # (n_balls, 4), as are the next two
    elbow_end: Floats
    heel: Floats


def pose(openness: float) -> Pose:
    """Return the hand between a fist, at 0, and spread fingers, at 1."""
    view = _turn(LEAN, 0, 1) @ _turn(_between(ROLL, openness).item(), 2, 0)

    def seen(balls: object) -> Floats:
        turned = np.array(balls, float)
        turned[:, :3] = turned[:, :3] @ view.T
        return turned

    digits = [*(_finger(index, openness) for index in range(len(FINGERS))), _thumb(openness)]
    *fingers, thumb = (Digit(seen(digit.joints), seen(digit.backs)) for digit in digits)
    return Pose(tuple(fingers), thumb, seen(WRIST), seen(ELBOW_END), seen(HEEL))


def _finger(index: int, openness: float) -> Digit:
    knuckle, lengths, radius, spread = FINGERS[index]
    angles = np.radians(np.cumsum(_between(BENDS, openness)))
    sideways = _turn(-_between(spread, openness).item(), 0, 1).T
    bones = np.column_stack([0 * angles, np.cos(angles), -np.sin(angles)]) @ sideways
    backs = np.column_stack([0 * angles, np.sin(angles), np.cos(angles)]) @ sideways
    return Digit(_chain(knuckle, bones, lengths, radius * TAPER), backs)


def _thumb(openness: float) -> Digit:
    bones = _unit(_between((THUMB_CLOSED, THUMB_OPEN), openness))
    facing = _between(THUMB_NAIL, openness)
    backs = _unit(facing - (bones @ facing)[:, None] * bones)
    return Digit(_chain(THUMB_BASE, bones, THUMB_BONES, np.array(THUMB_RADII)), backs)


def _chain(
    start: tuple[float, ...], bones: Floats, lengths: tuple[float, ...], radii: Floats
) -> Floats:
    steps = np.vstack([start, bones * np.array(lengths)[:, None]])
    return np.column_stack([np.cumsum(steps, axis=0), radii])


def _between(ends: object, share: float) -> Floats:
    closed, opened = np.array(ends, float)
    return np.asarray(closed + share * (opened - closed))


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def _turn(degrees: float, start: int, towards: int) -> Floats:
    """Return the rotation that moves one axis towards another."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    matrix = np.eye(3)
    matrix[start, start] = matrix[towards, towards] = cos
    matrix[towards, start], matrix[start, towards] = sin, -sin
    return matrix
