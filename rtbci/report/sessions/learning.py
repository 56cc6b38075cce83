"""The learning curves, and the numbers behind them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from rtbci.analysis.learning.records import RunRecord
from rtbci.report.page import Chart, Part, Section, Table
from rtbci.report.sessions.names import run_names, session_name
from rtbci.report.style import PALE, colour_and_marker, new_figure
from rtbci.results.blocks import find_drivers
from rtbci.results.curves import OUTCOMES, Curve, effect_curve
from rtbci.results.estimates import Estimate
from rtbci.results.evidence import weigh
from rtbci.results.hits import HIT_RATE
from rtbci.results.judging import Judgement
from rtbci.results.runs import session_places
from rtbci.results.trends import Trend, leading_trend
from rtbci.signals.results import Aspect
from rtbci.wording import joined

MOST_ROWS_SHOWN = 16
MOST_RUNS_NUMBERED = 16
_NUMBERS = ("value", "significant", "p", "bound", "95 % low", "95 % high", "trials")
_COLUMNS = ("run", "role", "signal", "measure", *_NUMBERS, "unit")
_LEGENDS = {
    Aspect.ACCURACY: "online",
    Aspect.CROSS_VALIDATED: "cross-validated",
    Aspect.BETWEEN_CLASSES: "all classes",
}


def learning_section(records: Sequence[RunRecord], judgement: Judgement) -> Section:
    trends, places = judgement.trends, session_places(judgement.runs)
    if not trends:
        return Section("Performance", [])
    # A corrected measure is explained by the plain one, which therefore comes first.
    curves = sorted(
        (t.curve for t in trends), key=lambda c: (c.is_feedback, bool(c.measure.replaces))
    )
    meanings = dict.fromkeys(filter(None, (curve.measure.meaning for curve in curves)))
    parts: list[Part] = [" ".join(meanings)] if meanings else []
    rows = _rows(records, judgement)
    has_course = sum(not each.is_left_out for each in judgement.runs) > 1
    if has_course:
        parts.append(_curves(records, places, trends, rows))
    caption = (
        "Each measure in each run, with that run's own test, as the operator saw it. The bound "
        "is what guessing exceeds in 5 % of runs, and p is corrected for the run's other tests. "
        "Under “trials”, all epochs of one block count as one."
    )
    parts.append(Table("measures", caption, _COLUMNS, rows, is_shown=len(rows) <= MOST_ROWS_SHOWN))
    if (leading := leading_trend(trends)) and (leading.within or leading.across):
        parts.append(_slopes(leading))
    if places[-1] > 0:
        parts.append(_session_means(records, places, trends))
    return Section("Learning" if has_course else "Performance", parts)


def _rows(records: Sequence[RunRecord], judgement: Judgement) -> list[list[object]]:
    names, runs = run_names(records), judgement.runs
    tests: dict[tuple[int, Curve], tuple[bool | None, float | None, float | None]] = {}
    for index, run in enumerate(runs):
        evidence = weigh([run], find_drivers([run]))
        for signal, results in run.results.items():
            for score in results.scores:
                found = evidence.decision_on(score)
                curve = Curve(score.measure, signal, score.group)
                tests[index, curve] = found.is_clear, found.p_value, found.bound
        for hits in evidence.hits:
            group = joined(hits.phases) if len(evidence.hits) > 1 else ""
            curve = Curve(HIT_RATE, OUTCOMES, group, is_decided=True)
            tests[index, curve] = hits.is_clear, hits.p_value, hits.bound
        for movement in evidence.movements:
            driver = movement.contrast.driver
            if movement.p_value is not None and (
                driver.goes_both_ways or len(driver.directions) == 1
            ):
                tests[index, effect_curve(driver)] = bool(movement.sign), movement.p_value, None
    return [
        [
            *(names[p.run], runs[p.run].role or "unknown", curve.signal, curve.name),
            p.value,
            *tests.get((p.run, replace(curve, points=())), (None, None, None)),
            *(p.low, p.high, p.trials, curve.measure.unit),
        ]
        for curve in (trend.curve for trend in judgement.trends)
        for p in curve.points
    ]


def _panel_of(trend: Trend) -> tuple[str, str]:
    """Return a heading and a signal. A decoder's two accuracies share a panel."""
    curve = trend.curve
    if curve.is_feedback:
        return curve.signal[:24], curve.measure.key
    return "Accuracy" if curve.measure.aspect.is_accuracy else curve.measure.heading, curve.signal


def _label_values(axes: Axes, heading: str, curves: Sequence[Curve]) -> None:
    measure = curves[0].measure
    axes.set_ylabel(f"{heading} ({measure.shown_unit})")
    if measure.aspect.is_accuracy:
        axes.set_ylim(0, 1.03 * measure.shown_scale)
    elif measure.aspect in (Aspect.BETWEEN_CLASSES, Aspect.AGAINST_REST):
        # Distinctness is judged by its distance from 0, so the axis includes 0.
        numbers = [x for c in curves for p in c.points for x in (p.value, p.low) if x < 0]
        bottom, top = axes.get_ylim()
        axes.set_ylim(bottom if numbers else 0, 1.1 * max(top, 0))


