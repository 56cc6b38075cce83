"""Reads ROI values from a table with one row per volume, for a replay without a scanner."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.files.named_table import Row, read_named_table
from rtbci.files.table_numbers import read_number


def read_roi_table(path: Path, channels: Sequence[str]) -> Floats:
    """Return volumes × `channels` from a table of at most 10 MB, with NaN where it has no value."""
    table = read_named_table(path, channels, "volume")
    rows = table.rows
    if table.has("volume"):
        _check_volumes(path, rows, table.column("volume"))
    elif rows[-1].line - rows[0].line >= len(rows):
        logging.getLogger("rtbci").warning(
            f"{path}: blank rows between the volumes are skipped. "
            "If one stands for a missing volume, write n/a in it."
        )
    return table.numbers(channels)


def _check_volumes(path: Path, rows: list[Row], column: int) -> None:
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
