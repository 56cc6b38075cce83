"""Reads the OpenBCI GUI's text files.

They start with comment lines (`%`), which may state the rate and the number of channels. From
version 5 on, a line of column names follows. Then comes a row for each sample.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rtbci.errors import InputError
from rtbci.files.hints import Hints
from rtbci.files.limits import check_channels, check_rate
from rtbci.files.recording import STATED, Recording
from rtbci.files.text.lines import TextLine, filled_cells, find_delimiter, sample_rows
from rtbci.files.text.table import TableLayout, TextHeader, TextTable, from_table, row_markers
from rtbci.files.timestamps import (
    SamplingRate,
    choose_rate,
    correct_rate,
    even_stamps,
    in_seconds,
    measure_rate,
)

BOARD_SIZES = (4, 8, 16)  # Ganglion, Cyton, Cyton with Daisy
AUXILIARY_COLUMNS = 3


def read_openbci(
    path: Path, top: Sequence[TextLine], header: TextHeader | None, hints: Hints
) -> Recording:
    """Open a file whose first lines are `top`. `header` is None before version 5."""
    rows = sample_rows(top)
    if not rows:
        raise InputError(f"{path}: the file holds no samples. Copy or export it again.")
    comments = "\n".join(line.text for line in top if line.number < rows[0].number)
    delimiter = find_delimiter(rows[0].text)
    first = filled_cells(rows[0].text, delimiter)
    if header:
        channels = header.columns("exg") or header.columns("eeg")
        labels, events = [header.names[i] for i in channels], header.columns("marker")
        times = [i for i, name in enumerate(header.names) if name.casefold() == "timestamp"][:1]
        fewest, most = min(len(first), len(header.names)), len(header.names)
    else:
        count = _count_channels(path, comments, first, hints)
        channels, labels, events = list(range(1, 1 + count)), [""] * count, []
        times = [len(first) - 1] if len(first) > 2 and ":" in first[-2] else []
        # Early versions write the auxiliary values in some rows only.
        fewest, most = 0, max(len(filled_cells(row.text, delimiter)) for row in rows)
    check_channels(path, len(channels))
    numbers = [*channels, header.columns("sample index")[0] if header else 0, *times]
    fewest = max(fewest, max(numbers) + 1)
    table = TextTable(path, TableLayout(rows[0].number, delimiter, fewest, most, numbers, events))

    stated = in_seconds(path, table.column(-1)) if times else None
    measured = None if stated is None else measure_rate(stated)
    if found := re.search(r"sample rate *= *(\d+(?:[.,]\d+)?)", comments, re.IGNORECASE):
        rate = SamplingRate(float(found[1].replace(",", ".")), STATED)
        check_rate(path, rate.hertz)
        if stated is not None:
            rate = correct_rate(path, rate.hertz, stated, hints.rate)
    else:
        rate = choose_rate(path, measured, hints.rate)
    stamps = even_stamps(table.length, rate.hertz, stated)
    markers = row_markers(table, stamps, [header.names[i] for i in events] if header else [])
    recording = from_table(table, range(len(channels)), labels, rate, stamps, markers)
    # A Ganglion's index also tells how a packet is compressed, and so does not count evenly.
    counters = {"Sample Index": table.column(len(channels))} if len(channels) > 4 else {}
    return replace(recording, sender_stamps=stated if measured else None, counters=counters)


def _count_channels(path: Path, comments: str, first_row: list[str], hints: Hints) -> int:
    """Find how many columns are EEG: from the comments, the row's width, or `--labels`."""
    if found := re.search(r"number of channels *= *(\d{1,9})", comments, re.IGNORECASE):
        check_channels(path, count := int(found[1]))
        return count
    before_clock = next((i for i, cell in enumerate(first_row) if ":" in cell), len(first_row))
    if (count := before_clock - 1 - AUXILIARY_COLUMNS) in BOARD_SIZES:
        return count
    if hints.labels:
        return len(hints.labels)
    raise InputError(
        f"{path}: the file does not say how many of its {len(first_row)} columns are EEG. "
        "Name the EEG channels, in order, with --labels."
    )
