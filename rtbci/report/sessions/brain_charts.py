"""Spectra, the ERD's time course, scalp maps and a decoder's patterns."""

from collections.abc import Mapping, Sequence
from itertools import cycle, islice

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from rtbci.arrays import Floats
from rtbci.montage.positions import standard_name
from rtbci.report.page import Chart
from rtbci.report.scalp import draw_outline, draw_scalp, flat_positions
from rtbci.report.style import COLOURS, DIVERGING, GREY, PALE, new_figure
from rtbci.results.confounds.averages import COURSE_SECONDS, FREQUENCIES, REST, Averages
from rtbci.results.confounds.frames import EDGES_HZ, Band, nan_mean
from rtbci.results.confounds.patterns import Patterns
from rtbci.wording import band_text

MOST_ROWS = 5  # of maps in one figure: its file has the numbers of all
LEAST_FOR_A_MAP = 16  # electrodes: between fewer, a map would show what was never measured
_BANDS = (Band.MU, Band.BETA, Band.MUSCLE)
_LINES = ("-", "--", "-.")


def band_name(band: Band) -> str:
    return band_text(EDGES_HZ[band])


def spectra_chart(averages: Averages) -> Chart | None:
    labels = ("Frequency (Hz)", "Power (dB re 1 µV²/Hz)")
    # A mean of logarithms would put rest, whose stretches are shorter, below the tasks.
    means = {
        phase: 10 * np.log10(nan_mean(10 ** (each / 10)))[None]
        for phase, each in averages.spectra.items()
    }
    if not (drawn := _curves(means, averages.drawn, FREQUENCIES, labels)):
        return None
    caption = "Spectra. Imagery would lower the peaks near 10 and 20 Hz, and muscle would lift "
    caption += "all above 20 Hz."
    return Chart("spectra", caption, drawn[0], ("channel", "phase", "Hz", "dB"), drawn[1])


def course_chart(averages: Averages) -> Chart | None:
    labels = ("Time from the cue (s)", f"{band_name(Band.MU)} against rest (dB)")
    if not (drawn := _curves(averages.courses, averages.drawn, COURSE_SECONDS, labels)):
        return None
    for axes in drawn[0].axes:
        axes.axhline(0, color=PALE, zorder=0)
        axes.axvline(0, color=PALE, zorder=0)
    caption = "The time course of the ERD, as the mean of the trials in windows of 1 s. Imagery "
    caption += "of a hand would lower the power most on the opposite side, while it lasts."
    return Chart("erd-course", caption, drawn[0], ("channel", "task", "s", "dB"), drawn[1])


def maps_chart(averages: Averages) -> Chart | None:
    maps = {f"{task} − rest": nan_mean(each) for task, each in averages.changes.items()}
    if len(maps) == 2:
        maps[" − ".join(averages.changes)] = np.subtract(*maps.values())
    if not (drawn := draw_maps(maps, averages.labels, "Change of power (dB)", least_limit=1.0)):
        return None
    caption = "Where the power changes, with the nose up. Imagery would be blue over the hand "
    caption += "areas below 30 Hz, and muscle red towards the rim above 35 Hz."
    return Chart("scalp-maps", caption, drawn[0], ("phases", "band", "channel", "dB"), drawn[1])


def patterns_chart(patterns: Patterns) -> Chart | None:
    if not (drawn := draw_maps(patterns.correlations, patterns.labels, "Correlation", 0.3)):
        return None
    trained = ", on which it was trained" if patterns.is_in_sample else ""
    caption = (
        f"The decoder's patterns: how its output goes with each channel's power in run "
        f"{patterns.run}{trained}. Red is more power at a higher output. A decoder of imagery "
        "would follow the hand areas, and little above 35 Hz."
    )
    columns = ("output", "band", "channel", "correlation")
    return Chart("decoder-patterns", caption, drawn[0], columns, drawn[1])


def _curves(
    trials: Mapping[str, Floats], channels: Sequence[str], x: Floats, labels: tuple[str, str]
) -> tuple[Figure, list[list[object]]] | None:
    """Draw each phase's mean of (trials, channels, x), with a panel for each channel."""
    means = {phase: nan_mean(each, least_share=0.25) for phase, each in trials.items()}
    rows: list[list[object]] = [
        [channel, phase or "rest", at, value]
        for phase, mean in means.items()
        for channel, curve in zip(channels, mean.tolist(), strict=True)
        for at, value in zip(x.tolist(), curve, strict=True)
        if np.isfinite(value)
    ]
    if not rows:
        return None
    figure, (panels,) = new_figure(1, len(channels), height=2.5, sharey=True)
    for place, axes in enumerate(panels):
        styles = zip(cycle(COLOURS), cycle(_LINES), strict=False)
        for phase, mean in means.items():
            colour, line = (GREY, ":") if phase == REST else next(styles)
            axes.plot(x, mean[place], line, color=colour)
        axes.set(title=channels[place], xlabel=labels[0])
    panels[0].set_ylabel(labels[1])
    figure.legend(panels[0].lines, [phase or "rest" for phase in means], loc="outside right upper")
    return figure, rows


def draw_maps(
    maps: Mapping[str, Floats], labels: Sequence[str], unit: str, least_limit: float
) -> tuple[Figure, list[list[object]]] | None:
    """Draw a row of heads for each (bands, channels), all on one scale."""
    places = {name: place for place, label in enumerate(labels) if (name := standard_name(label))}
    known = {
        (title, band): {n: float(v) for n, p in places.items() if np.isfinite(v := each[band, p])}
        for title, each in maps.items()
        for band in _BANDS
    }
    sizes = [abs(value) for values in known.values() for value in values.values()]
    if not sizes:
        return None
    limit = max(least_limit, *sizes)  # a least one, or noise would look like an effect
    scale = ScalarMappable(Normalize(-limit, limit), DIVERGING)
    titles = list(islice(maps, MOST_ROWS))
    figure, grid = new_figure(len(titles), len(_BANDS), height=2.0 * len(titles))
    figure.set_layout_engine(None)  # laying out so many heads would take seconds
    figure.subplots_adjust(0.02, 0.02 / len(titles), 0.86, 1 - 0.14 / len(titles), 0.1, 0.2)
    for title, panels in zip(titles, grid, strict=True):
        for band, axes in zip(_BANDS, panels, strict=True):
            _draw_head(axes, known[title, band], scale)
            axes.set_title(f"{title}, {band_name(band)}")
    bar = figure.add_axes((0.89, 0.5 - 0.4 / len(titles), 0.015, 0.8 / len(titles)))
    figure.colorbar(scale, cax=bar, label=unit)
    rows: list[list[object]] = [
        [title, band_name(band), name, value]
        for (title, band), values in known.items()
        for name, value in values.items()
    ]
    return figure, rows


def _draw_head(axes: Axes, values: Mapping[str, float], scale: ScalarMappable) -> None:
    names, numbers = list(values), np.array(list(values.values()))
    if len(names) >= LEAST_FOR_A_MAP:
        draw_scalp(axes, names, numbers, cmap=scale.cmap, vlim=scale.get_clim())
        return
    draw_outline(axes)
    if names:
        (x, y), colours = flat_positions(names).T, scale.to_rgba(numbers)
        axes.scatter(x, y, s=70, c=colours, edgecolors=GREY, linewidths=0.5)
