"""How much of the screen a feedback takes."""

import math

from rtbci.feedback.base import FeedbackSettings
from rtbci.feedback.shapes import Box, Disc, Label, Shape

_TRIED_LEVELS = (math.nan, -2.0, -1.0, 0.0, 1.0, 2.0)


def top_of(feedback: FeedbackSettings) -> float:
    """Return the highest y that it draws at, from neutral to beyond either target."""
    count = len(feedback.level_names())
    shapes = (shape for level in _TRIED_LEVELS for shape in feedback.draw((level,) * count))
    return max(map(_top, shapes), default=0.0)


def _top(shape: Shape) -> float:
    if isinstance(shape, Disc):
        return shape.centre[1] + shape.radius
    if isinstance(shape, Box):
        return shape.centre[1] + shape.size[1] / 2
    if isinstance(shape, Label):
        return shape.centre[1] + shape.height
    return max(y for _, y in shape.points)
