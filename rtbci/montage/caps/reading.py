"""Reads a file of electrode labels or positions, in whatever way it was saved.

Makers' formats (`MNE_SUFFIXES`) and spherical coordinates are left to MNE. Anything else is taken
for a list or a table that someone typed or exported. Its titles, header, delimiter and decimal mark
are guessed from the content.
"""

import re
import tempfile
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.montage.positions import standard_name

MNE_SUFFIXES = (".bvef", ".csd", ".elc", ".eloc", ".elp", ".loc", ".locs")

_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,2})?", re.IGNORECASE)
_NAME_COLUMN = re.compile(
    r"((ch|chan|channel|electrode)[ _]?)?(label|name)s?|(channel|electrode|site)s?"
)
_TITLE_WORD = re.compile(r"label|name|chan|electrode|montage|cap|site|sensor|^sep=|:$")
_LIKE_A_LABEL = re.compile(r"[a-z]{1,4}(\d+h?|z)")
_UNIT = re.compile(r"\(?(-|[cm]?m|units?:?|n/a)\)?", re.IGNORECASE)
_PADDING = " \t\"'[]\xa0\x1a"


class ElectrodeRow(NamedTuple):
    """The cells of one line."""

    place: str  # for messages
    cells: list[str]


class ElectrodeEntry(NamedTuple):
    """One electrode or landmark. Its position, if any, is in the file's own unit and frame."""

    place: str
    label: str
    position: Floats | None = None


def rows_of(path: Path, text: str) -> list[ElectrodeRow]:
    """Return the lines that hold something, without comments."""
    rows = []
    for number, line in enumerate(text.split("\n"), start=1):
        cells = _cells(re.split(r'^[\s"]*[#%`]|(?:^|\s)(?:#\s|#[a-zA-Z]|//)', line)[0])
        if any(cells):
            rows.append(ElectrodeRow(f"{path}:{number}", cells))
    return rows


def holds_samples(rows: list[ElectrodeRow]) -> bool:
    """Tell a recording from a table of positions, whose labels may be numbers too."""
    if any(_axes(row) for row in rows[:5]):
        return False
    bare = [row.cells for row in rows if _count_numbers(row) > max(2, len(row.cells) - 2)]
    bare = [cells for cells in bare if _is_number(cells[0]) and not cells[-1][0].isalpha()]
    return any(len(c) > 5 or (_is_number(c[1]) and not c[0].isdecimal()) for c in bare)


def read_entries(path: Path, text: str, notes: list[str]) -> list[ElectrodeEntry]:
    """Return the electrodes in a file's `text`. What was skipped is added to `notes`."""
    rows = rows_of(path, text)
    heads = {cell.casefold() for row in rows[:1] for cell in row.cells}
    if path.suffix.lower() in MNE_SUFFIXES:
        return _through_mne(path, text, path.suffix.lower())
    if {"theta", "phi"} <= heads and "x" not in heads:
        return _through_mne(path, "\n".join(" ".join(row.cells) for row in rows), ".txt")
    is_table = any(_axes(row) for row in rows) or 2 * sum(map(_is_placed, rows)) > len(rows)
    return _positions(rows, notes) if is_table else _labels(rows, notes)


def _cells(line: str) -> list[str]:
    words = line.split()
    has_decimal_commas = sum(map(_is_number, words)) >= 3 and "." not in line
    marks = "\t;|" if has_decimal_commas else "\t;|,"
    mark = next((mark for mark in marks if mark in line.strip()), None)
    parts = re.split(rf'{re.escape(mark)}(?=(?:[^"]*"[^"]*")*[^"]*$)', line) if mark else words
    cells = [cell.strip(_PADDING).strip(",;|") for cell in parts]
    return [cell for cell in cells if cell]


def _is_number(cell: str) -> bool:
    return len(cell) < 40 and _NUMBER.fullmatch(cell) is not None


def _count_numbers(row: ElectrodeRow) -> int:
    return sum(map(_is_number, row.cells))


def _is_placed(row: ElectrodeRow) -> bool:
    return _count_numbers(row) >= 3


def _axes(row: ElectrodeRow) -> list[int] | None:
    """Return the columns of x, y and z, if this is a header such as `name, X (mm), ...`."""
    heads = [re.sub(r"[ _]*[(\[]?[cm]?m[)\]]?$", "", cell.casefold()) for cell in row.cells]
    return [heads.index(axis) for axis in "xyz"] if {*"xyz"} <= {*heads} else None


def _name_column(row: ElectrodeRow) -> int | None:
    found = [i for i, cell in enumerate(row.cells) if _NAME_COLUMN.fullmatch(cell.casefold())]
    return found[-1] if found else None  # of `Channel, Label`, the first is a number


