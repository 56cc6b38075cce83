"""Reads the files that BrainFlow writes.

They have no header, and what each column means depends on the board (BrainFlow's word for an
amplifier). Unless the user names the board, it is found by comparing the file's width and the place
of its timestamps with BrainFlow's description of each board.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtbci.errors import InputError, listing, require_extra, suggest
from rtbci.files.hints import Hints
from rtbci.files.limits import check_markers
from rtbci.files.recording import Recording
from rtbci.files.text.lines import TextLine, filled_cells, find_delimiter
from rtbci.files.text.table import TableLayout, TextTable, from_table
from rtbci.files.timestamps import choose_rate, even_stamps, measure_rate, repaired
from rtbci.files.triggers import code_name
from rtbci.messages import Marker

UNIX_TIMES = (1e9, 1e10)  # from 2001 on
RATE_TOLERANCE = 0.05  # radio links lose samples
_NAME_THE_COLUMNS = "Add a line that names the columns, or name them all with --labels."


class BoardColumns(NamedTuple):
    """Which columns of a board's file hold the EEG, the timestamps and the markers."""

    eeg: tuple[int, ...]
    time: int
    marker: int | None  # early versions of BrainFlow wrote none


class BrainFlowBoard(NamedTuple):
    """What BrainFlow says about one board. `width` is the number of columns in its files."""

    name: str
    number: int
    width: int
    rate: float
    columns: BoardColumns
    labels: list[str]


def read_brainflow(path: Path, rows: Sequence[TextLine], hints: Hints) -> Recording:
    delimiter = find_delimiter(rows[0].text)
    first = filled_cells(rows[0].text, delimiter)
    width = len(first)
    is_numbering = first == [str(column) for column in range(width)]  # the header of pandas
    boards = _boards_that_fit(path, width, hints.board)
    first_line = rows[0].number + is_numbering
    table = TextTable(path, TableLayout(first_line, delimiter, width, width, range(width)))
    board = _identify(table, boards)

    stated = repaired(table.path, table.column(board.columns.time))
    measured = measure_rate(stated)
    rate = choose_rate(path, measured, hints.rate)
    if hints.rate is None and measured and abs(measured / board.rate - 1) <= RATE_TOLERANCE:
        origin = f"the board's rate, which the timestamps' {measured:.2f} Hz confirm"
        rate = rate._replace(hertz=board.rate, origin=origin)
    stamps = even_stamps(table.length, rate.hertz, stated)
    marker = board.columns.marker
    codes = np.zeros(0) if marker is None else np.nan_to_num(table.column(marker))
    check_markers(path, int(np.count_nonzero(codes)))
    markers = [Marker(float(stamps[row]), code_name(codes[row])) for row in np.flatnonzero(codes)]
    # Boards with the same columns have other electrodes, so only a named board gives names.
    is_named = hints.board is not None and len(board.labels) == len(board.columns.eeg)
    labels = board.labels if is_named else [""] * len(board.columns.eeg)
    recording = from_table(table, board.columns.eeg, labels, rate, stamps, markers)
    return replace(recording, counters={"package_num": table.column(0)})


def _known_boards() -> list[BrainFlowBoard]:
    require_extra("brainflow", "brainflow", "A BrainFlow file")
    from brainflow.board_shim import BoardIds, BoardShim
    from brainflow.exit_codes import BrainFlowError

    BoardShim.disable_board_logger()
    boards = []
    for board in BoardIds:
        with suppress(BrainFlowError, KeyError):  # some are no boards, and some have no EEG
            about = BoardShim.get_board_descr(board.value)
            eeg = tuple(about["eeg_channels"])
            columns = BoardColumns(eeg, about["timestamp_channel"], about["marker_channel"])
            width, rate = about["num_rows"], about["sampling_rate"]
            labels = about["eeg_names"].split(",") if "eeg_names" in about else []
            boards.append(
                BrainFlowBoard(_key(board.name), board.value, width, rate, columns, labels)
            )
    return boards


def _before_markers(board: BrainFlowBoard) -> BrainFlowBoard:
    """Return the board as BrainFlow wrote it before it added a last column for markers."""
    return board._replace(width=board.width - 1, columns=board.columns._replace(marker=None))


def _key(name: str) -> str:
    return re.sub(r"(?<=\w)[ -]", "_", name.strip().lower()).replace("_board", "")


def _boards_that_fit(path: Path, width: int, wanted: str | int | None) -> list[BrainFlowBoard]:
    boards = _known_boards()
    boards += [_before_markers(b) for b in boards if b.columns.marker == b.width - 1]
    if wanted is not None:
        key = _key(str(wanted))
        named = [board for board in boards if key in (board.name, str(board.number))]
        if not named:
            way_out = suggest(key, [board.name for board in boards])
            raise InputError(f"--board: BrainFlow has no EEG board '{key[:40]}'. {way_out}")
        if all(board.width != width for board in named):
            raise InputError(
                f"{path}: the file has {width} columns, but board {named[0].name} writes "
                f"{named[0].width}. Check the board. With {width} columns there is: "
                f"{listing(board.name for board in boards if board.width == width)}."
            )
        return [board for board in named if board.width == width]
    if fitting := [board for board in boards if board.width == width]:
        return fitting
    raise InputError(
        f"{path}: the file has no known header, and no BrainFlow board writes {width} columns. "
        f"{_NAME_THE_COLUMNS}"
    )


def _identify(table: TextTable, boards: list[BrainFlowBoard]) -> BrainFlowBoard:
    """Return the board that wrote the table, or one that has the same columns."""
    first = table.rows(0, 1)[0]
    timed = [b for b in boards if UNIX_TIMES[0] < first[b.columns.time] < UNIX_TIMES[1]]
    if not timed:
        raise InputError(
            f"{table.path}: the file has no known header, and no timestamps where BrainFlow "
            f"writes them (column {boards[0].columns.time + 1}). {_NAME_THE_COLUMNS}"
        )
    timed = [board for board in timed if board.columns.marker is not None] or timed
    rates = {
        time: measure_rate(repaired(None, table.column(time)))
        for time in {b.columns.time for b in timed}
    }

    def rate_error(board: BrainFlowBoard) -> float:
        return abs((rates[board.columns.time] or 0) / board.rate - 1)

    # Many boards can be set to another rate, so the rate must not choose between layouts.
    if len({board.columns for board in timed}) > 1:
        raise InputError(
            f"{table.path}: the file does not say which board wrote it, and its columns fit "
            f"{listing(board.name for board in timed)}. Name the board with --board."
        )
    return min(timed, key=rate_error)
