"""Reads OpenViBE's CSV: `Time:250Hz,Epoch,…,Event Id,…`, or before version 2 `Time (s);…`."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.files.hints import Hints
from rtbci.files.limits import check_channels, check_markers, check_rate
from rtbci.files.recording import STATED, Recording
from rtbci.files.text.table import TableLayout, TextHeader, TextTable, from_table
from rtbci.files.timestamps import (
    SamplingRate,
    are_plausible_times,
    choose_rate,
    even_stamps,
    measure_rate,
    repaired,
)
from rtbci.messages import Marker

_DECIMAL = re.compile(r"\d{1,12}(?:[.,]\d*)?(?:[eE]-\d+)?")


def read_openvibe(path: Path, header: TextHeader, hints: Hints) -> Recording:
    names = [name.casefold() for name in header.names]
    rate_text = re.fullmatch(r"time:(.*?) ?hz", names[0])
    is_old = names[0] == "time (s)" and names[1:2] != ["identifier"]
    if not (rate_text or is_old):
        raise InputError(
            f"{path}:{header.line.number}: this OpenViBE file holds stimulations, spectra or "
            "features, but no signal. Give the file that the signal was written to."
        )
    extra = header.columns("sampling rate" if is_old else "event ")
    if extra and not is_old and not names[extra[0]].startswith("event id"):
        raise InputError(
            f"{path}:{header.line.number}: there is no column Event Id before "
            f"'{header.names[extra[0]][:40]}'. Give the columns the names that OpenViBE wrote."
        )
    channels = range(2 if names[1:2] == ["epoch"] else 1, min(extra, default=len(names)))
    check_channels(path, len(channels))
    layout = TableLayout(
        first_line=header.line.number + 1,
        delimiter=header.delimiter,
        fewest_cells=channels.stop,
        most_cells=len(names),
        numbers=[*channels, 0],
        events=extra[:2],
    )
    table = TextTable(path, layout)
    times = _read_times(table)
    if rate_text:
        rate = _stated_rate(path, header.line.number, rate_text[1])
    elif table.events:  # the old form has the rate in the last cell of its first row
        rate = _stated_rate(path, table.events[0].line, table.events[0].cells[0])
    else:
        rate = choose_rate(path, measure_rate(times), hints.rate)
    if (np.diff(times) == 0).any():  # written with too few digits
        times = times[0] + even_stamps(table.length, rate.hertz, times)
    labels = [header.names[i] for i in channels]
    markers = () if is_old else _markers(table)
    return from_table(table, range(len(channels)), labels, rate, times, markers)


def _read_times(table: TextTable) -> Floats:
    times = repaired(table.path, table.column(-1))
    if not are_plausible_times(times):
        raise InputError(
            f"{table.path}: a time in the first column is missing or days from the rest. "
            "Correct it, or export the file again."
        )
    if len(back := np.flatnonzero(np.diff(times) < 0)):
        raise InputError(
            f"{table.path}: the time goes back after {times[back[0]]:g} s, as when epochs overlap "
            "or recordings are joined. Write one signal to the file, before any epoching."
        )
    return times


def _stated_rate(path: Path, line: int, text: str) -> SamplingRate:
    if not _DECIMAL.fullmatch(text):
        raise InputError(f"{path}:{line}: '{text[:40]}' is not a rate. Correct it.")
    check_rate(path, hertz := float(text.replace(",", ".")))
    return SamplingRate(hertz, STATED)


def _markers(table: TextTable) -> Iterator[Marker]:
    """Yield the events. One row can hold several, joined by colons, each with its own time."""
    count = 0
    for event in table.events:
        codes, dates = event.cells[0].split(":"), event.cells[-1].split(":")
        is_readable = len(event.cells) == 2 and all(map(_DECIMAL.fullmatch, codes + dates))
        if not is_readable or len(codes) != len(dates):
            if event.row == table.length - 1:  # the file was cut here
                return
            raise InputError(
                f"{table.path}:{event.line}: Event Id '{event.cells[0][:40]}' does not go with "
                f"Event Date '{event.cells[-1][:40]}'. Give each code one time in seconds."
            )
        check_markers(table.path, count := count + len(codes))
        for code, date in zip(codes, dates, strict=True):
            yield Marker(float(date.replace(",", ".")), re.sub(r"[.,]0*$", "", code))
