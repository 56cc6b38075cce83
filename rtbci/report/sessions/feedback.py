"""The course of the runs: the feedback as shown, and the participant's own signals."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from rtbci.analysis.learning.blocks import series_of, shown_levels
from rtbci.analysis.learning.records import RunRecord
from rtbci.core.sham import ShamMode
from rtbci.report.page import Chart, Part, Section, Table
from rtbci.report.sessions.names import run_names
from rtbci.report.style import (
    BLUE,
    GREY,
    VERMILION,
    colour_and_marker,
    new_figure,
)
from rtbci.results.blocks import block_means
from rtbci.results.judging import Judgement

MOST_RUNS_DRAWN = 6
FARTHEST_LEVEL = 1.5
_SHADES = ("#DDDDDD", "#F7E3B5", "#CFE8DE", "#EBD5E2")
_LINES = ((BLUE, "-"), (VERMILION, "--"), ("#000000", ":"), (GREY, "-."))


def feedback_section(records: Sequence[RunRecord], judgement: Judgement) -> Section:
    named = list(zip(run_names(records), records, strict=True))
    with_feedback = [(name, record) for name, record in named if record.summary["feedback"]]
    parts: list[Part | None] = [_blocks(judgement)]
    if with_feedback:
        parts += [_levels(with_feedback), _table(with_feedback)]
    return Section("Feedback", [part for part in parts if part])


def is_sham(record: RunRecord) -> bool:
    """Never true while the study is blinded."""
    sham = None if record.is_blinded else record.header.sham
    return sham is not None and sham.source != ShamMode.OWN


def _table(named: Sequence[tuple[str, RunRecord]]) -> Table:
    columns = ["run", "feedback", "shown (s)", "neutral (%)"]
    rows: list[list[object]] = []
    has_rewards = any("rewards" in r.summary["feedback"] and not r.is_blinded for _, r in named)
    for name, record in named:
        entry = record.summary["feedback"]
        neutral = entry["neutral_share"] and 100 * entry["neutral_share"]
        rows.append([name, entry["name"], entry["shown_seconds"], neutral])
        if has_rewards:
            rows[-1] += [entry.get("rewards"), entry.get("rewarded_seconds")]
    columns += ["rewards", "rewarded (s)"] if has_rewards else []
    caption = "How long the feedback was shown, and how much of that it stood neutral."
    return Table("feedback-by-run", caption, columns, rows)


def _levels(named: Sequence[tuple[str, RunRecord]]) -> Chart | None:
    runs = [(name, record, shown_levels(record)) for name, record in named]
    runs = [run for run in runs if np.isfinite(list(run[2].values())).any()]
    if not runs:
        return None
    which = ""
    if len(runs) > MOST_RUNS_DRAWN:
        which = f" These are the first and last two of {len(runs)} runs."
        runs = [*runs[:2], *runs[-2:]]
    figure, grid = new_figure(len(runs), 1, height=1.35 * len(runs) + 0.8, sharex=True)
    rows: list[list[object]] = []
    keys, shades = dict[str, Artist](), dict[str, str]()
    styles: dict[str, tuple[str, str]] = {}
    for axes, (name, record, levels) in zip(grid.flat, runs, strict=True):
        run = series_of(record).run
        signals = record.protocol.feedback[record.summary["feedback"]["name"]].axes()
        is_shown = np.isfinite(list(levels.values())).any(axis=0)
        phases = set(np.array(run.phase)[is_shown].tolist())
        for event in run.events:
            if (phase := event["trial_type"]) in phases:
                shade = shades.setdefault(phase, _SHADES[len(shades) % len(_SHADES)])
                end = event["onset"] + event["duration"]
                keys[f"phase {phase[:20]}"] = axes.axvspan(event["onset"], end, color=shade, lw=0)
        for axis, values in levels.items():
            # One legend serves all runs, so a line looks the same in each, whatever its place.
            label = f"{axis}: {signals[axis].signal[:24]}"
            colour, dashes = styles.setdefault(label, _LINES[len(styles) % len(_LINES)])
            cut = np.clip(values, -FARTHEST_LEVEL, FARTHEST_LEVEL)
            (line,) = axes.plot(run.time, cut, color=colour, linestyle=dashes, linewidth=1)
            keys[label] = line
            ticks = np.flatnonzero(np.isfinite(values)).tolist()
            rows += [[name, axis, run.time[i], run.phase[i], values[i]] for i in ticks]
        _frame_levels(axes, name[:60] + (" (sham)" if is_sham(record) else ""))
    grid[-1, 0].set_xlabel("Time in the run (s)")
    figure.legend(keys.values(), keys, loc="outside upper right", ncols=6)
    was_presented = all(record.was_presented for _, record, _ in runs)
    how = "shown" if was_presented else "computed for the display"
    caption = (
        f"The feedback as {how}: 0 is the start and "
        f"1 the target, cut at ±{FARTHEST_LEVEL}. In a shaded phase without a line it was neutral "
        f"or not yet on the screen.{which}"
    )
    columns = ("run", "axis", "time (s)", "phase", "level")
    return Chart("feedback-as-shown", caption, figure, columns, rows)


def _frame_levels(axes: Axes, title: str) -> None:
    for level in (0, 1):
        axes.axhline(level, color=GREY, linewidth=0.5)
    axes.set(ylim=(-1.6, 1.6), yticks=(-1, 0, 1), ylabel="Level")
    axes.margins(x=0.01)
    axes.set_title(title, loc="left", fontsize=9)


def _blocks(judgement: Judgement) -> Chart | None:
    """Draw the blocks if one run is judged. Several have their learning curves."""
    judged = [each for each in judgement.runs if not each.is_left_out] or judgement.runs
    if len(judged) > 1:
        return None
    run, drivers = judged[0], judgement.drivers
    if run.decisions.is_withheld and run.has_open_phases:
        return None  # only in a real arm does the signal explain when each block ended
    means = {d.column: blocks for d in drivers if (blocks := block_means(run, d.column))}
    if not means:
        return None
    figure, grid = new_figure(len(means), 1, height=1.8 * len(means) + 0.7, sharex=True)
    found = {block.phase for blocks in means.values() for block in blocks}
    phases = sorted(found, key=lambda phase: (phase not in drivers[0].directions, phase))
    keys, about = {}, {driver.column: driver.about for driver in drivers}
    for axes, (column, blocks) in zip(grid.flat, means.items(), strict=True):
        scale = about[column].shown_scale
        for index, phase in enumerate(phases):
            points = np.array([(b.onset, scale * b.mean) for b in blocks if b.phase == phase])
            colour, marker = colour_and_marker(index)
            (keys[phase[:20]],) = axes.plot(*points.reshape(-1, 2).T, marker, color=colour, ms=5)
        axes.set_ylabel(f"{column[:24]}\n({about[column].shown_unit})")
    grid[-1, 0].set_xlabel("Start of the block (s)")
    figure.legend(keys.values(), keys, loc="outside upper right", ncols=6)
    rows = [[column, b.phase, b.onset, b.mean] for column, each in means.items() for b in each]
    caption = (
        "The participant's own feedback signal, averaged over each block. The signal lags behind "
        "the brain, so each block is shifted by that lag."
    )
    return Chart("block-means", caption, figure, ("signal", "phase", "onset (s)", "mean"), rows)
