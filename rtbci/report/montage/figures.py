"""The charts of `rtbci montage`: where the electrodes are, and how large the clusters.

A cluster is a part of the brain within which a montage cannot tell positions apart.
"""

import math
from collections.abc import Mapping
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.cluster.hierarchy import dendrogram

from rtbci.montage.measures import VOLUME_EDGES_CM3, Resolved
from rtbci.montage.resolution import CUT
from rtbci.report.page import Chart
from rtbci.report.style import BLUE, GREY, MARKERS, PALE, VERMILION, new_figure

MontagesByName = Mapping[str, Resolved]
PANELS_IN_A_ROW = 4


def electrodes(named: MontagesByName) -> Chart:
    figure, panels = _panels(named, 2.4, sharex=True, sharey=True)
    rows = []
    for axes, each in zip(panels, named.values(), strict=True):
        field = each.field
        axes.scatter(*field.positions[:, :2].T, s=14, color=PALE, marker="s", rasterized=True)
        axes.scatter(*field.electrodes[:, :2].T, s=12, color=BLUE)
        axes.set(aspect="equal")
        axes.set_axis_off()
        places = zip(field.labels, field.electrodes.tolist(), strict=True)
        rows += [(axes.get_title(), label, *place) for label, place in places]
    caption = "The electrodes over the brain, from above. The nose is up and left is left."
    columns = ("Montage", "Electrode", "x (mm)", "y (mm)", "z (mm)")
    return Chart("electrodes", caption, figure, columns, rows)


def dendrograms(named: MontagesByName) -> Chart:
    figure, panels = new_figure(len(named), 1, 0.4 + 1.7 * len(named), sharey=True)
    rows = []
    for axes, (name, each) in zip(panels.flat, named.items(), strict=True):
        if len(each.tree):
            drawn = dendrogram(each.tree, no_plot=True, no_labels=True)
            joins = np.stack([drawn["icoord"], drawn["dcoord"]], axis=-1)
            colours = np.where(joins[:, 1, 1] > CUT, BLUE, GREY)
            lines = LineCollection(list(joins), colors=colours, linewidths=0.3, rasterized=True)
            axes.add_collection(lines)
        axes.axhline(CUT, color=VERMILION, linewidth=1, linestyle="--")
        title = f"{name}: {each.measures['clusters']:,} clusters"
        axes.set(title=title, xticks=[], ylim=(0, 1.45))
        rows += [(name, int(a), int(b), round(d, 4), int(n)) for a, b, d, n in each.tree.tolist()]
    figure.supxlabel("Positions, in the order of the tree", size="medium")
    figure.supylabel("Distance", size="medium")
    caption = (
        "How positions are joined (the paper's figure 1). Each branch that crosses the dashed "
        f"line at {CUT} is a cluster. At 1.41, some of two branches' scalp maps are uncorrelated."
    )
    columns = ("Montage", "Branch", "Other branch", "Distance", "Positions")
    return Chart("dendrogram", caption, figure, columns, rows)


def _against_distance(named: MontagesByName) -> Chart:
    figure, panels = _panels(named, 2.6, sharex=True, sharey=True)
    rows = []
    for axes, (name, each) in zip(panels, named.items(), strict=True):
        found = each.measures["each_cluster"]
        distance, volume = found["to_electrode_mm"], found["volume_cm3"]
        axes.scatter(distance, volume, s=6, alpha=0.4, linewidths=0, rasterized=True)
        own = zip(distance, found["depth_mm"], volume, strict=True)
        rows += [(name, number, *values) for number, values in enumerate(own)]
    figure.supxlabel("From the cluster's centre to the nearest electrode (mm)", size="medium")
    figure.supylabel("Volume (cm³)", size="medium")
    columns = ("Montage", "Cluster", "To electrode (mm)", "Depth (mm)", "Volume (cm³)")
    return Chart(
        "clusters", "One dot for each cluster (the paper's figure 4).", figure, columns, rows
    )


def _against_depth(named: MontagesByName) -> Chart:
    figure, ((axes,),) = new_figure()
    rows, lines = [], []
    for marker, (name, each) in zip(cycle(MARKERS[:-1]), named.items()):
        layers = each.measures["by_depth"]
        middles = [(layer["from_mm"] + layer["to_mm"]) / 2 for layer in layers]
        volumes = [layer["mean_volume_cm3"] for layer in layers]
        lines += axes.plot(middles, volumes, marker=marker)
        rows += [(name, *values) for values in zip(middles, volumes, strict=True)]
    columns = ("Montage", "Depth below the inner skull (mm)", "Mean volume (cm³)")
    axes.set(xlabel=columns[1], ylabel=columns[2], ylim=(0, None))
    figure.legend(lines, list(named), title="Montage", loc="outside right upper")
    caption = "The volume of a position's cluster, averaged over layers of 10 mm."
    return Chart("depth", caption, figure, columns, rows)


def _histograms(named: MontagesByName) -> Chart:
    figure, panels = _panels(named, 2.5, sharey=True)
    bins = [f"{a:g}–{b:g}" if b < np.inf else f"≥{a:g}" for a, b in pairwise(VOLUME_EDGES_CM3)]
    rows = []
    for axes, (name, each) in zip(panels, named.items(), strict=True):
        counts = each.measures["clusters_by_volume"]
        axes.bar_label(axes.bar(bins, counts), size=8)
        axes.tick_params("x", labelsize=7)
        axes.margins(y=0.12)
        rows += [(name, *values) for values in zip(bins, counts, strict=True)]
    figure.supxlabel("Volume (cm³)", size="medium")
    figure.supylabel("Clusters", size="medium")
    caption = "Clusters by volume (the paper's figure 5)."
    return Chart("volumes", caption, figure, ("Montage", "Volume (cm³)", "Clusters"), rows)


def _panels(named: MontagesByName, height: float, **shared: Any) -> tuple[Figure, list[Any]]:
    rows = math.ceil(len(named) / PANELS_IN_A_ROW)
    figure, grid = new_figure(rows, min(len(named), PANELS_IN_A_ROW), height * rows, **shared)
    for axes in grid.flat[len(named) :]:
        axes.remove()
    for axes, name in zip(grid.flat, named, strict=False):
        axes.set_title(name)
        axes.tick_params(labelbottom=True)
    return figure, list(grid.flat[: len(named)])


SIZES = (_against_distance, _against_depth, _histograms)