def _positions(rows: list[ElectrodeRow], notes: list[str]) -> list[ElectrodeEntry]:
    first = next((i for i, row in enumerate(rows) if _is_placed(row)), len(rows))
    start = next((i for i, row in enumerate(rows[:first]) if _axes(row)), None)
    header = None if start is None else rows[start]
    if start is None:  # all before the first electrode is a title, even if it has a date
        start = next((i for i, row in enumerate(rows) if _is_electrode(row)), first) - 1
    entries = []
    for row in rows[start + 1 :]:
        if all(map(_UNIT.fullmatch, row.cells)):
            continue
        label, numbers = _label_and_numbers(row, header)
        if [cell.casefold() for cell in numbers] == ["n/a"] * 3:
            notes.append(f"{label} has no position, and is left out.")
        elif len(numbers) == 3 and all(map(_is_number, numbers)):
            values = [float(cell.replace(",", ".").replace("−", "-")) for cell in numbers]
            entries.append(ElectrodeEntry(row.place, label, np.array(values)))
        else:
            raise InputError(
                f"{row.place}: '{' '.join(row.cells)[:80]}' is not a label and three numbers. "
                "Write each electrode as: label x y z."
            )
    return entries


def _is_electrode(row: ElectrodeRow) -> bool:
    numbers = _count_numbers(row)
    is_labelled = _LIKE_A_LABEL.fullmatch(row.cells[0].casefold()) is not None
    return (numbers > 0 and is_labelled) or (numbers >= 3 and len(row.cells) - numbers <= 2)


def _label_and_numbers(row: ElectrodeRow, header: ElectrodeRow | None) -> tuple[str, list[str]]:
    cells = row.cells
    if header and (axes := _axes(header)):
        name = _name_column(header)
        name = min({0, 1, 2, 3} - {*axes}) if name is None else name
        if len(header.cells) > 3 and len(cells) > max(name, *axes):
            return cells[name], [cells[axis] for axis in axes]
    words = [cell for cell in cells if not _is_number(cell)]
    return " ".join(words) or cells[0], [c for c in cells[not words :] if _is_number(c)][-3:]


def _labels(rows: list[ElectrodeRow], notes: list[str]) -> list[ElectrodeEntry]:
    column = None
    while len(rows) > 1 and _is_title(rows[0]):
        title, *rows = rows
        if _name_column(title) is not None:  # a table's header, after which all are electrodes
            is_wide = len(title.cells) > 1 and all(len(row.cells) > 1 for row in rows)
            column = _name_column(title) if is_wide and len(rows) > 3 else None
            break
        notes.append(f"The line '{' '.join(title.cells)[:80]}' was taken for a title.")
    return [
        ElectrodeEntry(row.place, word)
        for row in rows
        for word in _words(row.cells if column is None else row.cells[column : column + 1])
    ]


def _words(cells: list[str]) -> list[str]:
    """Return the labels, without the numbers or dashes of a list, and the `EEG` of `EEG C3`."""
    words = [word.strip(_PADDING) for word in re.split(r"[\s,;|]+", " ".join(cells))]
    return [word for word in words if not re.fullmatch(r"(?i)eeg|\d+[.):]?|[-*•]?", word)]


def _is_title(row: ElectrodeRow) -> bool:
    """Say whether a row is a title. A misspelt first label must not pass for one."""
    words = [word.casefold() for word in _words(row.cells)]
    labels = [word for word in words if standard_name(word) or _LIKE_A_LABEL.fullmatch(word)]
    if len(words) == 1:
        return _TITLE_WORD.search(words[0]) is not None
    return 2 * len(labels) < len(words)


def _through_mne(path: Path, text: str, suffix: str) -> list[ElectrodeEntry]:
    with tempfile.TemporaryDirectory() as folder:
        lines = "".join(f"{line}\n" for line in text.split("\n") if line.strip())
        (plain := Path(folder, f"cap{suffix}")).write_text(lines, encoding="utf-8")
        try:
            found = mne.channels.read_custom_montage(plain, verbose="error").get_positions()
        except Exception as error:  # MNE meets a damaged file with any kind of exception
            cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
            raise InputError(
                f"{path}: this is not a readable {suffix} file of positions ({cause}). "
                "Export it again, or write each electrode as: label x y z."
            ) from error
    points = {**found["ch_pos"], **{name: found[name] for name in ("nasion", "lpa", "rpa")}}
    return [
        ElectrodeEntry(str(path), name, point)
        for name, point in points.items()
        if point is not None
    ]
