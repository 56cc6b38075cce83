"""Reads a small table by the names of its columns, as scripts and spreadsheets save it.

The header may stand below a title, and the delimiter and the decimal mark are found from the
content.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtbci.arrays import Floats
from rtbci.config.text import read_text
from rtbci.errors import InputError, listing
from rtbci.files.table_numbers import find_decimal_mark, read_number

MOST_BYTES = 10_000_000
MOST_LINES_BEFORE_HEADER = 100

_DELIMITERS = ("\t", ";", ",", "|", " ")
_MOST_LINES_IN_ROW = 50
_SENTENCE = re.compile(r"\D\S* .*[^\W\d]{2}")


class Row(NamedTuple):
    line: int  # from 1
    cells: list[str]


@dataclass(frozen=True)
class NamedTable:
    path: Path
    header: Row
    rows: list[Row]
    delimiter: str

    def has(self, name: str) -> bool:
        return name_key(name) in map(name_key, self.header.cells)

    def column(self, name: str) -> int:
        found = [i for i, cell in enumerate(self.header.cells) if name_key(cell) == name_key(name)]
        if len(found) > 1:
            raise InputError(
                f"{self.path}:{self.header.line}: columns {listing(i + 1 for i in found)} "
                f"are all named {name}. Keep one of them."
            )
        return found[0]

    def numbers(self, names: Sequence[str]) -> Floats:
        """Return rows × `names`, with NaN where a cell has no value."""
        columns = [self.column(name) for name in names]
        mark = find_decimal_mark(row.cells[column] for row in self.rows for column in columns)
        # With semicolons, 1.234 may well be in the thousands.
        if mark is None and self.delimiter != ";":
            mark = "."
        values = np.empty((len(self.rows), len(columns)))
        for place, row in enumerate(self.rows):
            for index, column in enumerate(columns):
                try:
                    values[place, index] = read_number(row.cells[column], mark)
                except ValueError as error:
                    raise InputError(
                        f"{self.path}:{row.line}: in {names[index]}, {error}"
                    ) from error
        return values


def read_named_table(path: Path, names: Sequence[str], each: str) -> NamedTable:
    """Read a table of at most 10 MB that has these columns. Messages call a row one per `each`."""
    lines = read_text(path, MOST_BYTES).split("\n")
    header, delimiter = _find_header(path, lines, names, each)
    return NamedTable(path, header, _read_rows(path, lines, header, delimiter, each), delimiter)


def name_key(name: str) -> str:
    """Return a column's name in a form in which `Left M1`, `left-m1` and `left_m1` are equal."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _find_header(path: Path, lines: list[str], names: Sequence[str], each: str) -> tuple[Row, str]:
    """Return the line that has all the names, and the delimiter with which it does."""
    top = [line[: csv.field_size_limit()] for line in lines[: MOST_LINES_BEFORE_HEADER + 1]]
    candidates = [
        (Row(number, _split(line.removeprefix("#"), delimiter)), delimiter)  # NumPy writes a #
        for number, line in enumerate(top, start=1)
        for delimiter in _DELIMITERS
        if line.strip() and not line.lower().lstrip('"').startswith("sep=")
    ]
    if not candidates:
        raise InputError(f"{path}: the file is empty. Give a table with one row per {each}.")

    def missing(row: Row) -> list[str]:
        keys = set(map(name_key, row.cells))
        return [name for name in names if name_key(name) not in keys]

    if named := [candidate for candidate in candidates if not missing(candidate[0])]:
        # A title can hold the names too, among its words or even in a list.
        return min(named, key=lambda found: not _has_number_below(top, *found))
    nearest = min((row for row, _ in candidates), key=lambda row: len(missing(row)))
    raise InputError(
        f"{path}:{nearest.line}: there is no column {listing(missing(nearest))} in "
        f"'{' '.join(top[nearest.line - 1].split())[:80]}'. "
        f"Start the table with a header that names {listing(names)}."
    )


def _has_number_below(lines: list[str], header: Row, delimiter: str) -> bool:
    below = next((line for line in lines[header.line :] if re.search(r"\w", line)), "")
    return any(re.fullmatch(r"[-+\d.,eE]*\d|n/a", cell) for cell in _split(below, delimiter))


def _row_texts(lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, str]]:
    """Yield each row's line number and text. A quoted cell, as of remarks, can span lines."""
    while start < len(lines):
        line, stop = lines[start], start + 1
        opens = line.count('"') % 2 and (delimiter + line).rpartition('"')[0].endswith(delimiter)
        if opens:
            later = enumerate(lines[stop : start + _MOST_LINES_IN_ROW], stop + 1)
            stop = next((number for number, text in later if text.count('"') % 2), stop)
        yield start + 1, " ".join(lines[start:stop])
        start = stop


def _read_rows(path: Path, lines: list[str], header: Row, delimiter: str, each: str) -> list[Row]:
    """Return the rows below the header that are not blank, each with all its named cells."""
    width = 1 + max(column for column, name in enumerate(header.cells) if name)
    last_row = max((i for i, line in enumerate(lines, 1) if delimiter in line), default=0)
    rows = []
    for number, line in _row_texts(lines, header.line, delimiter):
        try:
            cells = _split(line, delimiter)
        except csv.Error as error:
            raise InputError(f"{path}:{number}: {error}. Check that this is a table.") from error
        if not any(cells) or line.startswith("# "):
            continue
        if len(cells) == 1 < width and number > last_row and _SENTENCE.match(cells[0]):
            continue  # a footnote
        if len(cells) < width or any(cells[len(header.cells) :]):
            way_out = "Give each column one cell, with n/a where there is no value."
            if delimiter == "," and len(cells) > width:
                way_out = "If the numbers have decimal commas, separate the columns with tabs."
            raise InputError(
                f"{path}:{number}: the header has {width} columns, "
                f"but this row has {len(cells)}. {way_out}"
            )
        rows.append(Row(number, cells))
    if not rows:
        raise InputError(f"{path}:{header.line}: no row follows the header. Add one per {each}.")
    return rows
