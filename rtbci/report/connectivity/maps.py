"""The section "Where the forests looked": Gini importance on the scalp, by channel and by edge."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke

from rtbci.analysis.connectivity.measures import DIRECTED, edge_mask
from rtbci.arrays import Floats
from rtbci.messages import Json
from rtbci.montage.positions import standard_name
from rtbci.report.connectivity.words import NAMES, beats_guessing, on_scalp
from rtbci.report.page import Chart, Part, Table
from rtbci.report.scalp import draw_outline, flat_positions
from rtbci.report.style import GREY, SEQUENTIAL, new_figure

FEWEST_ON_A_MAP = 4
EDGES_SHOWN = 10
NODES_NAMED = 3

Edge = tuple[int, int, float]  # from, to, importance in %


def findings(results: Json) -> list[str]:
    """Name the most important places, but only for forests that beat guessing.

    Importance adds up to 100 % even on noise, so the places of other forests would mean nothing.
    """
    channels, lines = results["channels"], []
    if len(channels) < FEWEST_ON_A_MAP:
        return []
    if beats_guessing(results, "logvar"):
        top = np.argsort(results["importance"]["nodes"]["logvar"])[::-1][:NODES_NAMED]
        lines.append(
            "The classifier on log variance relied most on "
            f"{', '.join(channels[row] for row in top)}."
        )
    for name in on_scalp(results["importance"]["edges"]):
        if beats_guessing(results, name):
            pairs = [
                _pair(channels, name, edge) for edge in ranked_edges(results, name)[:NODES_NAMED]
            ]
            lines.append(f"The classifier on {NAMES[name]} relied most on {', '.join(pairs)}.")
    return [" ".join(lines)] if lines else []


def placed_rows(results: Json) -> list[int]:
    """Return the channels with a known position, or none if they are too few for a map."""
    rows = [row for row, label in enumerate(results["channels"]) if standard_name(label)]
    return rows if len(rows) >= FEWEST_ON_A_MAP else []


def parts(results: Json) -> list[Part]:
    if not placed_rows(results):
        reason = (
            f"There are no maps: fewer than {FEWEST_ON_A_MAP} of the channels have a known "
            "position. Give their 10-5 names with --labels."
        )
        nodes = Table("importance-nodes", "Gini importance by channel.", *_node_numbers(results))
        return [reason, nodes, _all_edges(results)]
    caveat = (
        "Gini importance is a feature's share of a forest's splits, weighted by how much they "
        "separate the classes. It adds up to 100 % even where the forest has learnt nothing, so a "
        "map marked “not above guessing” may show only noise."
    )
    return [caveat, _node_chart(results), _edge_chart(results), _all_edges(results)]


def draw_nodes(axes: Axes, labels: Sequence[str], values: Floats, **colours: Any) -> Any:
    """Draw a dot for each channel, name the largest, and return the dots for a colour bar."""
    draw_outline(axes)
    places = flat_positions(labels)
    sizes = 6 + 70 * abs(values) / (abs(values).max() or 1)
    x, y = places.T
    dots = axes.scatter(x, y, s=sizes, c=values, edgecolors=GREY, linewidths=0.3, **colours)
    _name(axes, labels, places, np.argsort(-abs(values))[:NODES_NAMED].tolist())
    return dots


def _name(axes: Axes, labels: Sequence[str], places: Floats, rows: Sequence[int]) -> None:
    """Name channels in order of rank, but none whose name would cover another."""
    named: list[int] = []
    for row in dict.fromkeys(rows):
        if all((abs(places[row] - places[other]) > (0.03, 0.013)).any() for other in named):
            named.append(row)
            axes.annotate(
                labels[row],
                places[row],
                (0, 5),
                textcoords="offset points",
                ha="center",
                fontsize=7.5,
                path_effects=[withStroke(linewidth=2, foreground="white")],
            )


def verdict_title(results: Json, name: str, separator: str = "\n") -> str:
    verdict = "above guessing" if beats_guessing(results, name) else "not above guessing"
    return f"{NAMES[name]}{separator}{100 * results['validated_accuracy'][name]:.0f} %, {verdict}"


def _node_numbers(results: Json) -> tuple[list[str], list[list[object]]]:
    nodes = on_scalp(results["importance"]["nodes"])
    rows = [
        [label, *(100 * values[row] for values in nodes.values())]
        for row, label in enumerate(results["channels"])
    ]
    return ["Channel", *(f"{NAMES[name]} (%)" for name in nodes)], rows


def _node_chart(results: Json) -> Chart:
    rows, nodes = placed_rows(results), on_scalp(results["importance"]["nodes"])
    labels = [results["channels"][row] for row in rows]
    figure, panels = new_figure(2, 2, height=6.8)
    for axes, (name, values) in zip(panels.flat, nodes.items(), strict=True):
        dots = draw_nodes(axes, labels, 100 * np.array(values)[rows], cmap=SEQUENTIAL, vmin=0)
        figure.colorbar(dots, ax=axes, shrink=0.7, label="Importance (%)")
        axes.set_title(verdict_title(results, name))
    caption = (
        "Gini importance by channel, seen from above with the nose up. For connectivity, a channel "
        "has half the importance of each of its edges."
    )
    return Chart("importance-nodes", caption, figure, *_node_numbers(results))


def ranked_edges(results: Json, name: str) -> list[Edge]:
    """Return all edges, the most important first."""
    matrix = 100 * np.array(results["importance"]["edges"][name], float)
    pairs = np.argwhere(edge_mask(len(matrix), name in DIRECTED)).tolist()
    return sorted(((a, b, float(matrix[a, b])) for a, b in pairs), key=lambda edge: -edge[2])


def _pair(channels: Sequence[str], name: str, edge: Edge) -> str:
    return f"{channels[edge[0]]}{'→' if name in DIRECTED else '–'}{channels[edge[1]]}"


def _edge_chart(results: Json) -> Chart:
    channels, rows = results["channels"], placed_rows(results)
    places = np.full((len(channels), 2), np.nan)
    places[rows] = flat_positions([channels[row] for row in rows])
    measures = on_scalp(results["importance"]["edges"])
    figure, (panels,) = new_figure(1, len(measures), height=4)
    numbers = []
    for axes, name in zip(panels, measures, strict=True):
        edges = [e for e in ranked_edges(results, name) if e[0] in rows and e[1] in rows][
            :EDGES_SHOWN
        ]
        lines = _draw_edges(axes, places, edges[::-1], name in DIRECTED)
        _name(axes, channels, places, [row for edge in edges for row in edge[:2]])
        figure.colorbar(lines, ax=axes, location="bottom", shrink=0.8, label="Importance (%)")
        axes.set_title(verdict_title(results, name))
        numbers += [[NAMES[name], channels[a], channels[b], value] for a, b, value in edges]
    caption = f"The {EDGES_SHOWN} most important edges of each measure, or all if there are fewer."
    columns = ["Measure", "From", "To", "Importance (%)"]
    return Chart("importance-edges", caption, figure, columns, numbers)


def _draw_edges(axes: Axes, places: Floats, edges: Sequence[Edge], is_directed: bool) -> Any:
    draw_outline(axes)
    axes.plot(*places.T, ".", color=GREY, markersize=2.5)
    values = np.array([value for _, _, value in edges])
    lines = LineCollection([], array=values, cmap=SEQUENTIAL, clim=(0, values.max() or 1))
    for (start, end, _), colour in zip(edges, lines.to_rgba(values), strict=True):
        style = {"arrowstyle": "-|>" if is_directed else "-", "color": colour, "linewidth": 1.4}
        axes.annotate(
            "", places[end], places[start], arrowprops=style | {"shrinkA": 0, "shrinkB": 0}
        )
    return lines


def _all_edges(results: Json) -> Table:
    channels, rows = results["channels"], []
    for name, (first, second) in on_scalp(results["connectivity"]).items():
        rows += [
            [NAMES[name], channels[a], channels[b], first[a][b], second[a][b], value]
            for a, b, value in (ranked_edges(results, name) if channels else [])
        ]
    means = [f"Mean in {name}" for name in results["options"]["classes"]]
    columns = ["Measure", "From", "To", *means, "Importance (%)"]
    caption = "Every edge's mean in each class, and its importance."
    return Table("edges", caption, columns, rows, is_shown=False)
