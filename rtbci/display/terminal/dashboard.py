"""The terminal's picture: what the participant would see, beside the operator's numbers."""

import math
from typing import get_args

from rich import box
from rich.align import Align
from rich.cells import cell_len
from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from rtbci.controls import Control
from rtbci.display.terminal.braille import draw_braille
from rtbci.display.view.answering import QuestionForm
from rtbci.display.view.form import accent
from rtbci.display.view.layout import caption, figure, printable
from rtbci.display.view.sequencer import View
from rtbci.feedback.shapes import BACKGROUND, GUIDE, INK, MUTED, NEUTRAL, TEAL
from rtbci.scenes import Notice, Status

NUMBERS_WIDTH = 32
MOST_ROWS = 20
SPARE_ROWS = 8  # the frame, the cue, the controls, and a few lines of messages above


def dashboard(view: View, status: Status | None, width: int, height: int) -> RenderableType:
    """Return the picture for a terminal of this many columns and lines."""
    rows = max(5, min(MOST_ROWS, height - SPARE_ROWS, (width - NUMBERS_WIDTH - 10) // 2))
    body: RenderableType
    if view.notice:
        body = _notice(view.notice)
    elif view.form:
        body = _form(view.form)
    else:
        body = grid = Table.grid(expand=True, padding=(0, 2))
        grid.add_column(ratio=1)
        grid.add_column(width=min(NUMBERS_WIDTH, width // 2))
        grid.add_row(_scene(view, rows), _numbers(status, view.phase, rows) if status else "")
    return Panel(
        body,
        box.ROUNDED,
        width=min(width, 2 * MOST_ROWS + NUMBERS_WIDTH + 16),
        padding=(0, 2),
        style=f"{INK} on {BACKGROUND}",
        border_style=GUIDE,
    )


def control_line(typed: str | None, width: int) -> Text:
    """Return the open command line, or else the hint at it."""
    if typed is None:
        hint = f" Type : and then {', '.join(get_args(Control))}"
        return Text(hint, NEUTRAL, no_wrap=True, overflow="ellipsis")
    room = max(1, width - 4)
    end = typed[-room:]
    while cell_len(end) > room:
        end = end[1:]
    return Text.assemble((" :" if end == typed else " …", TEAL), end, (" ", "reverse"))


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _centred(text: str, style: str = "") -> Text:
    return Text(printable(text), style, justify="center", overflow="fold")


def _notice(notice: Notice) -> RenderableType:
    parts = ((notice.title, f"bold {TEAL}"), (notice.text, ""), (notice.hint, MUTED))
    return Group("", *(Group(_centred(text, style), "") for text, style in parts if text))


def _form(form: QuestionForm) -> RenderableType:
    question, chosen = form.shown, f"bold {BACKGROUND} on {accent(form)}"
    # Brackets mark the choice in a terminal without colours too.
    marks = [
        Text(f"[{number}]", chosen) if index == form.chosen else Text(f" {number} ")
        for index, number in enumerate(form.numbers)
    ]
    answer: RenderableType
    if question.kind == "scale":
        low, high = question.labels
        ends = f"{question.options[0]}: {low}    {question.options[-1]}: {high}"
        answer = Group(Align.center(Text("  ").join(marks)), "", _centred(ends, MUTED))
    elif question.kind == "choice":
        rows = zip(marks, question.options, strict=True)
        answer = Align.center(Text("\n").join(m + _text(f" {option}") for m, option in rows))
    else:
        cursor = Text("" if form.is_confirmed else " ", "reverse")
        answer = Panel(Text.assemble(form.text, cursor, overflow="fold"), border_style=GUIDE)
    ask, hint = _centred(question.ask, f"bold {TEAL}"), _centred(form.hint, MUTED)
    return Group("", ask, "", answer, "", hint, "")


def _scene(view: View, rows: int) -> RenderableType:
    cue = _centred(caption(view), "bold")
    if view.text_alone:
        return Align.center(cue, vertical="middle", height=rows + 1)
    return Group(cue, Align.center(draw_braille(figure(view), rows)))


def _numbers(status: Status, phase: str, rows: int) -> RenderableType:
    clock = f"{_minutes(status.time)} / {_minutes(status.duration)}"
    heading = _two_columns()
    heading.add_row(_text(status.run, "bold"), _text(clock, MUTED))
    progress = ProgressBar(
        status.duration, status.time, style=GUIDE, complete_style=TEAL, finished_style=TEAL
    )
    values = list(status.values.items())
    shown = values if len(values) <= rows - 3 else values[: rows - 4]
    table = _two_columns()
    for name, value in shown:
        table.add_row(_text(name, MUTED), _number(value))
    if hidden := len(values) - len(shown):
        table.add_row(_text(f"and {hidden} more", NEUTRAL))
    if not values:
        table.add_row(_text("No signal values are shown", NEUTRAL))
    bar = Table.grid(expand=True)  # a bar alone does not end its line
    bar.add_row(progress)
    return Group(heading, bar, _text(phase, TEAL), "", table)


def _two_columns() -> Table:
    table = Table.grid(expand=True, padding=(0, 1))
    table.add_column(no_wrap=True, ratio=1)
    table.add_column(no_wrap=True, justify="right")
    return table


def _number(value: float) -> Text:
    if math.isnan(value):
        return Text("n/a", NEUTRAL)
    return Text(f"{value:.3f}" if value == 0 or 0.001 <= abs(value) < 1e5 else f"{value:.2e}")


def _minutes(seconds: float) -> str:
    minutes, rest = divmod(int(max(0, seconds)), 60)
    return f"{minutes}:{rest:02d}"
