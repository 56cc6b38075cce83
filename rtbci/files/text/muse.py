"""Reads muse-lsl's CSV: `timestamps`, the channels, and any number of marker columns."""

from collections.abc import Collection
from pathlib import Path

from rtbci.files.hints import Hints
from rtbci.files.limits import check_channels
from rtbci.files.recording import Recording
from rtbci.files.text.table import TableLayout, TextHeader, TextTable, from_table, row_markers
from rtbci.files.timestamps import choose_rate, even_stamps, in_seconds, measure_rate


def read_muse(path: Path, header: TextHeader, remarks: Collection[int], hints: Hints) -> Recording:
    """Open the file without its columns of `remarks`, which someone has added."""
    time, events = header.columns("timestamps")[0], header.columns("marker")
    # A column without a name holds the row numbers of pandas.
    others = {time, *events, *remarks}
    channels = [i for i, name in enumerate(header.names) if name and i not in others]
    check_channels(path, len(channels))
    numbers = [*channels, time]
    layout = TableLayout(
        first_line=header.line.number + 1,
        delimiter=header.delimiter,
        fewest_cells=max(*numbers, *events) + 1,
        most_cells=len(header.names),
        numbers=numbers,
        events=events,
    )
    table = TextTable(path, layout)
    stated = in_seconds(path, table.column(-1))
    rate = choose_rate(path, measure_rate(stated), hints.rate)
    stamps = even_stamps(table.length, rate.hertz, stated)
    markers = row_markers(table, stamps, [header.names[i] for i in events])
    labels = [header.names[i] for i in channels]
    return from_table(table, range(len(channels)), labels, rate, stamps, markers)
