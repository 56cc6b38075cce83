"""The groups' learning curves, within and across sessions."""

import math
from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes

from rtbci.analysis.groups.curves import Mean, group_change, group_mean
from rtbci.analysis.groups.members import Sample
from rtbci.analysis.groups.statistics import FEWEST
from rtbci.analysis.learning.records import definition_of
from rtbci.report.page import Chart, Part, Section, Table
from rtbci.report.study.topic import Topic, with_interval
from rtbci.report.style import COLOURS, GREY, MARKERS, new_figure
from rtbci.study.measures import StudyMeasure
from rtbci.wording import counted, show

_Point = tuple[str | None, int | None]  # a session, or a run's place in any session
_COLUMNS = ["group", "session", "run", "participants", "mean", "low", "high", "chance"]


def learning(sample: Sample) -> Topic:
    keys = [k for k, m in sample.measures.items() if group_mean(sample.analysed, m.value).count]
    if not keys:
        finding = "No complete run has a value of the feedback signal, or of any other measure."
        return Topic(Section("Learning", []), [finding])
    parts: list[Part] = [
        "A point is a mean of participants, each of whom counts once. Bars are 95 % intervals, "
        f"drawn from {FEWEST} participants up. Signals are the participants' own, in every arm."
    ]
    parts += [_chart(sample, key) for key in keys]
    if missing := [measure.title for key, measure in sample.measures.items() if key not in keys]:
        parts.append(f"No run has a value of: {', '.join(missing)}.")
    if not sample.is_blinded:
        parts.append(_values(sample, keys))
    declared = sample.study.design.outcome if sample.study else None
    lead = declared.measure if declared and declared.measure in keys else keys[0]
    findings = list(_describe(sample, lead))
    fed_back = [key for key in keys if sample.measures[key].is_fed_back] or keys[:1]
    regulation = " ".join(text for key in fed_back for text in _describe(sample, key))
    checklist = {
        "5a": (f"{regulation} Add your criterion of success.", False),
        "5b": ("See Learning. Rest before and after training is not plotted.", False),
    }
    return Topic(Section("Learning", parts), findings, checklist)


def _describe(sample: Sample, key: str) -> Iterator[str]:
    measure = sample.measures[key]
    sessions = [
        s for s in sample.sessions[key] if group_mean(sample.analysed, measure.value, s).count
    ]
    first, last, texts = sessions[0], sessions[-1], []
    for name, members in sample.groups.items():
        if first == last:
            mean = group_mean(members, measure.value, last)
        else:
            mean = group_change(members, measure.value, first, last)
        if mean.count:
            text = with_interval(mean.value, mean.low, mean.high)
            texts.append(f"{name} {text}, n = {mean.count}")
    what = f"Change in {measure.title} from session {first} to {last}"
    if first == last:
        chance = group_mean(sample.analysed, measure.chance, last)
        what = f"Mean {measure.title} in session {last}"
        what += f", where one run's chance level is {show(chance.value)}" if chance.count else ""
    if texts:
        ways = {definition_of(sample.protocols[s], measure.signal) for s in (first, last)}
        caveat = " These sessions computed it differently, which can itself make a change."
        yield f"{what}: {'; '.join(texts)}.{caveat if len(ways) > 1 else ''}"


def _chart(sample: Sample, key: str) -> Chart:
    measure, sessions = sample.measures[key], sample.sessions[key]
    last_run = max(run for member in sample.analysed for _, run in member.runs)
    panels: dict[str, list[_Point]] = {
        "Run of the session": [(None, run) for run in range(1, last_run + 1)],
        "Session": [(session, None) for session in sessions],
    }
    panels = {x: points for x, points in panels.items() if len(points) > 1} or {
        "Session": panels["Session"]
    }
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
    axis: Axes, sample: Sample, measure: StudyMeasure, points: Sequence[_Point]
) -> list[list[object]]:
    chances = [group_mean(sample.analysed, measure.chance, *point).value for point in points]
    rows: list[list[object]] = []
    groups = sample.groups
    for index, (name, members) in enumerate(groups.items()):
        means = [group_mean(members, measure.value, *point) for point in points]
        if members:
            _draw_group(axis, name, index, 0.3 * ((index + 0.5) / len(groups) - 0.5), means)
        rows += [
            [name, session or "all", run or "all", m.count, m.value, m.low, m.high, chance]
            for (session, run), m, chance in zip(points, means, chances, strict=True)
        ]
    if any(map(math.isfinite, chances)):
        edges = [place - 0.5 for place in range(len(points) + 1)]
        axis.stairs(chances, edges, baseline=None, color=GREY, linestyle="--", label="chance")
    ticks = range(0, len(points), math.ceil(len(points) / 10))
    axis.set_xticks(ticks, [str(points[tick][0] or points[tick][1]) for tick in ticks])
    axis.set_xlim(-0.5, len(points) - 0.5)
    return rows


def _draw_group(axis: Axes, name: str, index: int, shift: float, means: Sequence[Mean]) -> None:
    places = [place + shift for place in range(len(means))]
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    # The space keeps a name that starts with `_` in the legend.
    axis.plot(places, [mean.value for mean in means], color=colour, marker=marker, label=f" {name}")
    axis.vlines(places, [mean.low for mean in means], [mean.high for mean in means], color=colour)


def _values(sample: Sample, keys: Sequence[str]) -> Table:
    rows = [
        [member.id, member.group, session, place, record.name]
        + [sample.measures[key].value(record.results) for key in keys]
        for member in sample.analysed
        for (session, place), record in member.runs.items()
    ]
    columns = ["participant", "group", "session", "place", "run", *keys]
    return Table("runs", "Every run's values, for your own models.", columns, rows, is_shown=False)
