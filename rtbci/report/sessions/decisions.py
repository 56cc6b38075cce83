"""How trials ended, and when the outputs were on."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rtbci.analysis.learning.records import RunRecord
from rtbci.report.page import Chart, Section, Table
from rtbci.report.sessions.names import run_names
from rtbci.report.style import (
    GREY,
    ORANGE,
    PALE,
    PURPLE,
    colour_and_marker,
    new_figure,
)
from rtbci.results.hits import find_hits
from rtbci.results.rule_findings import ENDINGS, activations
from rtbci.results.runs import JudgedRun

MOST_RUNS_DRAWN = 6
MOST_ROWS_SHOWN = 24
_CUT_SHORT = {"veto": ("x", PURPLE), "no_value": ("|", ORANGE), "stop": ("+", GREY)}

Named = Sequence[tuple[str, JudgedRun]]


def decisions_section(records: Sequence[RunRecord], runs: Sequence[JudgedRun]) -> Section:
    named = [
        (name + (" (sham)" if run.decisions.is_sham else ""), run)
        for name, run in zip(run_names(records), runs, strict=True)
        if not run.decisions.is_withheld and (run.decisions.outcomes or run.outputs)
    ]
    tables = {"Outcomes": _outcomes(named), "outputs": _outputs(named)}
    title = " and ".join(word for word, table in tables.items() if table).capitalize()
    return Section(title, [*filter(None, tables.values()), _course(named)] if named else [])


def _outcomes(named: Named) -> Table | None:
    found = [(name, hits) for name, run in named for hits in find_hits([run])]
    outcomes = list(dict.fromkeys(outcome for _, hits in found for outcome in hits.counts))
    rows = [
        [
            *(name, ", ".join(hits.phases), *map(hits.counts.get, outcomes), hits.neutral),
            *(100 * hits.rate, hits.chance and 100 * hits.chance),
        ]
        for name, hits in found
    ]
    columns = ("run", "phases", *outcomes, "without value", "hit rate (%)", "chance (%)")
    caption = (
        "The outcomes in each run. A trial also counts under “without value” if the signals that "
        "end it had no value for over half of its time."
    )
    is_short = len(rows) <= MOST_ROWS_SHOWN
    return Table("outcomes", caption, columns, rows, is_shown=is_short) if rows else None


def _outputs(named: Named) -> Table | None:
    rows = [
        [
            *(name, output, len(own), sum((row["duration"] for row in own), 0.0)),
            *(sum(row["ended_by"] == cause for row in own) for cause in ENDINGS),
            output in run.decisions.at_dose,
        ]
        for name, run in named
        for output in run.outputs
        for own in [activations(run, output)]
    ]
    columns = ("run", "output", "activations", "on (s)", *ENDINGS, "dose reached")
    causes = "; ".join(f"{cause}, {ENDINGS[cause]}" for cause in ("for", "phase", "stop"))
    caption = f"Each output's activations, and how many ended by each cause: {causes}."
    is_short = len(rows) <= MOST_ROWS_SHOWN
    return Table("outputs", caption, columns, rows, is_shown=is_short) if rows else None


def _course(named: Named) -> Chart:
    rows = [
        [name, row["onset"], row["duration"], row["output"], row["ended_by"]]
        for name, run in named
        for row in run.decisions.activations
    ] + [
        [name, trial.tick / run.protocol.update_rate, 0.0, trial.phase.name, trial.outcome]
        for name, run in named
        for trial in run.decisions.outcomes
    ]
    caption = "Each run's course. A phase's line has a mark for each outcome, and an output's a "
    caption += "bar while it was on. The phases concerned are grey."
    if len(named) > MOST_RUNS_DRAWN:
        caption += f" These are the first and last two of {len(named)} runs."
        named = [*named[:2], *named[-2:]]
    lanes = [_lanes(run) for _, run in named]
    height = sum(0.22 * len(each) + 0.45 for each in lanes) + 0.8
    ratios = [len(each) for each in lanes]
    figure, grid = new_figure(len(named), 1, height, sharex=True, height_ratios=ratios)
    keys: dict[str, Artist] = {}
    outcomes = list(dict.fromkeys(each for _, run in named for each in run.protocol.outcomes))
    for axes, (name, run), own in zip(grid.flat, named, lanes, strict=True):
        for place, (lane, is_output) in enumerate(own):
            phases = run.protocol.outputs[lane].phases if is_output else (lane,)
            spans = [
                (e["onset"], e["duration"]) for e in run.run.events if e["trial_type"] in phases
            ]
            axes.broken_barh(spans, (place - 0.4, 0.8), color=PALE, linewidth=0)
            if is_output:
                keys |= _draw_output(axes, run, lane, place)
            else:
                keys |= _draw_outcomes(axes, run, lane, place, outcomes)
        axes.set_yticks(range(len(own)), [lane[:20] for lane, _ in own])
        axes.set(ylim=(len(own) - 0.5, -0.5))
        axes.set_title(name[:60], loc="left", fontsize=9)
        axes.margins(x=0.01)
    grid[-1, 0].set_xlabel("Time in the run (s)")
    if keys:
        figure.legend(keys.values(), keys, loc="outside upper right", ncols=6)
    columns = ("run", "time (s)", "duration (s)", "output or phase", "ended by")
    return Chart("decisions", caption, figure, columns, rows)


def _lanes(run: JudgedRun) -> list[tuple[str, bool]]:
    phases = sorted({trial.phase.name for trial in run.decisions.outcomes})
    return [*((name, False) for name in phases), *((name, True) for name in run.outputs)]


def _draw_output(axes: Axes, run: JudgedRun, name: str, place: int) -> dict[str, Artist]:
    rows = activations(run, name)
    bars = [(row["onset"], row["duration"]) for row in rows]
    drawn = axes.broken_barh(bars, (place - 0.25, 0.5), color="#000000", linewidth=0.3)
    keys: dict[str, Artist] = {"on": drawn} if rows else {}
    for cause, (marker, colour) in _CUT_SHORT.items():
        if ends := [row["onset"] + row["duration"] for row in rows if row["ended_by"] == cause]:
            (keys[f"ended by {ENDINGS[cause]}"],) = axes.plot(
                ends, np.full(len(ends), place), marker, color=colour, ms=8, mew=1.8
            )
    return keys


def _draw_outcomes(
    axes: Axes, run: JudgedRun, phase: str, place: int, outcomes: Sequence[str]
) -> dict[str, Artist]:
    keys: dict[str, Artist] = {}
    own = [trial for trial in run.decisions.outcomes if trial.phase.name == phase]
    for index, outcome in enumerate(outcomes):
        if times := [t.tick / run.protocol.update_rate for t in own if t.outcome == outcome]:
            colour, marker = colour_and_marker(index)
            (keys[outcome[:20]],) = axes.plot(
                times, np.full(len(times), place), marker, color=colour, ms=5
            )
    return keys
