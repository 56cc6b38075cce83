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
    """A circle. Lengths are in screen heights.

    Parameters
    ----------
    centre : (float, float)
    radius : float
    fill, outline : str or None
        Colours as #rrggbb. None leaves that part out.
    stroke, opacity : float
        The outline's thickness, and from 0 for unseen to 1.

    Examples
    --------
    >>> from rtbci.extend import AMBER, Disc
    >>> Disc((0, 0.1), 0.05, fill=AMBER).fill
    '#ffc266'
    """

    centre: Point
    radius: float


@dataclass(frozen=True)
class Box(Painted):
    """A rectangle. Lengths are in screen heights.

    Parameters
    ----------
    centre, size : (float, float)
    corner : float
        The radius of its corners.
    fill, outline : str or None
        Colours as #rrggbb. None leaves that part out.
    stroke, opacity : float
        The outline's thickness, and from 0 for unseen to 1.

    Examples
    --------
    >>> from rtbci.extend import EXTENT, PANEL, Box
    >>> Box((0, 0), (2 * EXTENT, 2 * EXTENT), corner=0.045, fill=PANEL).size
    (0.72, 0.72)
    """

    centre: Point
    size: tuple[float, float]
    corner: float = 0.0


@dataclass(frozen=True)
class Polygon(Painted):
    """A closed shape with straight edges, which must not cross. Lengths are in screen heights.

    Parameters
    ----------
    points : tuple of (float, float)
        Its corners, three or more.
    fill, outline : str or None
        Colours as #rrggbb. None leaves that part out. The window smooths only the outline.
    stroke, opacity : float
        The outline's thickness, and from 0 for unseen to 1.

    Examples
    --------
    >>> from rtbci.extend import AMBER, Polygon
    >>> len(Polygon(((-0.1, 0), (0, 0.2), (0.1, 0), (0, 0.05)), fill=AMBER).points)
    4
    """

    points: tuple[Point, ...]


@dataclass(frozen=True)
class Line:
    """Straight segments through two or more points.

    Parameters
    ----------
    points : tuple of (float, float)
    colour : str
        As #rrggbb.
    stroke, opacity : float
        Its thickness in screen heights, and from 0 for unseen to 1.

    Examples
    --------
    >>> from rtbci.extend import TEAL, Line
    >>> Line(((-0.1, 0.3), (0.1, 0.3)), colour=TEAL).stroke
    0.004
    """

    points: tuple[Point, ...]
    _: KW_ONLY
    colour: Colour = INK
    stroke: float = 0.004
    opacity: float = 1.0


@dataclass(frozen=True)
class Label:
    """Plain text, centred. It wraps, and then shrinks, until it fits into `room`.

    Parameters
    ----------
    centre : (float, float)
    text : str
    height : float
        Of the type, in screen heights.
    room : (float, float)
    colour : str
        As #rrggbb.
    opacity : float

    Examples
    --------
    >>> from rtbci.extend import Label
    >>> Label((0, -0.3), "relax", height=0.03).text
    'relax'
    """

    centre: Point
    text: str
    _: KW_ONLY
    height: float = 0.04
    room: tuple[float, float] = (2 * EXTENT, 2 * EXTENT)
    colour: Colour = INK
    opacity: float = 1.0


Shape = Disc | Box | Polygon | Line | Label


def dashes(start: Point, end: Point, count: int, colour: Colour) -> list[Shape]:
    """Return a broken line of `count` dashes."""
    (x, y), steps = start, 2 * count - 1
    dx, dy = (end[0] - x) / steps, (end[1] - y) / steps
    points = [(x + step * dx, y + step * dy) for step in range(steps + 1)]
    return [
        Line((points[n], points[n + 1]), colour=colour, stroke=0.003) for n in range(0, steps, 2)
    ]
