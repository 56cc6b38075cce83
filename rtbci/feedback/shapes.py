"""Shapes that any display can draw. The origin is the screen's centre, its height is 1, y is up.

Feedback stays within `EXTENT` of the centre in x and y, because cues are written above that.
Only a reward's halo and its score, which goes below, lie outside.
"""

from dataclasses import KW_ONLY, dataclass

Point = tuple[float, float]
Colour = str  # #rrggbb

EXTENT = 0.36

# Dark and low in contrast, to be easy on the eyes for an hour. Amber and teal differ in
# lightness as well as hue, and neutral differs in shape too, so nothing rests on colour vision.
BACKGROUND = "#111823"
PANEL = "#1a2433"
GUIDE = "#33435a"
NEUTRAL = "#6b7a90"
MUTED = "#9dabc0"
INK = "#e6ecf4"
AMBER = "#ffc266"
TEAL = "#45c4b0"
BLUE = "#3f7fd9"  # dark enough for a white fixation cross to lie on it


@dataclass(frozen=True, kw_only=True)
class Painted:
    """How a closed shape is filled and outlined. None leaves that part out."""

    fill: Colour | None = None
    outline: Colour | None = None
    stroke: float = 0.004  # the outline's thickness
    opacity: float = 1.0


@dataclass(frozen=True)
class Disc(Painted):
    centre: Point
    radius: float


@dataclass(frozen=True)
class Box(Painted):
    centre: Point
    size: tuple[float, float]
    corner: float = 0.0  # the radius of its corners


@dataclass(frozen=True)
class Line:
    """Straight segments through two or more points."""

    points: tuple[Point, ...]
    _: KW_ONLY
    colour: Colour = INK
    stroke: float = 0.004
    opacity: float = 1.0


@dataclass(frozen=True)
class Label:
    """Plain text, centred. It wraps, and then shrinks, until it fits into `room`."""

    centre: Point
    text: str
    _: KW_ONLY
    height: float = 0.04  # of the type
    room: tuple[float, float] = (2 * EXTENT, 2 * EXTENT)
    colour: Colour = INK
    opacity: float = 1.0


Shape = Disc | Box | Line | Label


def dashes(start: Point, end: Point, count: int, colour: Colour) -> list[Shape]:
    """Return a broken line of `count` dashes."""
    (x, y), steps = start, 2 * count - 1
    dx, dy = (end[0] - x) / steps, (end[1] - y) / steps
    points = [(x + step * dx, y + step * dy) for step in range(steps + 1)]
    return [
        Line((points[n], points[n + 1]), colour=colour, stroke=0.003) for n in range(0, steps, 2)
    ]