def _curves(
    records: Sequence[RunRecord],
    places: Sequence[int],
    trends: Sequence[Trend],
    rows: list[list[object]],
) -> Chart:
    # A measure with a corrected form is only tabled.
    corrected = {(trend.curve.signal, trend.curve.measure.replaces) for trend in trends}
    trends = [t for t in trends if (t.curve.signal, t.curve.measure.key) not in corrected]
    panels = {key: [t for t in trends if _panel_of(t) == key] for key in map(_panel_of, trends)}
    columns = min(2, len(panels))
    lines = math.ceil(len(panels) / columns)
    figure, grid = new_figure(lines, columns, height=2.4 * lines + 0.4)
    for axes, ((heading, signal), shown) in zip(grid.flat, panels.items(), strict=False):
        for index, trend in enumerate(shown):
            shift = 0.16 * (index - (len(shown) - 1) / 2)
            _draw(axes, trend, places, index, shift)
        _label_runs(axes, records, places)
        _label_values(axes, heading, [trend.curve for trend in shown])
        is_twin = sum(other == heading for other, _ in panels) > 1
        title = signal if is_twin and not shown[0].curve.is_feedback else None
        labels = [_legend_label(trend.curve) for trend in shown]
        looks = map(colour_and_marker, range(len(shown)))
        keys = [Line2D([], [], color=colour, marker=marker) for colour, marker in looks]
        axes.legend(keys, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, title=title)
    for axes in grid.flat[len(panels) :]:
        axes.remove()
    caption = "Each run in order. Bars are 95 % intervals. Dashes are significance bounds"
    measures = dict.fromkeys(trend.curve.measure for trend in trends)
    if floors := joined(each.title for each in measures if each.aspect is Aspect.STABILITY):
        caption += f"; for {floors}, a class below its dash is less steady than rest"
    caption += "."
    if any(len(trend.points) < len(trend.curve.points) for trend in trends):
        caption += " Hollow points are in no trend: they are not training, or not comparable."
    if any(not point.is_settled for trend in trends for point in trend.curve.points):
        caption += " A staircase's are also hollow until it had found the participant's level."
    if places[-1] > 0:
        caption += " Shaded boxes are the 95 % intervals of the means of three runs or more."
    return Chart("learning-curves", caption, figure, _COLUMNS, rows)


def _legend_label(curve: Curve) -> str:
    return curve.group[:20] or _LEGENDS.get(curve.measure.aspect, curve.measure.title[:32])


def _draw(axes: Axes, trend: Trend, places: Sequence[int], index: int, shift: float) -> None:
    scale, (colour, marker) = trend.curve.measure.shown_scale, colour_and_marker(index)
    for place, session in groupby(trend.points, lambda point: places[point.run]):
        x, y = zip(*((p.run + 1 + shift, scale * p.value) for p in session), strict=True)
        axes.plot(x, y, color=colour, linewidth=1)
        mean = trend.session_means[place]
        if places[-1] > 0 and len(x) > 2:
            low = max(mean.low, 0) if trend.curve.measure.aspect.is_accuracy else mean.low
            axes.fill_between(
                [x[0], x[-1]], scale * low, scale * mean.high, color=colour, alpha=0.12, lw=0
            )
    points, used = trend.curve.points, {point.run for point in trend.points}
    runs = [point.run + 1 + shift for point in points]
    lows, highs = [scale * p.low for p in points], [scale * p.high for p in points]
    axes.vlines(runs, lows, highs, color=colour, linewidth=0.8, alpha=0.7)
    bounds = [scale * point.bound for point in points]
    axes.plot(runs, bounds, "_", color=colour, markersize=9, markeredgewidth=1.3)
    faces = [colour if point.run in used else "white" for point in points]
    values = [scale * point.value for point in points]
    axes.scatter(runs, values, 20, faces, marker=marker, edgecolors=colour, zorder=3)


def _label_runs(axes: Axes, records: Sequence[RunRecord], places: Sequence[int]) -> None:
    axes.set_xlim(0.4, len(records) + 0.6)
    if places[-1] == 0:
        axes.set_xticks(range(1, len(records) + 1, math.ceil(len(records) / MOST_RUNS_NUMBERED)))
        axes.set_xlabel("Run, in the order recorded")
        return
    firsts = [places.index(place) for place in range(places[-1] + 1)]
    for first in firsts[1:]:
        axes.axvline(first + 0.5, color=PALE, linewidth=0.8, zorder=0)
    named = firsts[:: math.ceil(len(firsts) / 10)]
    centres = [first + (places.count(places[first]) + 1) / 2 for first in named]
    axes.set_xticks(centres, [session_name(records[first])[:10] for first in named])
    axes.tick_params(axis="x", length=0)
    axes.set_xlabel("Session, with its runs in order")


def _numbers(estimate: Estimate | None) -> tuple[float, ...]:
    return (estimate.value, estimate.low, estimate.high) if estimate else (math.nan,) * 3


def _slopes(trend: Trend) -> Table:
    rows = [
        [trend.curve.signal, trend.curve.name, step, *_numbers(slope), len(trend.points)]
        for step, slope in (("session", trend.across), ("run", trend.within))
        if slope
    ]
    columns = ("signal", "measure", "per", "change", "95 % low", "95 % high", "runs")
    caption = "The steady change in the measure that learning is judged on."
    return Table("trends", caption, columns, rows)


def _session_means(
    records: Sequence[RunRecord], places: Sequence[int], trends: Sequence[Trend]
) -> Table:
    names = dict(zip(places, map(session_name, records), strict=True))
    rows = [
        [names[place], trend.curve.signal, trend.curve.name, *_numbers(mean)]
        for trend in trends
        for place, mean in trend.session_means.items()
    ]
    columns = ("session", "signal", "measure", "mean", "95 % low", "95 % high")
    caption = "Each session's mean over its comparable runs."
    return Table("session-means", caption, columns, rows, is_shown=False)
