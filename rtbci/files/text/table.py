"""Parses the rows of a text recording, and makes a `Recording` of them.

Every text reader takes the same three steps. It describes its format's columns in a `TableLayout`,
parses the file into a `TextTable`, and passes that to `from_table` with the rate, the stamps and
the markers.
"""

import logging
import math
import tempfile
import weakref
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.files.description import describe_eeg
from rtbci.files.limits import check_channels, check_markers
from rtbci.files.recording import VALUES_PER_READ, Recording
from rtbci.files.table_numbers import find_decimal_mark, read_number
from rtbci.files.text.lines import TextLine, read_lines, split
from rtbci.files.timestamps import SHORTEST_GAP, SamplingRate
from rtbci.files.triggers import code_name
from rtbci.messages import Marker, Samples

ROWS_THAT_SHOW_THE_DECIMAL_MARK = 200
_SUMMARIES = {"total", "sum", "mean", "average"}  # rows that a spreadsheet adds


@dataclass(frozen=True)
class TableLayout:
    """Where a file's samples begin, how its rows are split, and which columns matter."""

    first_line: int  # of the samples
    delimiter: str
    fewest_cells: int
    most_cells: int
    numbers: Sequence[int]  # the columns to keep
    events: Sequence[int] = ()  # columns of any text, which are empty or 0 in most rows
    keeps_changes: bool = False  # the events hold their value, so only a change is an event


class EventRow(NamedTuple):
    """A row in which some event column is neither empty nor 0, or in which one changes."""

    row: int  # from 0
    line: int
    cells: list[str]  # those of `TableLayout.events`


class TextTable:
    """A file's numbers, with a row for each sample and a column for each of `layout.numbers`.

    Parsing text is slow, and a long recording may not fit in memory. So the file is parsed once,
    into a temporary file of float64, from which any rows can then be read quickly.
    """

    def __init__(self, path: Path, layout: TableLayout) -> None:
        check_channels(path, len(layout.numbers))
        self.path, self.length = path, 0
        self.events: list[EventRow] = []
        self._width = len(layout.numbers)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the table)
        weakref.finalize(self, self._file.close)
        before: list[str] = []
        for line, numbers, events in _parse_rows(path, layout):
            is_filled = any(cell not in ("", "0", "0.0") for cell in events)
            if events != before if layout.keeps_changes else is_filled:
                before = events
                self.events.append(EventRow(self.length, line.number, events))
                check_markers(path, len(self.events))
            self._file.write(array("d", numbers))
            self.length += 1
        if self.length == 0:
            raise InputError(f"{path}: the file holds no samples. Copy or export it again.")

    def rows(self, start: int, stop: int) -> Floats:
        rows = np.empty((stop - start, self._width))
        self._file.seek(start * self._width * rows.itemsize)
        self._file.readinto(rows.data)
        return rows

    def column(self, index: int) -> Floats:
        step = VALUES_PER_READ // self._width
        return np.concatenate(
            [
                self.rows(start, min(start + step, self.length))[:, index].copy()
                for start in range(0, self.length, step)
            ]
        )


def _parse_rows(
    path: Path, layout: TableLayout
) -> Iterator[tuple[TextLine, list[float], list[str]]]:
    def lines() -> Iterator[TextLine]:
        return (line for line in read_lines(path) if line.number >= layout.first_line)

    mark = find_decimal_mark(
        cell.strip()
        for line in islice(lines(), ROWS_THAT_SHOW_THE_DECIMAL_MARK)
        for cell in split(line.text, layout.delimiter)[: max(layout.numbers) + 1]
    )
    if mark is None and layout.delimiter != ";":  # with semicolons, 1.234 may be in the thousands
        mark = "."
    for line in lines():
        cells = split(line.text, layout.delimiter)
        if cells and cells[0].strip().casefold() in _SUMMARIES:
            logging.getLogger("rtbci").warning(
                f"{path}:{line.number}: this row is a summary, and no sample. It is left out."
            )
            continue
        try:
            _check_width(cells, layout, line.is_ended)
            numbers = _read_numbers(cells, layout.numbers, mark)
        except ValueError as error:
            if line.is_ended:
                raise InputError(f"{path}:{line.number}: {error}") from error
            logging.getLogger("rtbci").warning(
                f"{path}:{line.number}: the file is incomplete. Using the rows before this line."
            )
            return
        yield line, numbers, [cells[i].strip() if i < len(cells) else "" for i in layout.events]


def _check_width(cells: list[str], layout: TableLayout, is_ended: bool) -> None:
    if len(cells) < layout.fewest_cells or not (is_ended or cells[layout.fewest_cells - 1].strip()):
        raise ValueError(
            f"this row has {len(cells)} cells, where {layout.fewest_cells} are expected. "
            "Complete or remove the line."
        )
    if any(map(str.strip, cells[layout.most_cells :])):
        raise ValueError(
            f"this row has {len(cells)} cells, where {layout.most_cells} are expected. Correct "
            "the line. If the numbers have decimal commas, separate the columns with tabs."
        )


def _read_numbers(cells: list[str], columns: Sequence[int], mark: str | None) -> list[float]:
    if mark == ".":  # nearly every row takes this quick way
        with suppress(ValueError):
            numbers = [float(cells[column]) for column in columns]
            if math.isfinite(sum(numbers)):
                return numbers
    numbers = []
    for column in columns:
        try:
            numbers.append(read_number(cells[column].strip(), mark))
        except ValueError as error:
            raise ValueError(f"in column {column + 1}, {error}") from error
    return numbers


class TextHeader(NamedTuple):
    """The line that names a file's columns."""

    line: TextLine
    delimiter: str
    names: list[str]

    def columns(self, start: str) -> list[int]:
        """Return the columns whose names begin with `start`, in any letter case."""
        return [i for i, name in enumerate(self.names) if name.casefold().startswith(start)]


def from_table(
    table: TextTable,
    columns: Sequence[int],
    labels: Sequence[str],
    rate: SamplingRate,
    stamps: Floats,
    markers: Iterable[Marker],
    units: Sequence[str] = (),
) -> Recording:
    """Make a recording of a table's `columns`. Without `units` they are taken as µV."""
    blank, picked = [""] * len(labels), list(columns)
    info = describe_eeg(table.path.name, labels, units or blank, blank, rate.hertz, "float64")
    stamps.flags.writeable = False  # chunks are views of these
    return Recording(
        path=table.path,
        info=replace(info, max_step=max(SHORTEST_GAP, 1.5 / rate.hertz)),
        samples=table.length,
        markers=tuple(sorted(markers, key=lambda marker: marker.time)),
        read=lambda start, stop: Samples(
            stamps[start:stop], table.rows(start, stop).take(picked, axis=1)
        ),
        rate_origin=rate.origin,
    )


def row_markers(table: TextTable, stamps: Floats, column_names: Sequence[str]) -> list[Marker]:
    """Return a marker for each event cell that is not 0, with its column's name if need be."""
    prefixes = [f"{name}/" for name in column_names] if len(column_names) > 1 else [""]
    return [
        Marker(float(stamps[event.row]), prefix + name)
        for event in table.events
        for prefix, name in zip(prefixes, map(event_name, event.cells), strict=True)
        if name not in ("", "0", "-0", "nan")
    ]


def event_name(cell: str) -> str:
    """Spell `1`, `1.000`, `1,0` and `[1]` alike, and leave words as they are."""
    with suppress(ValueError):
        if "_" not in cell:
            return code_name(float(cell.strip("[]").replace(",", ".")))
    return cell
