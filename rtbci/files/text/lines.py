"""Splits a text file into lines and cells, whatever its encoding and its delimiter.

The readers in `text/` use it. A recording may have been through a spreadsheet, which changes the
encoding and the delimiter, adds quotes, and pads the rows with empty cells.
"""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from rtbci.errors import InputError

LONGEST_LINE = 100_000
DELIMITERS = ("\t", ";", "|", ",")

_BLANK = ' \t\r\n\x1a\xa0;|,"'
_STARTS_WITH_NUMBERS = re.compile(r"""[\s"]*[-+−]?\d[-+\d.,eE]*["\s]*[\t;|, ][\s"]*[-+−\d.nN]""")


class TextLine(NamedTuple):
    number: int  # from 1
    text: str
    is_ended: bool  # False for a last line without a line break, which may be half written


def read_lines(path: Path) -> Iterator[TextLine]:
    """Yield the lines that hold something."""
    with path.open(encoding=_encoding(path), errors="replace") as file:
        for number, text in enumerate(iter(lambda: file.readline(LONGEST_LINE + 1), ""), start=1):
            if len(text) > LONGEST_LINE:
                raise InputError(
                    f"{path}:{number}: the line is longer than the limit of {LONGEST_LINE:,} "
                    "characters. Give a text file with one row for each sample."
                )
            if text.strip(_BLANK + "\0"):  # a power cut can leave zeros at the end
                yield TextLine(number, _plain(text.rstrip("\n")), text.endswith("\n"))


def _plain(text: str) -> str:
    """Undo what cannot be seen: non-breaking spaces, and accents apart from their letters."""
    if text.isascii():
        return text
    return re.sub("[\xa0\u2007\u202f]", " ", unicodedata.normalize("NFC", text))


def _encoding(path: Path) -> str:
    """Guess the encoding from the first bytes. What is not Unicode is taken for Windows-1252."""
    with path.open("rb") as file:
        start = file.read(LONGEST_LINE)
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in start[:2]:  # UTF-16 without its mark
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def split(text: str, delimiter: str) -> list[str]:
    """Return a line's cells, which may have spaces around them."""
    if delimiter == " ":
        return text.replace('"', "").split()
    if '"' in text and len(delimiter) == 1:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return text.split(delimiter)


def filled_cells(text: str, delimiter: str) -> list[str]:
    """Return a line's cells without the empty ones with which spreadsheets pad it."""
    cells = [cell.strip() for cell in split(text, delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def starts_with_numbers(line: TextLine) -> bool:
    return _STARTS_WITH_NUMBERS.match(line.text[:200]) is not None


def sample_rows(lines: Sequence[TextLine]) -> list[TextLine]:
    """Return the lines that are rows of numbers.

    A row whose first cell is damaged counts too. Otherwise it would be taken for a title and
    skipped without a word.
    """

    def is_mostly_numbers(line: TextLine) -> bool:
        cells = filled_cells(line.text, find_delimiter(line.text))
        return sum(bool(re.fullmatch(r"-?\d[\d.,]*", c)) for c in cells) > max(2, len(cells) / 2)

    return [line for line in lines if starts_with_numbers(line) or is_mostly_numbers(line)]


def find_delimiter(row: str) -> str:
    """Return what separates the numbers in `row`."""
    for delimiter in DELIMITERS[:-1]:
        if delimiter in row.strip():
            return delimiter
    if re.match(r"[\d,]+, -?\d+,\d+, ", row):  # OpenBCI on a computer with decimal commas
        return ", "
    words = row.split()
    return " " if len(words) > 2 and not any("," in (w[0], w[-1]) for w in words) else ","
