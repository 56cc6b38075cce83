"""What the text formats have in common."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from msgspec.structs import replace

from rtbci.arrays import Floats
from rtbci.files.description import describe_eeg
from rtbci.files.jitter import SHORTEST_GAP
from rtbci.files.recording import Recording
from rtbci.files.text_lines import TextLine
from rtbci.files.text_table import TextTable
from rtbci.files.timing import StampedRate
from rtbci.files.triggers import code_name
from rtbci.messages import Marker, Samples


class TextHeader(NamedTuple):
    line: TextLine
    delimiter: str
    names: list[str]

    def columns(self, start: str) -> list[int]:
        """Return the columns whose names begin with `start`, in any letter case."""
        return [i for i, name in enumerate(self.names) if name.casefold().startswith(start)]


def from_table(
    table: TextTable,
    columns: Sequence[int],
    labels: Sequence[str],
    rate: StampedRate,
    stamps: Floats,
    markers: Iterable[Marker],
) -> Recording:
    """Wrap the `columns` of a table. No text format states a unit but microvolts."""
    blank, picked = [""] * len(labels), list(columns)
    info = describe_eeg(table.path.name, labels, blank, blank, rate.hertz, "float64")
    stamps.flags.writeable = False  # chunks are views of these
    return Recording(
        path=table.path,
        info=replace(info, max_step=max(SHORTEST_GAP, 1.5 / rate.hertz)),
        samples=table.length,
        markers=tuple(sorted(markers, key=lambda marker: marker.time)),
        read=lambda start, stop: Samples(
            stamps[start:stop], table.rows(start, stop).take(picked, axis=1)
        ),
        rate_origin=rate.origin,
    )


def row_markers(table: TextTable, stamps: Floats, column_names: Sequence[str]) -> list[Marker]:
    """Return a marker for each event cell that is not 0, with its column's name if need be."""
    prefixes = [f"{name}/" for name in column_names] if len(column_names) > 1 else [""]
    return [
        Marker(float(stamps[event.row]), prefix + name)
        for event in table.events
        for prefix, name in zip(prefixes, map(_event_name, event.cells), strict=True)
        if name not in ("", "0", "-0", "nan")
    ]


def _event_name(cell: str) -> str:
    """Spell `1`, `1.000`, `1,0` and `[1]` alike, and leave words as they are."""
    with suppress(ValueError):
        if "_" not in cell:
            return code_name(float(cell.strip("[]").replace(",", ".")))
    return cell
