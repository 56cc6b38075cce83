"""The figures of the feature analysis: accuracy, the choice of the vector, and where it lies."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from rtbci.analysis.features.selection import INFLATED
from rtbci.messages import Json
from rtbci.montage.positions import standard_name
from rtbci.report.features.words import pooled_cases, title_of, window_of
from rtbci.report.page import Chart
from rtbci.report.scalp import draw_outline, flat_positions
from rtbci.report.style import BLUE, COLOURS, GREY, MARKERS, PALE, SKY, VERMILION, new_figure

_MOST_BARS = 10
_MOST_NAMES_ON_HEAD = 3


def accuracy_chart(results: Json) -> Chart:
    cases, rows = results["cases"], []
    figure, ((axes,),) = new_figure(height=1.1 + 0.28 * len(cases))
    for row, case in enumerate(cases):
        low, high = (np.nan if value is None else 100 * value for value in case["interval"])
        accuracy, inflated = 100 * case["accuracy"], 100 * case[INFLATED]
        chance = 100 * case["chance"]
        if others := _of_participants(results, case):
            spread = np.linspace(-0.25, 0.25, len(others))
            axes.plot(others, row + spread, ".", color=SKY, label="Participants")
        axes.plot([low, high], [row, row], color=BLUE)
        axes.plot(accuracy, row, "o", color=BLUE, label="Nested")
        axes.plot(
            inflated, row, "D", color=VERMILION, mfc="none", label="Inflated, as in the paper"
        )
        across = [row - 0.5, row + 0.5]
        axes.plot([chance] * 2, across, color="black", linewidth=0.8, label="Chance")
        if bound := case.get("significance_bound"):
            axes.plot([100 * bound] * 2, across, ":", color=GREY, label="Significance bound")
        rows.append((title_of(case), case["cue"], accuracy, low, high, chance, inflated))
    names = [title_of(c) if c["cue"] is None else f"{_short(c['cue'])} cue" for c in cases]
    axes.set_yticks(range(len(cases)), names)
    for label, case in zip(axes.get_yticklabels(), cases, strict=True):
        label.set_fontweight("bold" if case["cue"] is None else "normal")
    axes.set(xlabel="Accuracy (%)", xlim=(0, 102), ylim=(len(cases) - 0.5, -0.5))
    handles, labels = axes.get_legend_handles_labels()
    legend = dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend.keys(), loc="outside upper right", ncols=4)
    columns = ("case", "cue", "nested (%)", "low (%)", "high (%)", "chance (%)", "inflated (%)")
    caption = "Nested accuracy with its 95 % interval. Rows in bold pool all trials."
    if "participants" not in results:
        caption += " Guessing exceeds the significance bound about 1 time in 20, in a single test."
    return Chart("accuracy", caption, figure, columns, rows)


def growth_chart(results: Json) -> Chart:
    figure, ((axes,),) = new_figure()
    rows = []
    for case, colour, marker in zip(pooled_cases(results), COLOURS, MARKERS, strict=False):
        sizes, accuracies = np.array(case["curve"]).T
        chosen = (sizes == case["size"]).tolist()
        axes.plot(
            sizes,
            100 * accuracies,
            color=colour,
            marker=marker,
            markevery=chosen,
            label=title_of(case),
        )
        rows += [(title_of(case), size, 100 * accuracy) for size, accuracy in case["curve"]]
    axes.set(xscale="log", xlabel="Features, in order of rank", ylabel="Inner-fold accuracy (%)")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    figure.legend(loc="outside upper center", ncols=2)
    caption = (
        "How the vector was chosen: accuracy as the set grows, with the best shrinkage for each "
        "size. The mark is the choice. Being a maximum, it overstates the accuracy."
    )
    return Chart("growing-sets", caption, figure, ("case", "features", "accuracy (%)"), rows)


def sources_chart(cases: Sequence[Json]) -> Chart:
    """Draw a row for each cue of one task and method, below the row for all cues."""
    figure, grid = new_figure(len(cases), 3, 0.5 + 1.8 * len(cases), width_ratios=(1, 1, 1.3))
    for case, (place, band, time) in zip(cases, grid, strict=True):
        colour = BLUE if case["above_chance"] else GREY
        _draw_places(place, case["shares"]["place"], case["modes"]["place"], colour)
        place.set_title("All trials" if case["cue"] is None else f"{_short(case['cue'])} cue")
        bands, times = case["shares"]["band"], case["shares"]["time"]
        edges = [name.removesuffix(" Hz") for name in bands]
        band.bar(edges, 100 * np.array(list(bands.values())), color=colour)
        band.tick_params("x", labelrotation=45 if len(edges) > 4 else 0)
        middles = [np.mean(window_of(name)) for name in times]
        time.bar(middles, 100 * np.array(list(times.values())), width=0.2, color=colour)
        time.set_xlim(0, middles[-1] + 0.25)
        for axes in (band, time):
            axes.set_ylabel("Share (%)")
            axes.yaxis.set_major_locator(MaxNLocator(4))
    grid[-1, 1].set_xlabel("Band (Hz)")
    grid[-1, 2].set_xlabel("Middle of the window (s after the cue)")
    rows = [
        (case["cue"], domain, source, 100 * share)
        for case in cases
        for domain, shares in case["shares"].items()
        for source, share in shares.items()
    ]
    first = cases[0]
    caption = (
        f"{title_of(first)}: the {'mean ' if 'n' in first else ''}share of the vector at each "
        "place, band and time. On a head, seen from above, a disc's area is its share relative to "
        "the largest."
    )
    if not all(case["above_chance"] for case in cases):
        caption += " Grey: the accuracy is not above chance, so this may be noise."
    name = f"sources-{first['task']}-{first['method']}"
    return Chart(name, caption, figure, ("cue", "domain", "source", "share (%)"), rows)


def _draw_places(axes: Axes, shares: Mapping[str, float], mode: str, colour: str) -> None:
    """Draw a head, or bars where a head would hide one of the leading channels."""
    leading = sorted(shares, key=lambda name: (name != mode, -shares[name]))[:_MOST_BARS]
    leading = [name for name in leading if shares[name]]
    if not all(map(standard_name, leading)):
        axes.barh(range(len(leading)), [100 * shares[name] for name in leading], color=colour)
        axes.set_yticks(range(len(leading)), [_short(name) for name in leading], fontsize=7)
        axes.set(xlabel="Share (%)", ylim=(max(len(leading), 4) - 0.5, -0.5))
        return
    placed = [name for name in shares if standard_name(name)]
    x, y = flat_positions(placed).T
    draw_outline(axes)
    axes.scatter(x, y, 5, PALE, linewidths=0)
    axes.scatter(x, y, [90 * shares[name] / shares[mode] for name in placed], colour, linewidths=0)
    names = ", ".join(f"{name} {shares[name]:.0%}" for name in leading[:_MOST_NAMES_ON_HEAD])
    axes.text(0.5, 0, names, transform=axes.transAxes, ha="center", va="top", fontsize=8)


def _of_participants(results: Json, case: Json) -> list[float]:
    return [
        100 * own["accuracy"]
        for result in results.get("participants", {}).values()
        for own in result["cases"]
        if all(own[key] == case[key] for key in ("task", "method", "cue"))
    ]


def _short(name: str) -> str:
    return textwrap.wrap(name, 24)[0] + "…" if len(name.strip()) > 24 else name
