"""The groups' learning curves, within and across sessions."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes

from rtbci.analysis.groups.curves import Mean, group_mean
from rtbci.analysis.groups.members import Sample, results_of
from rtbci.analysis.groups.statistics import FEWEST
from rtbci.analysis.groups.within import lead_key
from rtbci.errors import listing
from rtbci.report.page import Chart, Part, Section, Table
from rtbci.report.study.topic import Topic
from rtbci.report.study.within import on_course, on_patterns, on_transfer
from rtbci.report.style import GREY, colour_and_marker, new_figure
from rtbci.study.measures import StudyMeasure
from rtbci.wording import counted, joined

Point = tuple[str | None, int | None]  # a session, or a run's place in any session
_COLUMNS = ["group", "session", "run", "participants", "mean", "low", "high", "chance"]


def learning(sample: Sample) -> Topic:
    keys, lead = sample.keys_with_values, lead_key(sample)
    remarks = [f"An old run lacks the newer measures: {each}" for each in sample.not_updated]
    if lead is None:
        finding = "No complete run has a value of the feedback signal, or of any other measure."
        return Topic(Section("Learning", []), [finding, *remarks])
    parts: list[Part] = [
        "A point is a mean of participants, each of whom counts once. Bars are 95 % intervals, "
        f"drawn from {FEWEST} participants up. Signals are the participants' own, in every arm.",
        _on_roles(sample),
    ]
    parts += [_chart(sample, key) for key in keys]
    if missing := [sample.measures[key].title for key in sample.tested_keys if key not in keys]:
        parts.append(f"No run has a value of: {', '.join(missing)}.")
    if not sample.is_blinded:
        parts.append(_values(sample, list(sample.measures)))
    findings = [*on_patterns(sample), on_course(sample, lead), *on_transfer(sample, lead)]
    fed_back = [key for key in keys if sample.measures[key].is_fed_back] or keys[:1]
    regulation = " ".join(on_course(sample, key).text for key in fed_back)
    checklist = {
        "5a": (f"{regulation} Add your criterion of success.", False),
        "5b": ("See Learning. Rest before and after training is not plotted.", False),
    }
    return Topic(Section("Learning", parts), [*findings, *remarks], checklist)


def _on_roles(sample: Sample) -> str:
    """Say which runs stand for each session, and name the others."""
    sessions: dict[str, list[str]] = {}
    for session, roles in sample.judged_roles.items():
        if roles:
            runs = joined(sorted(f"{r} runs" if r else "runs without a role" for r in roles))
            sessions.setdefault(runs, []).append(session)
    judged = (f"the {runs} of session {joined(each)}" for runs, each in sessions.items())
    others = dict.fromkeys(
        f"{record.name} ({member.roles[place] or 'no role'})"
        for member in sample.analysed
        for place, record in member.runs.items()
        if place not in member.judged
    )
    left_out = f" They leave out: {listing(sorted(others))}." if others else ""
    return f"Outcomes and curves rest on {joined(judged)}.{left_out}"


def panels_of(sample: Sample, key: str) -> dict[str, list[Point]]:
    """Return the points within and across sessions, by the label of their axis."""
    places = sorted({run for member in sample.analysed for _, run in member.judged})
    panels: dict[str, list[Point]] = {
        "Run of the session": [(None, run) for run in places],
        "Session": [(session, None) for session in sample.sessions[key]],
    }
    return {x: points for x, points in panels.items() if len(points) > 1} or {
        "Session": panels["Session"]
    }


def _chart(sample: Sample, key: str) -> Chart:
    measure, sessions = sample.measures[key], sample.sessions[key]
    panels = panels_of(sample, key)
    figure, [axes] = new_figure(1, len(panels), height=2.7, sharey=True)
    rows: list[list[object]] = []
    for axis, (label, points) in zip(axes, panels.items(), strict=True):
        rows += _draw(axis, sample, measure, points)
        axis.set(xlabel=label, title="Across sessions" if label == "Session" else "Within sessions")
    axes[0].set_ylabel(f"{measure.title}\n({measure.unit})")
    figure.legend(*axes[-1].get_legend_handles_labels(), loc="outside right center")
    caption = f"Group means of {measure.title}."
    if len(panels) > 1:
        caption += (
            f" On the left, each run is averaged over up to {counted(len(sessions), 'session')}."
        )
    if group_mean(sample.analysed, measure.chance).count:
        caption += " Dashed: what a single run exceeds by chance 5 % of the time, on average."
    return Chart(f"curve-{key}", caption, figure, _COLUMNS, rows)


def _draw(
    axis: Axes, sample: Sample, measure: StudyMeasure, points: Sequence[Point]
) -> list[list[object]]:
    chances = [group_mean(sample.analysed, measure.chance, *point).value for point in points]
    rows: list[list[object]] = []
    groups = sample.groups
    for index, (name, members) in enumerate(groups.items()):
        means = [group_mean(members, measure.value, *point) for point in points]
        if members:
            draw_means(axis, name, index, 0.3 * ((index + 0.5) / len(groups) - 0.5), means)
        rows += [
            [name, session or "all", run or "all", m.count, m.value, m.low, m.high, chance]
            for (session, run), m, chance in zip(points, means, chances, strict=True)
        ]
    if any(map(math.isfinite, chances)):
        edges = [place - 0.5 for place in range(len(points) + 1)]
        axis.stairs(chances, edges, baseline=None, color=GREY, linestyle="--", label="chance")
    label_points(axis, points)
    return rows


def label_points(axis: Axes, points: Sequence[Point]) -> None:
    ticks = range(0, len(points), math.ceil(len(points) / 10))
    axis.set_xticks(ticks, [str(points[tick][0] or points[tick][1]) for tick in ticks])
    axis.set_xlim(-0.5, len(points) - 0.5)


def draw_means(axis: Axes, name: str, index: int, shift: float, means: Sequence[Mean]) -> None:
    places = [place + shift for place in range(len(means))]
    colour, marker = colour_and_marker(index)
    # The space keeps a name that starts with `_` in the legend.
    axis.plot(places, [mean.value for mean in means], color=colour, marker=marker, label=f" {name}")
    axis.vlines(places, [mean.low for mean in means], [mean.high for mean in means], color=colour)


def _values(sample: Sample, keys: Sequence[str]) -> Table:
    rows = [
        [member.id, member.group, session, place, record.name]
        + [sample.measures[key].value(results_of(record)) for key in keys]
        + [member.roles[session, place], int((session, place) in member.judged)]
        for member in sample.analysed
        for (session, place), record in member.runs.items()
    ]
    columns = ["participant", "group", "session", "place", "run", *keys, "role", "judged"]
    return Table("runs", "Every run's values, for your own models.", columns, rows, is_shown=False)
