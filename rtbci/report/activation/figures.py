"""Dot plots of the measures, and maps of ERD/ERS."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from rtbci.analysis.activation.maps import LEAST_FOR_SCALP
from rtbci.analysis.activation.measures import describe
from rtbci.messages import Json
from rtbci.montage.positions import standard_name
from rtbci.report.activation.words import heading
from rtbci.report.page import Chart
from rtbci.report.scalp import draw_scalp
from rtbci.report.style import BLUE, DIVERGING, GREY, new_figure

MOST_MAP_ROWS = 9


def dot_chart(name: str, caption: str, panels: dict[str, dict[str, Json]]) -> Chart:
    """Return a panel of means and intervals for each measure. `panels` is by measure and row."""
    labels = list(dict.fromkeys(label for own in panels.values() for label in own))
    columns = len(panels) if len(panels) < 4 else 2 if len(panels) == 4 else 3
    lines = -(-len(panels) // columns)
    figure, grid = new_figure(lines, columns, lines * (0.9 + 0.3 * len(labels)), sharey=True)
    rows = []
    for axes, (key, own) in zip(grid.flat, panels.items(), strict=False):
        axes.axvline(0, color="black", linewidth=0.7)
        for label, each in own.items():
            y = labels.index(label)
            axes.plot(each["values"], [y + 0.25] * each["n"], ".", color=GREY, alpha=0.6, ms=4)
            axes.plot(each["mean"], y, "o", color=BLUE)
            if each["low"] is not None:
                axes.plot([each["low"], each["high"]], [y, y], color=BLUE)
            rows += [(describe(key).title, describe(key).unit, label, v) for v in each["values"]]
        axes.set_xlabel(heading(key))
        axes.locator_params(axis="x", nbins=5)
    grid[0, 0].set_yticks(range(len(labels)), map(_short, labels))
    grid[0, 0].set_ylim(len(labels) - 0.4, -0.5)
    for axes in grid.flat[len(panels) :]:
        axes.remove()
    return Chart(name, caption, figure, ("Measure", "Unit", "Of", "Value"), rows)


def maps_chart(name: str, task: str, by_label: dict[str, Json | None]) -> list[Chart]:
    """Return one chart with a row of maps for each label, or none if there are no maps.

    The first row is the mean of the others, and decides which channels and bands are shown.
    """
    every = {label: each for label, each in by_label.items() if each}
    if not every:
        return []
    shown = dict(list(every.items())[:MOST_MAP_ROWS])
    first = next(iter(shown.values()))
    channels = list(first["time_frequency"])
    bands = [b for b, own in first["topography"].items() if len(_placed(own)) >= LEAST_FOR_SCALP]
    widths = [1.7] * len(channels) + [1.0] * len(bands)
    figure, grid = new_figure(len(shown), len(widths), 0.4 + 1.5 * len(shown), width_ratios=widths)
    rows = [row for label, each in every.items() for row in _map_rows(label, each)]
    sizes = [abs(row[-1]) for row in rows if row[-1] is not None]
    limit = max(1.0, float(np.ceil(np.percentile(sizes, 98))))
    for line, (label, each) in zip(grid, shown.items(), strict=True):
        for axes, channel in zip(line, channels, strict=False):
            image = _draw_course(axes, each, channel, limit)
        line[0].set_ylabel(f"{textwrap.fill(_short(label), 20)}\nFrequency (Hz)")
        for axes, band in zip(line[len(channels) :], bands, strict=True):
            if len(levels := _placed(each["topography"][band])) >= LEAST_FOR_SCALP:
                values = np.array(list(levels.values()))
                draw_scalp(axes, list(levels), values, cmap=DIVERGING, vlim=(-limit, limit))
            else:
                axes.set_axis_off()
    for axes, title in zip(grid[0], channels + bands, strict=True):
        axes.set_title(_short(title))
    for axes in grid[-1, : len(channels)]:
        axes.set_xlabel("Time from the task's start (s)")
    bar: Json = {"shrink": min(1, 2 / len(shown)), "extend": "both", "anchor": (0, 1)}
    figure.colorbar(image, ax=grid, label="Power against rest (dB)", **bar)
    caption = f"ERD (blue) and ERS (red) in '{task}'."
    caption += " Heads are seen from above, with the nose up." * bool(bands)
    caption += f" The numbers hold {len(every) - len(shown)} more rows." * (len(every) > len(shown))
    columns = ("Of", "Channel", "Frequency (Hz)", "Time (s)", "Power against rest (dB)")
    return [Chart(name, caption, figure, columns, rows)]


def _draw_course(axes: Axes, maps: Json, channel: str, limit: float) -> Any:
    times, hertz = maps["times"], maps["frequencies"]
    course = np.array(maps["time_frequency"].get(channel, [[None] * len(times)]), float)
    half = (times[1] - times[0]) / 2
    extent = (times[0] - half, times[course.shape[1] - 1] + half, hertz[0] - 0.5, hertz[-1] + 0.5)
    axes.axvline(0, color="black", linewidth=0.7)
    axes.set_facecolor(GREY)  # where there are no data
    return axes.imshow(
        course, DIVERGING, vmin=-limit, vmax=limit, origin="lower", extent=extent, aspect="auto"
    )


def _map_rows(label: str, maps: Json) -> list[tuple[Any, ...]]:
    courses = [
        (label, channel, hertz, time, value)
        for channel, course in maps["time_frequency"].items()
        for hertz, line in zip(maps["frequencies"], course, strict=True)
        for time, value in zip(maps["times"], line, strict=False)
    ]
    return courses + [
        (label, channel, band.removesuffix(" Hz"), None, value)
        for band, levels in maps["topography"].items()
        for channel, value in levels.items()
    ]


def _placed(levels: dict[str, float]) -> dict[str, float]:
    return {channel: level for channel, level in levels.items() if standard_name(channel)}


def _short(label: str) -> str:
    return label if len(label) <= 28 else f"{label[:14]}…{label[-13:]}"
