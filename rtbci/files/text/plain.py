"""Reads a table in no program's format: a row for each sample, and a header that names columns."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from rtbci.arrays import Floats
from rtbci.columns import is_body_signal, role_of
from rtbci.errors import InputError
from rtbci.files.hints import Hints
from rtbci.files.limits import check_channels
from rtbci.files.recording import Recording
from rtbci.files.table_numbers import is_missing
from rtbci.files.text.plain_times import place_rows
from rtbci.files.text.survey import Content, Survey
from rtbci.files.text.table import TableLayout, TextTable, event_name, from_table
from rtbci.files.triggers import column_markers
from rtbci.messages import Marker

Use = Literal["channel", "time", "counter", "trigger", "cue", "none"]

_CUE = re.compile(
    r"(?:label|class|target|condition|cue|task|state|phase|direction|annotation|trial.?type)s?"
    r"(?:.?(?:id|code|name))?"
)
_BOOKKEEPING = re.compile(
    r"(?:remark|comment|note|trial|epoch|block|run|session|subject|participant|file|row|id|date)s?"
    r"(?:.?(?:id|no|nr|number|name|index))?|unnamed: \d+|sampl\w*.?(?:rate|frequency)|"
)
_TIME = re.compile(r"t|sec(?:ond)?s|date.?time|elapsed(?:.?time)?")
_ROW_NUMBER = re.compile(r"samples?|index")


def read_plain_table(path: Path, survey: Survey, hints: Hints) -> Recording:
    is_named = any(survey.names)
    uses = [
        use_of(name, content) if is_named else "channel"
        for name, content in zip(survey.names, survey.contents, strict=True)
    ]

    def columns(*wanted: Use) -> list[int]:
        return [column for column, use in enumerate(uses) if use in wanted]

    channels, events = columns("channel"), columns("trigger", "cue")
    if not channels:
        raise InputError(
            f"{path}: no column of this table is named like a channel and holds numbers. "
            "Give a table with a row for each sample and a column for each electrode."
        )
    check_channels(path, len(channels))
    clocks = [i for i in columns("time", "counter") if survey.contents[i] == "number"]
    numbers = [*channels, *clocks]
    layout = TableLayout(
        first_line=survey.first_line,
        delimiter=survey.delimiter,
        fewest_cells=max(numbers) + 1,
        most_cells=len(uses),
        numbers=numbers,
        events=events,
        keeps_changes=True,
    )
    table = TextTable(path, layout)
    values = {column: table.column(numbers.index(column)) for column in clocks}
    times, counters = columns("time"), columns("counter")
    rate, stamps, seconds = place_rows(table, survey, times, counters, values, hints)

    found = {
        survey.names[column]: _markers(table, n, survey.names[column], uses[column], stamps)
        for n, column in enumerate(events)
    }
    is_one_column = sum(map(bool, found.values())) == 1
    markers = [
        marker if is_one_column else Marker(marker.time, f"{name}/{marker.name}")
        for name, of_column in found.items()
        for marker in of_column
    ]
    labels, units = [survey.names[i] for i in channels], [survey.units[i] for i in channels]
    return replace(
        from_table(table, range(len(channels)), labels, rate, stamps, markers, units),
        sender_stamps=seconds,
        # Without times, the counter has placed the rows already.
        counters={} if seconds is None else {survey.names[i]: values[i] for i in counters},
    )


def use_of(name: str, content: Content) -> Use:
    """Return what is made of a column with this name."""
    role, lower = role_of(name), name.casefold()
    if content == "nothing" or _BOOKKEEPING.fullmatch(lower):
        return "none"
    if role == "time" or _TIME.fullmatch(lower):
        return "time"
    if role == "trigger":
        return "trigger"
    if _CUE.fullmatch(lower):
        return "cue"
    if content == "text":
        return "none" if role in ("counter", "quality") else "cue"
    if role == "counter" or _ROW_NUMBER.fullmatch(lower):
        return "counter"
    return "channel" if is_body_signal(name) else "none"


def _markers(table: TextTable, column: int, name: str, use: Use, stamps: Floats) -> list[Marker]:
    """Return a marker wherever the event column with this number changes."""
    changes: list[tuple[int, str]] = []
    for event in table.events:
        value = "" if is_missing(event.cells[column]) else event_name(event.cells[column])
        if not changes or value != changes[-1][1]:
            changes.append((event.row, value))
    if len(changes) == 1:  # such as a participant's name in every row
        return []
    if use == "trigger":
        with suppress(ValueError):  # it may hold words
            codes = [float(value or 0) for _, value in changes]
            lengths = np.diff([row for row, _ in changes], append=table.length)
            return _trigger_markers(name, stamps, np.repeat(codes, lengths))
        changes = [(row, "" if value in ("0", "-0") else value) for row, value in changes]
    return [Marker(float(stamps[row]), value) for row, value in changes if value]


def _trigger_markers(name: str, stamps: Floats, codes: Floats) -> list[Marker]:
    """Unlike an amplifier's line, a table may well have a single code in its first row."""
    if codes[0] and not codes[1]:
        return column_markers(name, np.r_[stamps[0], stamps], np.r_[0, codes])
    return column_markers(name, stamps, codes)
