"""The page and the terminal's table of `rtbci compare`."""

import math
import textwrap
from collections.abc import Iterator

from rich.cells import cell_len

from rtbci.report.page import Chart, Page, Part, Section, Table
from rtbci.report.style import colour_and_marker, new_figure
from rtbci.results.comparison import ANSWERS, CAUTIONS, TOPICS, Comparison, Row, ValueResult
from rtbci.wording import counted, joined, show

MOST_PANELS = 9
PANELS_ACROSS = 3
LONGEST_LABEL = 16  # of a value, under a panel or over a column in the terminal
POOLING = (
    "Counts and times are added over a run's parts and repeats, and other numbers are averaged. "
    "A signal's mean is over the ticks of a phase that have a value, allowing for its lag."
)
_FROM_ZERO = ("outcomes", "rewards", "outputs", "accuracy")  # a cut axis would inflate a difference

Numbers = dict[Row, list[float | None]]


def make_page(comparison: Comparison) -> Page:
    """Make it inside `house_style`."""
    name, results, differing = comparison.parameter, comparison.results, comparison.differing
    same = {row: cells for row, cells in comparison.table.items() if row not in differing}
    changed: list[Part] = []
    if differing:
        caption = f"The results that depend on {name}. {POOLING}"
        changed = [_chart(comparison), _table("differences", caption, comparison, differing)]
    caption = f"The results that {name} does not change."
    verdicts = Table(
        "verdicts",
        "The verdicts for each value, as a report on its runs would give them.",
        ["Question", *(each.value for each in results)],
        [[title, *(each.answer(code) for each in results)] for code, title in ANSWERS.items()],
    )
    sections = [
        Section("What differs", changed),
        Section("Verdicts", [verdicts, *(p for each in results for p in _in_words(name, each))]),
        Section("What is the same", [_table("same", caption, comparison, same)] if same else []),
        Section("Recordings", [comparison.recordings]),
    ]
    recordings = counted(len(comparison.recordings), "recording")
    subtitle = f"Protocol {comparison.protocol}. {recordings}, replayed with each value."
    return Page(f"{name}: {len(results)} values compared", subtitle, findings(comparison), sections)


def findings(comparison: Comparison) -> list[str]:
    name, results = comparison.parameter, comparison.results
    failed = [
        f"With {name} = {e.value} the replay failed: {e.failure}" for e in results if e.failure
    ]
    differing, total = len(comparison.differing), len(comparison.table)
    extent = f"{name} changes {differing} of the {total} results."
    if not differing:
        extent = f"No result differs between the values of {name}. Check that these runs use it."
    warned: dict[str, list[str]] = {}
    for each in results:
        for text in (warning.text for warning in each.verdict.leading_warnings):
            warned.setdefault(text, []).append(each.value)
    warnings = [
        text if len(values) == len(results) else f"With {name} = {joined(values)}: {text}"
        for text, values in warned.items()
    ]
    is_comparable = len(results) - len(failed) > 1
    return [*failed, *warnings, *[extent] * is_comparable, *CAUTIONS, *comparison.remarks]


def table_lines(comparison: Comparison) -> Iterator[str]:
    """Yield the results that differ and the verdicts, with a column for each value."""
    rows = [[comparison.parameter, *_labels(comparison)]]
    run = None
    for row, cells in comparison.differing.items():
        if row.run != run:
            rows.append([f"Run {(run := row.run)}"])
        rows.append([f"  {row.title}", *map(show, cells)])
    rows.append(["Verdict"])
    for code, title in ANSWERS.items():
        rows.append([f"  {title}", *(each.answer(code) for each in comparison.results)])
    widths = [max(cell_len(r[i]) for r in rows if i < len(r)) for i in range(len(rows[0]))]
    for texts in rows:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(texts, widths, strict=False)]
        others = (gap + text for gap, text in zip(gaps[1:], texts[1:], strict=True))
        yield "   ".join([texts[0] + gaps[0], *others]).rstrip()


def _labels(comparison: Comparison) -> list[str]:
    """Values that are cut short could look alike, so they get the numbers of their folders."""
    values = [each.value for each in comparison.results]
    if max(map(len, values)) <= LONGEST_LABEL:
        return values
    cut = (v if len(v) <= LONGEST_LABEL else f"{v[: LONGEST_LABEL - 1]}…" for v in values)
    return [f"{number}: {value}" for number, value in enumerate(cut, start=1)]


def _in_words(name: str, result: ValueResult) -> list[Part]:
    texts = [finding.headline or finding.text for finding in result.verdict.findings]
    return [
        f"With {name} = {result.value}, in the folder {result.folder}:",
        texts or [result.failure],
    ]


def _table(name: str, caption: str, comparison: Comparison, numbers: Numbers) -> Table:
    columns = ["Run", "Result", *(each.value for each in comparison.results)]
    return Table(name, caption, columns, [[r.run, r.title, *cells] for r, cells in numbers.items()])


def _chart(comparison: Comparison) -> Chart:
    table, labels = comparison.table, _labels(comparison)
    quantities = list(dict.fromkeys(row[:3] for row in comparison.differing))
    drawn = sorted(quantities, key=lambda each: TOPICS.index(each[1]))[:MOST_PANELS]
    across = min(len(drawn), 2 if len(drawn) == 4 else PANELS_ACROSS)
    down = math.ceil(len(drawn) / across)
    figure, axes = new_figure(down, across, height=2.7 * down)
    groups = list(dict.fromkeys(row.group for row in table if row[:3] in drawn))
    is_crowded = sum(len(label) + 2 for label in labels) > 90 / across
    for panel, quantity in zip(axes.flat, drawn, strict=False):
        rows = [row for row in table if row[:3] == quantity]
        lines = []
        for row in rows:
            numbers = [math.nan if cell is None else cell for cell in table[row]]
            colour, marker = colour_and_marker(groups.index(row.group))  # alike in every panel
            lines += panel.plot(numbers, color=colour, marker=marker, linewidth=1)
        panel.set_title(f"Run {quantity[0]}\n{textwrap.fill(quantity[2], 96 // across)}")
        tilt = {"rotation": 40, "ha": "right"} if is_crowded else {}
        panel.set_xticks(range(len(labels)), labels, **tilt)
        panel.set(xlabel=comparison.parameter, xlim=(-0.4, len(labels) - 0.6))
        if all(isinstance(cell, int) for row in rows for cell in table[row]):
            panel.yaxis.get_major_locator().set_params(integer=True)
        if rows[0].topic in _FROM_ZERO:
            top = 1.05 * max(1, *(cell or 0 for row in rows for cell in table[row]))
            panel.set_ylim(-0.04 * top, top)
        if rows[0].group:
            panel.legend(lines, [row.group for row in rows], fontsize=8)
    for panel in axes.flat[len(drawn) :]:
        panel.set_visible(False)
    caption = f"Results against {comparison.parameter}, whose values are evenly spaced as given."
    if len(quantities) > len(drawn):
        caption += f" The table has {len(quantities) - len(drawn)} more quantities."
    shown = _table("", "", comparison, {r: n for r, n in table.items() if r[:3] in drawn})
    return Chart("comparison", caption, figure, shown.columns, shown.rows)
