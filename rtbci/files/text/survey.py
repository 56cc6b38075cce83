"""Finds the header of a table that is in no program's format, and which columns hold numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from rtbci.files.table_numbers import is_missing
from rtbci.files.text.lines import DELIMITERS, TextLine, filled_cells, read_lines, split
from rtbci.units import microvolts_per

Content = Literal["number", "text", "nothing"]

_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’ \u202f]*(?:[eE][-+]?\d+)?")
_TIME_UNITS = ("s", "sec", "seconds", "ms", "msec", "us", "µs", "ns")
_WITH_UNIT = re.compile(r"(.*\S) *[(\[]([^()\[\]]*)[)\]]|(.+)[_ /](\w{1,7})")


class Survey(NamedTuple):
    """What the first lines of a table show. Without a header, every name is empty."""

    title: str  # the lines above the header
    first_line: int  # of the samples
    delimiter: str
    names: list[str]
    units: list[str]
    contents: list[Content]


def survey_table(path: Path, top: Sequence[TextLine]) -> Survey | None:
    """Describe the table that begins with the lines `top`, if they have columns of numbers."""
    lower = top[len(top) // 2 :]  # below any titles
    delimiter = next((d for d in DELIMITERS if _most([d in x.text for x in lower])), " ")
    rows = [filled_cells(line.text, delimiter) for line in top]
    lower_rows = rows[len(top) // 2 :]
    width = max(map(len, lower_rows))
    numeric = [i for i in range(width) if _most([_is_number(row, i) for row in lower_rows])]
    if not numeric:
        return None

    def is_samples(row: list[str]) -> bool:
        return _most([_is_number(row, i) for i in numeric])

    def is_header(row: list[str]) -> bool:
        words = [i for i in numeric if not _is_number(row, i) and not is_missing(_cell(row, i))]
        return bool(words) and _most([bool(_cell(row, i)) for i in numeric])

    first = next((n for n, row in enumerate(rows) if is_samples(row)), None)
    if first is None:
        return None
    header = next((n for n in reversed(range(first)) if is_header(rows[n])), None)
    if header is None and is_header(rows[first]) and _names_channels_by_number(rows[first]):
        header = first
    if header is None:
        blank = [""] * width
        return Survey("", top[first].number, delimiter, blank, blank, ["number"] * width)

    first, stated = header + 1, []
    if header and is_header(rows[header - 1]) and _are_units(rows[header]):
        header, stated = header - 1, rows[header]
    named = [_split_unit(name.lstrip("#% ")) for name in rows[header]]
    first_line = top[first - 1].number + 1
    return Survey(
        title="\n".join(line.text for line in top[:header]),
        first_line=first_line,
        delimiter=delimiter,
        names=[name for name, _ in named],
        units=[unit or _cell(stated, i).strip("()[]") for i, (_, unit) in enumerate(named)],
        contents=_contents(path, first_line, delimiter, len(named), numeric),
    )


def _contents(
    path: Path, first_line: int, delimiter: str, width: int, numeric: list[int]
) -> list[Content]:
    """Judge each column that is not `numeric` by its first value, however far down that is."""
    contents: list[Content] = ["number" if i in numeric else "nothing" for i in range(width)]
    undecided = set(range(width)) - set(numeric)
    for line in read_lines(path):
        if not undecided:
            break
        if line.number >= first_line:
            row = split(line.text, delimiter)
            for column in [i for i in undecided if not is_missing(_cell(row, i))]:
                contents[column] = "number" if _is_number(row, column) else "text"
                undecided.remove(column)
    return contents


def _names_channels_by_number(row: list[str]) -> bool:
    """Tell a header such as `Time,1,2,3` from a row of samples with a damaged cell."""
    numbers = [cell for cell in row if _NUMBER.fullmatch(cell)]
    return any(numbers == [str(n + start) for n in range(len(numbers))] for start in (0, 1))


def _split_unit(name: str) -> tuple[str, str]:
    """Return `C3` and `µV` for `C3 (µV)`, `C3 [µV]` and `C3_µV`."""
    if found := _WITH_UNIT.fullmatch(name[:200]):
        label, unit = found[1] or found[3], found[2] or found[4] or ""
        if _is_unit(unit):
            return label, unit
    return name, ""


def _are_units(row: list[str]) -> bool:
    """Tell a row of units from the header above it. Units repeat, and names do not."""
    cells = [cell.strip("()[]") for cell in row if cell]
    counts = Counter(cells)
    return _most([_is_unit(cell) or cell == "-" or counts[cell] > 1 for cell in cells])


def _is_unit(text: str) -> bool:
    return text.casefold() in map(str.casefold, _TIME_UNITS) or (
        text[:1].isalpha() and microvolts_per(text) is not None
    )


def _cell(row: list[str], column: int) -> str:
    return row[column].strip() if column < len(row) else ""


def _is_number(row: list[str], column: int) -> bool:
    return _NUMBER.fullmatch(_cell(row, column)) is not None


def _most(answers: list[bool]) -> bool:
    return sum(answers) > len(answers) / 2
