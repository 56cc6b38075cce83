"""The section "Networks": graph measures and PageRank, compared between the two classes."""

import numpy as np

from rtbci.messages import Json
from rtbci.report.connectivity.maps import draw_nodes, placed_rows
from rtbci.report.connectivity.words import NAMES, is_group, on_scalp
from rtbci.report.page import Chart, Part, Table
from rtbci.report.style import DIVERGING, new_figure
from rtbci.wording import show

SHAPES = {
    "density": "density",
    "path_length": "path length (edges)",
    "connected": "share of pairs connected",
    "clustering": "clustering",
}


def finding(results: Json) -> str:
    first, second = results["options"]["classes"]
    differences = [
        f"{NAMES[name]} {SHAPES[shape]} by {show(test['difference'])} (95 % interval "
        f"{' to '.join(map(show, test['interval']))})"
        for name, shape, test in _tests(results)
        if test["is_significant"]
    ]
    if differences:
        return f"The networks of {second} differed from those of {first}: {'; '.join(differences)}."
    return (
        "The networks' density, path length, connectedness and clustering were not shown to differ "
        f"between {first} and {second}."
    )


def parts(results: Json) -> list[Part]:
    exhibits: list[Part] = [_table(results), _pagerank(results)]
    if not is_group(results):
        columns = results["by_trial"]
        rows = list(zip(*columns.values(), strict=True))
        caption = "Each trial's mean connectivity and graph measures. Onsets are in seconds."
        exhibits.append(Table("trials", caption, list(columns), rows, is_shown=False))
    return exhibits


def _tests(results: Json) -> list[tuple[str, str, Json]]:
    graphs = results["graphs"]
    return [(name, shape, test) for name in graphs for shape, test in graphs[name].items()]


def _table(results: Json) -> Table:
    first, second = results["options"]["classes"]
    tests = _tests(results)
    rows = [
        [NAMES[name], SHAPES[shape], *t["means"], t["difference"], *t["interval"], t["p_holm"]]
        for name, shape, t in tests
    ]
    means = [f"In {first}", f"In {second}"]
    return Table(
        "graphs",
        f"Graph measures by class. The difference is {second} less {first}. Only p is "
        "corrected for the number of tests.",
        ["Graph", "Measure", *means, "Difference", "95 % from", "to", "p (Holm)"],
        rows,
        frozenset(row for row, (_, _, test) in enumerate(tests) if test["is_significant"]),
    )


def _pagerank(results: Json) -> Chart | Table:
    first, second = classes = results["options"]["classes"]
    ranks = {
        name: 100 * np.array(values, float)
        for name, values in on_scalp(results["pagerank"]).items()
    }
    columns = ["Channel", *(f"{NAMES[name]} in {each} (%)" for name in ranks for each in classes)]
    numbers = [
        [label, *(value for values in ranks.values() for value in values[:, row].tolist())]
        for row, label in enumerate(results["channels"])
    ]
    if not (rows := placed_rows(results)):
        return Table("pagerank", "PageRank by class.", columns, numbers)
    labels = [results["channels"][row] for row in rows]
    figure, (panels,) = new_figure(1, len(ranks), height=3.4)
    for axes, (name, values) in zip(panels, ranks.items(), strict=True):
        change = (values[1] - values[0])[rows]
        limit = abs(change).max() or 1
        dots = draw_nodes(axes, labels, change, cmap=DIVERGING, vmin=-limit, vmax=limit)
        label = "PageRank difference (points)"
        figure.colorbar(dots, ax=axes, location="bottom", shrink=0.8, label=label)
        axes.set_title(NAMES[name])
    caption = (
        f"How central each channel is in {second} less in {first}: red is more central in "
        f"{second}. PageRank adds up to 100 % over the channels. Only PLV's "
        "differences are tested, under “Channel by channel”."
    )
    return Chart("pagerank", caption, figure, columns, numbers)
