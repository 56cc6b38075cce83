"""Draws the feedback's shapes as text, for the terminal view.

A Braille character has 2×4 dots, which are about square, and so serve as pixels.
"""

from collections.abc import Iterable
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray
from rich.cells import cell_len
from rich.text import Text

from rtbci.display.view.layout import printable
from rtbci.feedback.shapes import EXTENT, GUIDE, PANEL, Box, Disc, Label, Line, Polygon, Shape

FAINTEST = 0.42  # a dot is on or off, so anything more transparent is left out
BLANK = 0x2800
DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])

Grid = NDArray[np.floating]


def draw_braille(shapes: Iterable[Shape], rows: int) -> Text:
    """Return the feedback's part of the screen as `rows` lines of twice as many characters."""
    dot = 2 * EXTENT / (4 * rows - 2)
    x = (np.arange(4 * rows)[None, :] - (2 * rows - 1)) * dot
    y = -x.T
    layers = np.zeros((4 * rows, 4 * rows), int)  # each dot's index into `colours`
    colours, labels = [""], []

    def paint(where: NDArray[np.bool_], colour: str) -> None:
        layers[where] = len(colours)
        colours.append(colour)

    for shape in shapes:
        if shape.opacity < FAINTEST:
            continue
        if isinstance(shape, Label):
            labels.append(shape)
        elif isinstance(shape, Line):
            paint(_distance_to_line(shape, x, y) <= max(shape.stroke, dot) / 2, shape.colour)
        elif isinstance(shape, Polygon):
            if shape.fill:
                paint(_is_inside(shape, x, y), shape.fill)
                if shape.fill == PANEL:
                    layers[layers == len(colours) - 1] = 0
            if shape.outline:
                edge = Line((*shape.points, shape.points[0]))
                paint(_distance_to_line(edge, x, y) <= max(shape.stroke, dot) / 2, shape.outline)
        else:
            distance = _distance_to_edge(shape, x, y)
            outline = shape.outline
            if shape.fill == PANEL:  # a backdrop: dots would drown what is drawn on it
                layers[distance <= 0] = 0
                outline = outline or GUIDE
            elif shape.fill:
                paint(distance <= dot / 2, shape.fill)
            if outline:
                paint(np.abs(distance) <= max(shape.stroke, dot) / 2, outline)

    by_cell = layers.reshape(rows, 4, 2 * rows, 2).transpose(0, 2, 1, 3)
    codes = ((by_cell > 0) * DOT_BITS).sum(axis=(2, 3)).tolist()
    fronts = by_cell.max(axis=(2, 3)).tolist()  # a character has one colour
    cells = [
        [(chr(BLANK + code) if code else " ", colours[n]) for code, n in zip(*row, strict=True)]
        for row in zip(codes, fronts, strict=True)
    ]
    for label in labels:
        _write(label, cells, dot)
    return Text("\n", no_wrap=True).join(map(_line, cells))


def _line(cells: list[tuple[str, str]]) -> Text:
    runs = groupby(cells, key=lambda cell: cell[1])
    return Text.assemble(*(("".join(c for c, _ in run), colour) for colour, run in runs))


def _write(label: Label, cells: list[list[tuple[str, str]]], dot: float) -> None:
    rows = len(cells)
    text = Text(" ".join(printable(label.text).split()))
    text.truncate(2 * rows)
    width = cell_len(text.plain)
    row = min(max(int(rows / 2 - label.centre[1] / (4 * dot)), 0), rows - 1)
    left = min(max(round(rows + label.centre[0] / (2 * dot) - width / 2), 0), 2 * rows - width)
    if width:
        cells[row][left : left + width] = [(text.plain, label.colour)] + [("", "")] * (width - 1)


def _distance_to_edge(shape: Disc | Box, x: Grid, y: Grid) -> Grid:
    """Return each dot's distance from the shape's edge, which is negative inside the shape."""
    x, y = np.abs(x - shape.centre[0]), np.abs(y - shape.centre[1])
    if isinstance(shape, Disc):
        return np.asarray(np.hypot(x, y) - shape.radius)
    corner = min(shape.corner, min(shape.size) / 2)
    x, y = x - shape.size[0] / 2 + corner, y - shape.size[1] / 2 + corner
    outside = np.hypot(np.maximum(x, 0), np.maximum(y, 0))
    return np.asarray(outside + np.minimum(np.maximum(x, y), 0) - corner)


def _is_inside(polygon: Polygon, x: Grid, y: Grid) -> NDArray[np.bool_]:
    """A dot is inside if an odd number of edges cross its row to the left of it."""
    x0, y0 = np.array(polygon.points).T
    x1, y1 = np.roll(x0, 1), np.roll(y0, 1)
    rows, edges = np.nonzero((y0 > y) != (y1 > y))
    share = (y[rows, 0] - y0[edges]) / (y1 - y0)[edges]
    crossings = np.zeros((y.size, x.size + 1), int)
    np.add.at(crossings, (rows, np.searchsorted(x[0], x0[edges] + share * (x1 - x0)[edges])), 1)
    return np.asarray(crossings.cumsum(axis=1)[:, :-1] % 2 == 1)


def _distance_to_line(line: Line, x: Grid, y: Grid) -> Grid:
    nearest = np.full((y.size, x.size), np.inf)
    for (x0, y0), (x1, y1) in pairwise(line.points):
        dx, dy = x1 - x0, y1 - y0
        share = np.clip(((x - x0) * dx + (y - y0) * dy) / (dx**2 + dy**2 or 1), 0, 1)
        nearest = np.minimum(nearest, np.hypot(x - x0 - share * dx, y - y0 - share * dy))
    return nearest
