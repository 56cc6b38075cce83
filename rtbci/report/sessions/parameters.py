"""The participant's parameters, and how they changed over trials, runs and sessions."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from matplotlib.axes import Axes

from rtbci.analysis.learning.records import RunRecord
from rtbci.protocol.parameters import as_data
from rtbci.report.page import Chart, Part, Section, Table
from rtbci.report.sessions.names import run_names, session_name
from rtbci.report.style import BLUE, GREEN, GREY, PALE, PURPLE, VERMILION, new_figure
from rtbci.results.parameters import Step, history_of, shown
from rtbci.results.runs import JudgedRun, session_places

MOST_CHARTED = 6
MOST_ROWS_SHOWN = 12
MOST_SESSIONS_NAMED = 12
_CAUSES = {
    "operator": ("changed by the operator", "D", VERMILION),
    "set": ("set between runs", "s", PURPLE),
    "measure": ("measured", "^", GREEN),
}


def parameters_section(records: Sequence[RunRecord], runs: Sequence[JudgedRun]) -> Section:
    if not (steps := list(history_of(runs))):
        return Section("Parameters", [])
    names = run_names(records)
    by_name: dict[str, list[Step]] = {}
    for step in steps:
        by_name.setdefault(step.name, []).append(step)
    rows = [
        [name, shown(runs, own[0]), shown(runs, own[-1]), changes, each.about or each.range or ""]
        for name, own in by_name.items()
        for each in [runs[own[-1].run].protocol.parameters[name]]
        for changes in [sum(step.cause != "start" for step in own)]
    ]
    columns = ("parameter", "at first", "at last", "changes", "about")
    parts: list[Part] = [Table("parameters", "This participant's settings.", columns, rows)]
    if chart := _history(records, runs, by_name):
        parts.append(chart)
    rows = [
        [names[s.run], _seconds(runs, s), s.name, shown(runs, s), _CAUSES[s.cause][0]]
        for s in steps
        if s.cause in _CAUSES
    ]
    if rows:
        columns = ("run", "time (s)", "parameter", "new value", "cause")
        caption, is_short = (
            "Each change, except the steps of a staircase.",
            len(rows) <= MOST_ROWS_SHOWN,
        )
        parts.append(Table("parameter-changes", caption, columns, rows, is_shown=is_short))
    return Section("Parameters", parts)


def _seconds(runs: Sequence[JudgedRun], step: Step) -> float:
    return step.tick / runs[step.run].protocol.update_rate


def _trial_starts(run: JudgedRun) -> list[float]:
    """A recording's markers number no trials, and each of its phases then counts as one."""
    events = reversed(run.run.events)
    return sorted(
        {event.get("trial") or -n: event["onset"] for n, event in enumerate(events)}.values()
    )


def _history(
    records: Sequence[RunRecord], runs: Sequence[JudgedRun], by_name: dict[str, list[Step]]
) -> Chart | None:
    changed = {
        name: own
        for name, own in by_name.items()
        if any(step.cause != "start" for step in own)
        and all(isinstance(as_data(step.value), float) for step in own)
    }
    if not changed:
        return None
    starts = [_trial_starts(run) for run in runs]
    firsts = [0, *accumulate(map(len, starts))]

    def trial(step: Step) -> float:
        ends = [*starts[step.run], records[step.run].summary["run"]["duration"]]
        return firsts[step.run] + float(np.interp(_seconds(runs, step), ends, range(len(ends))))

    drawn = dict(list(changed.items())[:MOST_CHARTED])
    figure, grid = new_figure(len(drawn), 1, height=1.5 * len(drawn) + 0.9, sharex=True)
    keys = {}
    for axes, (name, own) in zip(grid.flat, drawn.items(), strict=True):
        texts = [shown(runs, step).partition(" ") for step in own]
        x, y = [trial(step) for step in own], [float(number) for number, *_ in texts]
        axes.step([*x, firsts[-1]], [*y, y[-1]], where="post", color=BLUE, linewidth=1.3)
        for cause, (label, marker, colour) in _CAUSES.items():
            if at := [(x[i], y[i]) for i, step in enumerate(own) if step.cause == cause]:
                (keys[label],) = axes.plot(*zip(*at, strict=True), marker, color=colour, ms=5)
        axes.set_ylabel(name[:24] + (f" ({texts[-1][2]})" if texts[-1][2] else ""))
        _mark_runs(axes, records, runs, firsts, is_named=axes is grid[0, 0])
    grid[-1, 0].set_xlabel("Trials so far")
    if keys:
        figure.legend(keys.values(), keys, loc="outside upper right", ncols=3)
    names = run_names(records)
    rows = [
        [name, names[s.run], _seconds(runs, s), trial(s), as_data(s.value), s.cause]
        for name, own in changed.items()
        for s in own
    ]
    caption = "Each parameter that changed. Pale lines part the runs, and dark ones the sessions."
    columns = ("parameter", "run", "time (s)", "trials so far", "value", "cause")
    return Chart("parameter-history", caption, figure, columns, rows)


def _mark_runs(
    axes: Axes,
    records: Sequence[RunRecord],
    runs: Sequence[JudgedRun],
    firsts: Sequence[int],
    is_named: bool,
) -> None:
    places = session_places(runs)
    axes.set_xlim(0, max(firsts[-1], 1))
    for index, first in enumerate(firsts[:-1]):
        is_new = index == 0 or places[index] != places[index - 1]
        if index:
            axes.axvline(first, color=GREY if is_new else PALE, linewidth=0.8, zorder=0)
        if is_new and is_named and 0 < places[-1] < MOST_SESSIONS_NAMED:
            name = f" {session_name(records[index])[:10]}"
            axes.text(first, 1.02, name, transform=axes.get_xaxis_transform(), color=GREY)
