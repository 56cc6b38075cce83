"""How figures look. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, GREY, PALE = "#E69F00", "#56B4E9", "#666666", "#DDDDDD"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")  # so that colour is never the only difference
SEQUENTIAL, DIVERGING = "viridis_r", "RdBu_r"
WIDTH_INCHES = 8.5

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",  # text stays text, for a journal's editor
    "svg.hashsalt": "rtbci",
    "text.parse_math": False,  # a `$` in a user's name is a `$`
}


@contextmanager
def house_style() -> Iterator[None]:
    """Apply the reports' style. Both make and save figures inside this, as each reads it."""
    with matplotlib.rc_context(_STYLE):
        yield


def colour_and_marker(index: int) -> tuple[str, str]:
    """Return the look of a figure's n-th series."""
    return COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]


def new_figure(
    rows: int = 1, columns: int = 1, height: float = 3.0, width: float = WIDTH_INCHES, **shared: Any
) -> tuple[Figure, Any]:
    """Return a figure, in inches, and a 2-D array of its axes. It needs no screen."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared)
