"""Where electrodes lie on a head seen from above: the nose is up, and the rim has radius 1."""

import math

from rtbci.signals.reference import grid_site

_EAR_LINE = 0.8  # the ring through Fpz, T7, Oz and T8
_CENTRAL_ROW = 4
_RING_COLUMN = 4


def place_of(label: str) -> tuple[float, float] | None:
    """Return x (right) and y (front) for a name of the 10-10 system."""
    if (site := grid_site(label)) is None:
        return None
    row, column = site
    front = (_CENTRAL_ROW - row) / _CENTRAL_ROW
    if abs(front) == 1:  # Fp and O lie on the ring, and have a step of it between them
        if abs(column) > 1 and abs(column) <= _RING_COLUMN:
            return None
        angle = math.radians(18) * max(-1, min(1, column))
        radius = _EAR_LINE if abs(column) <= 1 else 1.0
        return radius * math.sin(angle), radius * math.cos(angle) * front
    # A row is an arc from the midline to its place on the ring.
    angle = math.radians(72) * front
    share = min(abs(column) / _RING_COLUMN, 1.0)
    x = share * math.cos(angle)
    y = front + share**2 * (math.sin(angle) - front)
    radius = _EAR_LINE if abs(column) <= _RING_COLUMN else 1.0
    return math.copysign(radius * x, column), radius * y
