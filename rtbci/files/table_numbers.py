"""Reads the numbers in a table's cells, with a decimal point or a decimal comma.

A spreadsheet saves numbers in its user's locale, so `1,234` can be about one or about a thousand.
`roi_table` and `text.table` first find a file's decimal mark from a cell that leaves no doubt, and
then read every cell with it. A cell that stays ambiguous is refused.
"""

import math
import re
from collections.abc import Iterable

_MISSING = {"", "n/a", "na", "nan", "#n/a"}
_NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([.,'’ \xa0\u202f])\d{3}(?:\2\d{3})*)([.,]\d+)?")


def find_decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the mark of the first cell that leaves no doubt, as `812,4` does and `1,234` not."""
    for cell in map(_ungroup, cells):
        marks = re.findall("[.,]", cell)
        if len(marks) == 1 and not _MAYBE_THOUSANDS.fullmatch(cell):
            return str(marks[0])
    return None


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def read_number(cell: str, decimal_mark: str | None) -> float:
    """Return a cell's number, or NaN if it has none. A ValueError says what is wrong."""
    if is_missing(cell):
        return math.nan
    text = _ungroup(cell)
    if not _NUMBER.fullmatch(plain := text.replace(",", ".")) or math.isinf(float(plain)):
        raise ValueError(f"'{cell[:40]}' is not a number. Correct it, or write n/a.")
    mark = next((mark for mark in ".," if mark in text), decimal_mark)
    if mark == decimal_mark:
        return float(plain)
    if _MAYBE_THOUSANDS.fullmatch(text):
        raise ValueError(
            f"'{cell}' could be {plain} or {plain.replace('.', '')}. Save the table with tabs "
            "between the columns, decimal points and no thousands separators."
        )
    raise ValueError(
        f"'{cell[:40]}' has another decimal mark than the numbers before it. Use one throughout."
    )


def _ungroup(cell: str) -> str:
    """Drop thousands separators that can be nothing else, as in `1,234.5` and `1 234`."""
    cell = cell.replace("−", "-")
    match = _GROUPED.fullmatch(cell)
    if not match or _MAYBE_THOUSANDS.fullmatch(cell) or (match[3] or "").startswith(match[2]):
        return cell
    return match[1].replace(match[2], "") + (match[3] or "")
