"""Reads ROI values from a table with one row per volume, as scripts and spreadsheets save it.

Replay uses such a table in place of a scanner. The header may stand below a title, and the
delimiter and the decimal mark are found from the content.
"""

import csv
import logging
import re
from collections.abc import Sequence
from contextlib import suppress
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


class _Row(NamedTuple):
    line: int  # from 1
    cells: list[str]


def read_roi_table(path: Path, channels: Sequence[str]) -> Floats:
    """Return volumes × `channels` from a table of at most 10 MB, with NaN where it has no value."""
    lines = read_text(path, MOST_BYTES).split("\n")
    header, delimiter = _find_header(path, lines, channels)
    rows = _read_rows(path, lines, header, delimiter)
    columns = [_find_column(path, header, name) for name in channels]
    if "volume" in map(_key, header.cells):
        _check_volumes(path, rows, _find_column(path, header, "volume"))
    elif rows[-1].line - rows[0].line >= len(rows):
        logging.getLogger("rtbci").warning(
            f"{path}: blank rows between the volumes are skipped. "
            "If one stands for a missing volume, write n/a in it."
        )

    mark = find_decimal_mark(row.cells[column] for row in rows for column in columns)
    if mark is None and delimiter != ";":  # with semicolons, 1.234 may well be in the thousands
        mark = "."
    values = np.empty((len(rows), len(columns)))
    for volume, row in enumerate(rows):
        for index, column in enumerate(columns):
            try:
                values[volume, index] = read_number(row.cells[column], mark)
            except ValueError as error:
                raise InputError(f"{path}:{row.line}: in {channels[index]}, {error}") from error
    return values


def _key(name: str) -> str:
    """Return a column's name in a form in which `Left M1`, `left-m1` and `left_m1` are equal."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = " ".join(line.split())
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _find_header(path: Path, lines: list[str], channels: Sequence[str]) -> tuple[_Row, str]:
    """Return the line that names all the channels, and the delimiter with which it does."""
    top = [line[: csv.field_size_limit()] for line in lines[: MOST_LINES_BEFORE_HEADER + 1]]
    candidates = [
        (_Row(number, _split(line.removeprefix("#"), delimiter)), delimiter)  # NumPy writes a #
        for number, line in enumerate(top, start=1)
        for delimiter in _DELIMITERS
        if line.strip() and not line.lower().lstrip('"').startswith("sep=")
    ]
    if not candidates:
        raise InputError(f"{path}: the file is empty. Give a table with one row per volume.")

    def missing(row: _Row) -> list[str]:
        keys = set(map(_key, row.cells))
        return [name for name in channels if _key(name) not in keys]

    if named := [candidate for candidate in candidates if not missing(candidate[0])]:
        # A title can hold the names too, among its words or even in a list.
        return min(named, key=lambda found: not _has_number_below(top, *found))
    nearest = min((row for row, _ in candidates), key=lambda row: len(missing(row)))
    raise InputError(
        f"{path}:{nearest.line}: there is no column {listing(missing(nearest))} in "
        f"'{' '.join(top[nearest.line - 1].split())[:80]}'. "
        f"Start the table with a header that names {listing(channels)}."
    )


def _has_number_below(lines: list[str], header: _Row, delimiter: str) -> bool:
    below = next((line for line in lines[header.line :] if re.search(r"\w", line)), "")
    return any(re.fullmatch(r"[-+\d.,eE]*\d|n/a", cell) for cell in _split(below, delimiter))


def _find_column(path: Path, header: _Row, name: str) -> int:
    found = [column for column, cell in enumerate(header.cells) if _key(cell) == _key(name)]
    if len(found) > 1:
        raise InputError(
            f"{path}:{header.line}: columns {listing(column + 1 for column in found)} "
            f"are all named {name}. Keep one of them."
        )
    return found[0]


def _read_rows(path: Path, lines: list[str], header: _Row, delimiter: str) -> list[_Row]:
    """Return the rows below the header that are not blank, each with all its named cells."""
    width = 1 + max(column for column, name in enumerate(header.cells) if name)
    rows = []
    for number, line in enumerate(lines[header.line :], start=header.line + 1):
        try:
            cells = _split(line, delimiter)
        except csv.Error as error:
            raise InputError(f"{path}:{number}: {error}. Check that this is a table.") from error
        if not any(cells) or line.startswith("# "):
            continue
        if len(cells) < width or any(cells[len(header.cells) :]):
            way_out = "Give each column one cell, with n/a where there is no value."
            if delimiter == "," and len(cells) > width:
                way_out = "If the numbers have decimal commas, separate the columns with tabs."
            raise InputError(
                f"{path}:{number}: the header has {width} columns, "
                f"but this row has {len(cells)}. {way_out}"
            )
        rows.append(_Row(number, cells))
    if not rows:
        raise InputError(f"{path}:{header.line}: no row follows the header. Add one per volume.")
    return rows


def _check_volumes(path: Path, rows: list[_Row], column: int) -> None:
    """Check that the `volume` column counts up without a gap, from 0 or 1.

    Rows are placed in time by their order, so a lost row would shift all that follow.
    """
    numbers = [row.cells[column] for row in rows]
    first = 1 if _is_number(numbers[0], 1) else 0
    for expected, (row, number) in enumerate(zip(rows, numbers, strict=True), start=first):
        if not _is_number(number, expected):
            raise InputError(
                f"{path}:{row.line}: expected volume {expected}, but found '{number[:40]}'. "
                "Give each volume one row, in order from 0 or 1, with n/a for missing values."
            )


def _is_number(cell: str, number: int) -> bool:
    """Say whether a cell can be read as `number`, with either decimal mark."""
    for text in (cell.replace(",", "."), re.sub(r"[.,](?=\d{3}$)", "", cell)):
        with suppress(ValueError):
            if read_number(text, ".") == number:
                return True
    return False
