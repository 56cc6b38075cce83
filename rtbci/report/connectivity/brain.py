"""The section "Regions of the brain", with `--sources`: the important regions and their edges."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from scipy.spatial import ConvexHull

from rtbci.analysis.connectivity.measures import SOURCE_PLV
from rtbci.arrays import Floats
from rtbci.messages import Json
from rtbci.montage.anatomy import default_anatomy
from rtbci.montage.parcels import DEEPEST_MM
from rtbci.report.connectivity.maps import (
    EDGES_SHOWN,
    NODES_NAMED,
    Edge,
    ranked_edges,
    verdict_title,
)
from rtbci.report.connectivity.words import beats_guessing, is_group, validated
from rtbci.report.page import Chart, Part, Table
from rtbci.report.style import DIVERGING, GREY, PALE, SEQUENTIAL, new_figure

REGIONS_SHOWN = 10
_AXES = ("x: left to right (mm)", "y: back to front (mm)", "z: up (mm)")
_VIEWS = {"From above": [0, 1], "From behind": [0, 2], "From the right": [1, 2]}
_CENTRE = ("x (mm)", "y (mm)", "z (mm)")


def findings(results: Json) -> list[str]:
    if not results.get("sources"):
        return []
    names = results["sources"]["regions"]
    kind = "regions of the atlas" if results["options"]["atlas"] else "geometric patches of brain"
    score = validated(results, SOURCE_PLV)
    line = f"PLV between {len(names)} {kind} reached {score}"
    if beats_guessing(results, SOURCE_PLV):
        a, b, _ = _largest_changes(results)[0]
        where = "" if results["options"]["atlas"] else "the patches at MNI "
        line += f", and differed most between {where}{names[a]} and {names[b]}, "
        line += "places that can be off by several centimetres."
    else:
        line += ", which was not shown to beat guessing."
    return [f"{line} {_dependence(results)}"]


def parts(results: Json) -> list[Part]:
    if not results.get("sources"):
        return []
    caveat = (
        f"{_dependence(results)} Neighbours look locked without any coupling, a change in one "
        "source's power changes PLV, and a true edge shows as a bundle of edges around it. Read "
        "places as neighbourhoods, some centimetres wide. A forest tries only some of the edges, "
        "so its importances can lie further off than the largest differences in PLV."
    )
    edges, changes = ranked_edges(results, SOURCE_PLV), _largest_changes(results)
    return [
        _regions_in_words(results),
        caveat,
        _region_chart(results),
        _top_regions(results),
        _edge_chart(results, edges[:EDGES_SHOWN]),
        Table(
            "source-top-edges",
            "The most important edges.",
            *_edge_numbers(results, edges[:EDGES_SHOWN]),
        ),
        _change_chart(results, changes),
        Table(
            "source-top-changes", "The edges that differ most.", *_edge_numbers(results, changes)
        ),
        Table(
            "source-edges",
            "Every edge between regions.",
            *_edge_numbers(results, edges),
            is_shown=False,
        ),
    ]


def _dependence(results: Json) -> str:
    regions, most = len(results["sources"]["regions"]), results["sources"]["independent"]
    if regions > most:
        return (
            f"The {regions} signals are not independent: the electrodes give at most {most}, "
            "and every region's is a mixture of those."
        )
    return "The regions' signals are not independent: each holds some of the others."


def _regions_in_words(results: Json) -> str:
    if atlas := results["options"]["atlas"]:
        return f"The regions are those of {Path(atlas).name}, each drawn at its centre."
    return (
        "The regions are geometric patches, not anatomy. The head's grid, down to "
        f"{DEEPEST_MM:g} mm below the inner skull and without most of the cerebellum, was cut into "
        "compact pieces, which follow no gyrus and no functional border. Each is named by "
        "its centre in MNI coordinates (x, y, z in mm). For anatomical regions, give --atlas."
    )


def _importance(results: Json) -> Floats:
    return np.asarray(100 * np.array(results["importance"]["nodes"][SOURCE_PLV], float))


def _ranked_regions(results: Json) -> list[int]:
    return list(np.argsort(-_importance(results), kind="stable").tolist())


def _region_numbers(results: Json) -> tuple[list[str], list[list[object]]]:
    sources, importance = results["sources"], _importance(results).tolist()
    ranks = 100 * np.array(results["pagerank"][SOURCE_PLV], float).T
    rows = [
        [
            rank,
            sources["regions"][n],
            *map(round, sources["centres"][n]),
            importance[n],
            *ranks[n].tolist(),
        ]
        for rank, n in enumerate(_ranked_regions(results), 1)
    ]
    pagerank = [f"PageRank in {name} (%)" for name in results["options"]["classes"]]
    return ["Rank", "Region", *_CENTRE, "Importance (%)", *pagerank], rows


def _top_regions(results: Json) -> Table:
    columns, rows = _region_numbers(results)
    caption = "The most important regions. PageRank is how central a region is, and is not tested."
    return Table("source-top-regions", caption, columns, rows[:REGIONS_SHOWN])


def _edge_numbers(results: Json, edges: Sequence[Edge]) -> tuple[list[str], list[list[object]]]:
    names, (first, second) = results["sources"]["regions"], results["connectivity"][SOURCE_PLV]
    rows = [[names[a], names[b], first[a][b], second[a][b], value] for a, b, value in edges]
    means = [f"PLV in {name}" for name in results["options"]["classes"]]
    return ["Between", "and", *means, "Importance (%)"], rows


def _brains(results: Json) -> tuple[Any, list[tuple[Axes, Floats]]]:
    """Return a figure of three see-through views, and where the regions lie in each."""
    figure, (panels,) = new_figure(1, len(_VIEWS), height=3.5, width_ratios=(1, 1, 1.25))
    centres, skull = np.array(results["sources"]["centres"]), default_anatomy().inner_skull.points
    for axes, (title, shown) in zip(panels, _VIEWS.items(), strict=True):
        outline = skull[:, shown][ConvexHull(skull[:, shown]).vertices]
        axes.fill(*outline.T, facecolor="#F6F6F6", edgecolor=PALE, linewidth=1.5, zorder=0)
        axes.set(title=title, xlabel=_AXES[shown[0]], ylabel=_AXES[shown[1]], aspect="equal")
    figure.suptitle(verdict_title(results, SOURCE_PLV, ": "))
    return figure, [
        (a, centres[:, shown]) for a, shown in zip(panels, _VIEWS.values(), strict=True)
    ]


def _region_chart(results: Json) -> Chart:
    figure, views = _brains(results)
    ranked = _ranked_regions(results)
    values = _importance(results)[ranked[::-1]]  # the largest are drawn last
    sizes = 4 + 70 * values / (values.max() or 1)
    for axes, places in views:
        x, y = places[ranked[::-1]].T
        dots = axes.scatter(x, y, sizes, values, cmap=SEQUENTIAL, vmin=0, edgecolors=GREY, lw=0.3)
        _number(axes, places[ranked[:NODES_NAMED]])
    figure.colorbar(dots, ax=figure.axes, shrink=0.7, label="Importance (%)")
    caption = (
        f"Gini importance by region{', averaged over participants' * is_group(results)}, seen "
        "through the outline of the fsaverage skull in MNI space. A region has half the importance "
        "of each of its edges. Numbers are ranks in the table below."
    )
    return Chart("source-regions", caption, figure, *_region_numbers(results))


def _number(axes: Axes, places: Floats) -> None:
    """Put each number on another side of its dot, as the dots are often neighbours."""
    halo = [withStroke(linewidth=2, foreground="white")]
    for rank, (place, side) in enumerate(zip(places, ((-3, 6), (6, -3), (-11, -3)), strict=True)):
        axes.annotate(str(rank + 1), place, side, textcoords="offset points", path_effects=halo)


def _largest_changes(results: Json) -> list[Edge]:
    """Return the edges whose mean PLV differs most, each with its importance."""
    first, second = results["connectivity"][SOURCE_PLV]
    edges = ranked_edges(results, SOURCE_PLV)
    return sorted(edges, key=lambda e: -abs(second[e[0]][e[1]] - first[e[0]][e[1]]))[:EDGES_SHOWN]


def _edge_chart(results: Json, edges: Sequence[Edge]) -> Chart:
    top = max(value for _, _, value in edges) or 1
    figure = _draw_edges(results, edges, "Importance (%)", cmap=SEQUENTIAL, clim=(0, top))
    caption = f"The {len(edges)} most important edges. Grey dots are the other regions' centres."
    return Chart("source-importance-edges", caption, figure, *_edge_numbers(results, edges))


def _change_chart(results: Json, edges: Sequence[Edge]) -> Chart:
    first, second = results["connectivity"][SOURCE_PLV]
    changes = [(a, b, second[a][b] - first[a][b]) for a, b, _ in edges]
    limit = abs(changes[0][2]) or 1
    label = "PLV in {1} less in {0}".format(*results["options"]["classes"])
    figure = _draw_edges(results, changes, label, cmap=DIVERGING, clim=(-limit, limit))
    caption = (
        f"The {len(edges)} edges whose mean PLV differs most between the classes. They are not "
        "tested, and the largest of many differences is large by chance too."
    )
    return Chart("source-changes", caption, figure, *_edge_numbers(results, edges))


def _draw_edges(results: Json, edges: Sequence[Edge], label: str, **colours: Any) -> Any:
    figure, views = _brains(results)
    ends = np.array([edge[:2] for edge in edges[::-1]])
    values = np.array([edge[2] for edge in edges[::-1]])
    for axes, places in views:
        axes.plot(*places.T, ".", color=GREY, markersize=1.5, zorder=1)
        lines = LineCollection(list(places[ends]), array=values, **colours)
        axes.add_collection(lines)
        axes.plot(*places[ends.ravel()].T, "o", color="black", markersize=3)
    figure.colorbar(lines, ax=figure.axes, shrink=0.7, label=label)
    return figure
