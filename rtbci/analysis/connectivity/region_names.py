"""The table that names an atlas's labels: a spreadsheet, a BIDS table or a colour table.

`sources` reads it for `--atlas-names`. Atlases come with no standard table, so the delimiter and
the two columns are worked out from the text.
"""

import re
from collections import Counter
from itertools import islice
from pathlib import Path

from rtbci.errors import InputError
from rtbci.files.text.lines import DELIMITERS, TextLine, filled_cells, read_lines

MOST_LINES = 20_000
_NUMBER_HEADING = re.compile(r"(?i)((roi|label|region)[ _.]?)?(index|id|number|no\.?|value)|label")
_NAME_HEADING = re.compile(r"(?i)((roi|label|region)[ _.]?)?name|label|region|roi")
_LABEL = re.compile(r"(\d{1,9})(\.0*)?")
_NUMBER = re.compile(r"[-+−]?[\d.,]*")  # or an empty cell
_WAY_OUT = "Give a text table with a label's number and its name in each row, like 1,Precentral_L."


def read_names(path: Path) -> dict[int, str]:
    """Return each label's name. Titles, comments and further columns are passed over."""
    try:
        lines = list(islice(read_lines(path), MOST_LINES + 1))
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}). {_WAY_OUT}") from error
    if len(lines) > MOST_LINES:
        raise InputError(f"{path}: it has more than {MOST_LINES:,} lines. {_WAY_OUT}")
    if any("\0" in line.text for line in lines) or (lines and lines[0].text.startswith("<?xml")):
        raise InputError(f"{path}: it is not a table of plain text. {_WAY_OUT}")
    rows = _cells([line for line in lines if not line.text.lstrip().startswith("#")])
    number_at, name_at = _columns(list(rows.values()))
    names: dict[int, str] = {}
    for line, cells in rows.items():
        label = _LABEL.fullmatch("".join(cells[number_at : number_at + 1]))
        words = (cell for cell in cells if not _NUMBER.fullmatch(cell))
        name = next(words, "") if name_at is None else "".join(cells[name_at : name_at + 1])
        if label and name and names.setdefault(int(label[1]), name) != name:
            raise InputError(f"{path}:{line}: label {label[1]} has a second name here. Keep one.")
    if not names:
        raise InputError(f"{path}: no row has both a number and a name. {_WAY_OUT}")
    return names


def _cells(lines: list[TextLine]) -> dict[int, list[str]]:
    """Split by the delimiter that shows a number in most rows, and by spaces only without one."""

    def numbered(rows: dict[int, list[str]]) -> int:
        return sum(any(map(_LABEL.fullmatch, cells)) for cells in rows.values())

    splits = ({line.number: filled_cells(line.text, d) for line in lines} for d in DELIMITERS)
    delimited = max(splits, key=numbered)
    spaced = {line.number: _between_spaces(line.text) for line in lines}
    return delimited if 2 * numbered(delimited) > numbered(spaced) else spaced


def _between_spaces(text: str) -> list[str]:
    """Keep a name of several words whole: it is in quotes, or runs from first word to last."""
    cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', text)]
    words = [place for place, cell in enumerate(cells) if not _NUMBER.fullmatch(cell)]
    if not words:
        return cells
    first, end = words[0], words[-1] + 1
    return [*cells[:first], " ".join(cells[first:end]), *cells[end:]]


def _columns(rows: list[list[str]]) -> tuple[int, int | None]:
    """Go by the headings, or else by where most rows have their first whole number."""
    firsts: Counter[int] = Counter()
    for cells in rows:
        firsts.update([n for n, cell in enumerate(cells) if _LABEL.fullmatch(cell)][:1])
        if not firsts:
            numbers = [n for n, cell in enumerate(cells) if _NUMBER_HEADING.fullmatch(cell)]
            names = [n for n, cell in enumerate(cells) if _NAME_HEADING.fullmatch(cell)]
            numbers.sort(key=lambda n: n in names)  # `label` is whichever has no better heading
            names.sort(key=lambda n: "name" not in cells[n].casefold())
            if pairs := [(a, b) for a in numbers for b in names if a != b]:
                return pairs[0]
    return (firsts.most_common(1)[0][0] if firsts else 0), None
