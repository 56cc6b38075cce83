"""Cuts a polygon into triangles, which are all that OpenGL fills."""

import functools

import numpy as np
from numpy.typing import NDArray

from rtbci.feedback.shapes import Point

POLYGONS_KEPT = 20_000  # every pose of a hand
STRAIGHT = 1e-6  # a turn this slight comes from rounding, and is far below a pixel


@functools.lru_cache(POLYGONS_KEPT)
def triangles(points: tuple[Point, ...]) -> tuple[NDArray[np.float32], NDArray[np.uint32]]:
    """Return the points as an array, and (n_triangles, 3) indices into it."""
    turns = [_turn(points[n - 2], points[n - 1], points[n]) for n in range(len(points))]
    if len(points) < 4 or min(turns) >= -STRAIGHT or max(turns) <= STRAIGHT:
        corners = _fan(len(points))
    else:
        corners = np.array(_cut_ears(points), np.uint32)
    return np.array(points, np.float32), corners


@functools.cache
def _fan(count: int) -> NDArray[np.uint32]:
    return np.array([(0, n - 1, n) for n in range(2, count)], np.uint32)


def _cut_ears(points: tuple[Point, ...]) -> list[tuple[int, int, int]]:
    """Take off, one by one, a corner that points outward and has no other point in it."""
    left, cut = list(range(len(points))), []
    if sum(_turn(points[0], points[n - 1], points[n]) for n in left) < 0:
        left.reverse()

    def is_ear(place: int) -> bool:
        a, b, c = (points[left[place - back]] for back in (2, 1, 0))
        others = (points[n] for n in left if points[n] not in (a, b, c))
        return _turn(a, b, c) >= 0 and not any(
            _turn(a, b, p) >= 0 and _turn(b, c, p) >= 0 and _turn(c, a, p) >= 0 for p in others
        )

    while len(left) > 2:
        place = next(filter(is_ear, range(len(left))), 0)  # edges that cross can leave no ear
        cut.append((left[place - 2], left[place - 1], left[place]))
        del left[place - 1]
    return cut


def _turn(a: Point, b: Point, c: Point) -> float:
    """Return twice the triangle's area, which is positive if it runs anticlockwise."""
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
