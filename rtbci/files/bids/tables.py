"""Reads a BIDS table, also one that a spreadsheet or an editor has saved in its own way."""

import csv
import logging
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from rtbci.config.text import read_text
from rtbci.errors import InputError, listing
from rtbci.files.table_numbers import find_decimal_mark, read_number

MOST_BYTES = 20_000_000
MOST_LINES_BEFORE_HEADER = 100

_DELIMITERS = ("\t", ";", ",", "|", " ")
_NO_VALUE = ("", "n/a", "#n/a")
_QUOTED = re.compile(r"['‘’“”\"]([^'‘’“”\"]*)['‘’“”\"]")
_TWO_WORDS = re.compile(r"(trial|participant|acq|event)[ .-]?(type|id|time|kind)")
_IN_SECONDS = re.compile(r"(onset|duration)[ _]?[(\[]?(?:s|secs?|seconds)[)\]]?")


class Row(NamedTuple):
    line: int  # from 1
    cells: dict[str, str]  # by their column's name in lower case, without the empty ones


@dataclass(frozen=True)
class Table:
    path: Path
    delimiter: str
    columns: list[str]
    rows: list[Row]

    def numbers(self, *columns: str) -> list[list[float]]:
        """Return each row's numbers in `columns`, with NaN where it has none."""
        marks = {column: self._decimal_mark(column, columns) for column in columns}
        return [[self._number(row, name, marks[name]) for name in columns] for row in self.rows]

    def _decimal_mark(self, column: str, columns: Sequence[str]) -> str | None:
        """Go by the column's own cells, and then by the other columns of numbers."""
        own = [row.cells[column] for row in self.rows if row.cells.get(column, "0") != "0"]
        others = (row.cells.get(name, "") for row in self.rows for name in columns)
        if mark := find_decimal_mark(chain(own, others)):
            return mark
        # Thousands separators would not be in every cell.
        marks = (mark for mark in ".," if all(mark in cell for cell in own))
        return next(marks, None if self.delimiter == ";" else ".")

    def _number(self, row: Row, column: str, mark: str | None) -> float:
        try:
            return read_number(row.cells.get(column, ""), mark)
        except ValueError as error:
            raise InputError(f"{self.path}:{row.line}: in {column}, {error}") from error


def read_table(path: Path, required: str) -> Table:
    """Read the table whose header has the column `required`. An empty file has no rows."""
    text = unicodedata.normalize("NFC", read_text(path, MOST_BYTES))
    lines = text.translate({0xA0: " ", 0x1A: None, 0x200B: None, 0xFEFF: None}).split("\n")
    if not any(map(str.strip, lines)):
        return Table(path, "\t", [], [])
    above, delimiter, columns = _find_header(path, lines, required)
    if twice := sorted({name for name in columns if name and columns.count(name) > 1}):
        raise InputError(f"{path}:{above}: two columns are named {listing(twice)}. Keep one.")
    rows, short = [], []
    for number, cells in _split(lines[above:], delimiter):
        if not any(cells) or cells[0].startswith("# ") or list(map(_key, cells)) == columns:
            continue
        if any(cells[len(columns) :]):
            raise InputError(
                f"{path}:{above + number}: the header has {len(columns)} columns, but this row "
                f"has {len(cells)}. Separate the columns with tabs, and give each one cell."
            )
        if any(columns[len(cells) :]):
            short.append(above + number)
        named = zip(columns, cells, strict=False)
        if kept := {key: cell for key, cell in named if key and cell.casefold() not in _NO_VALUE}:
            rows.append(Row(above + number, kept))
    if short:
        logging.getLogger("rtbci").warning(
            f"{path}:{short[0]}: this row has fewer cells than the header, so its last ones are "
            "taken as n/a. If it was cut short or a tab is missing, complete it."
        )
    return Table(path, delimiter, columns, rows)


def keyword(cell: str) -> str:
    """Return a word such as a status in one spelling: `Bad.` is `bad`."""
    return unicodedata.normalize("NFKC", cell).casefold().rstrip(".")


def _find_header(path: Path, lines: list[str], required: str) -> tuple[int, str, list[str]]:
    """Return the header's line number, its delimiter and its names."""
    top = [line[: csv.field_size_limit()] for line in lines[: MOST_LINES_BEFORE_HEADER + 1]]
    for delimiters in (_DELIMITERS[:-1], _DELIMITERS[-1:]):  # a title may have the word in it too
        for number, line in enumerate(top, start=1):
            for delimiter in sorted(delimiters, key=lambda each: each not in line):
                names = [_key(cell) for _, row in _split([line], delimiter) for cell in row]
                if required in names:
                    return number, delimiter, names
    raise InputError(
        f"{path}: there is no column `{required}`. Start the table with a header that names it, "
        "with tabs between the columns."
    )


def _split(lines: Sequence[str], delimiter: str) -> list[tuple[int, list[str]]]:
    """Return each row's line number and cells."""
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    reader = csv.reader(
        (f"{line.rstrip(' ')}\n" for line in lines),
        delimiter=delimiter,
        skipinitialspace=True,
        strict=True,
    )
    try:
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error:  # quotes that are part of the text, as in `"Go" cue`
        rows = [(number, line.split(delimiter)) for number, line in enumerate(lines, start=1)]
    return [(number, [_unquoted(cell.strip()) for cell in cells]) for number, cells in rows]


def _unquoted(cell: str) -> str:
    return match[1] if (match := _QUOTED.fullmatch(cell)) else cell


def _key(name: str) -> str:
    """Spell BIDS's own columns as it does: `Trial Type` is `trial_type`, `Onset (s)` `onset`."""
    key = name.casefold().lstrip("# ")
    match = _TWO_WORDS.fullmatch(key) or _IN_SECONDS.fullmatch(key)
    return "_".join(match.groups()) if match else key
