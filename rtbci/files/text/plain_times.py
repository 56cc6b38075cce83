"""Finds the rate of a plain table, and each row's time, from its title, times or counter."""

import logging
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from itertools import islice

import numpy as np

from rtbci.arrays import Floats
from rtbci.errors import InputError
from rtbci.files.hints import Hints
from rtbci.files.limits import check_rate
from rtbci.files.recording import STATED
from rtbci.files.text.lines import read_lines, split
from rtbci.files.text.survey import Survey
from rtbci.files.text.table import TextTable
from rtbci.files.timestamps import (
    LONGEST_SPAN,
    SamplingRate,
    choose_rate,
    correct_rate,
    even_stamps,
    measure_rate,
    repaired,
)

SLOWEST_EEG = 20  # Hz
LONGEST_CYCLE = 256  # of a counter that starts again and again
_SECONDS_PER = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|frequency)|\b(?:fs|srate|sfreq))[\W_]{1,9}"
    r"(?:hz\W{1,9}|eeg_)?(\d{1,6}(?:\.\d+)?) ?(k?)",
    re.IGNORECASE,
)


def place_rows(
    table: TextTable,
    survey: Survey,
    times: Sequence[int],
    counters: Sequence[int],
    values: Mapping[int, Floats],
    hints: Hints,
) -> tuple[SamplingRate, Floats, Floats | None]:
    """Return the rate, the stamps, and the table's own times in seconds if it has any.

    `values` has the `times` and `counters` that are numbers.
    """
    rate = None
    if found := _STATED_RATE.search(survey.title):
        rate = SamplingRate(float(found[1]) * (1000 if found[2] else 1), STATED)
        check_rate(table.path, rate.hertz)
    seconds = None
    for column in times:
        stated = values[column] if column in values else _read_clock(table, survey, column)
        known = rate.hertz if rate else hints.rate
        if (seconds := _in_seconds(table, stated, survey.units[column], known)) is not None:
            break
    measured = None if seconds is None else measure_rate(seconds)
    if rate and seconds is not None:
        rate = correct_rate(table.path, rate.hertz, seconds, hints.rate)
    rate = rate or choose_rate(table.path, measured, hints.rate)
    if seconds is None:
        for column in counters:
            if (lost := _count_lost(table, values[column], rate.hertz)) is not None:
                return rate, (np.arange(table.length) + lost) / rate.hertz, None
    return rate, even_stamps(table.length, rate.hertz, seconds), seconds


def _in_seconds(table: TextTable, times: Floats, unit: str, rate: float | None) -> Floats | None:
    """Return the times in seconds, or None if their unit cannot be told or they show no rate."""
    numbers = np.sort(times[np.isfinite(times)])
    if len(numbers) < 2:
        return None
    # Between the quartiles, since a wild time would be at one of the ends.
    low, high = (float(numbers[len(numbers) * n // 4]) for n in (1, 3))
    step = (high - low) / (len(times) / 2)
    since_1970 = [each for each in _SECONDS_PER.values() if 1e9 < low * each < 1e10]
    unit = unit.casefold().replace("\N{GREEK SMALL LETTER MU}", "u").partition("ec")[0]
    fitting = [each for each in _SECONDS_PER.values() if rate and 0.5 < step * each * rate < 30]
    if unit in _SECONDS_PER:
        scale = _SECONDS_PER[unit]
    elif not since_1970 and abs(step - 1) < 0.01 and rate != 1000:  # the rows' numbers
        return None
    elif fitting or since_1970:
        scale = (fitting or since_1970)[0]
    elif step <= 1 / SLOWEST_EEG:
        scale = 1.0
    else:  # 0, 4, 8 may or may not be milliseconds
        return None
    seconds = repaired(table.path, times * scale)
    return None if measure_rate(seconds) is None else seconds


def _read_clock(table: TextTable, survey: Survey, column: int) -> Floats:
    """Return the seconds of a column such as `2024-05-01 12:00:53.329`, or of its time alone."""
    lines = (line for line in read_lines(table.path) if line.number >= survey.first_line)
    rows = (split(line.text, survey.delimiter) for line in islice(lines, table.length))
    return np.array([_clock_seconds("".join(row[column : column + 1]).strip()) for row in rows])


def _clock_seconds(cell: str) -> float:
    try:
        moment = datetime.fromisoformat(f"2020-01-01 {cell}" if cell[2:3] == ":" else cell)
    except ValueError:
        return np.nan
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def _count_lost(table: TextTable, counter: Floats, rate: float) -> Floats | None:
    """Return how many samples were lost up to each row, or None if the column does not count."""
    if len(counter) < 2 or not (np.abs(counter) < 2**53).all():
        return None
    steps = np.diff(counter)
    if np.median(steps) != 1:
        return None
    if (cycle := np.ptp(counter) + 1) <= LONGEST_CYCLE:
        steps %= cycle
    lost = np.concatenate([[0], np.cumsum(np.maximum(steps - 1, 0))])
    if lost[-1] > LONGEST_SPAN * rate:
        raise InputError(f"{table.path}: its counter jumps by days. Correct or remove that column.")
    if lost[-1]:
        logging.getLogger("rtbci").warning(
            f"{table.path}: by its counter, {lost[-1]:,.0f} samples were lost. "
            "The later ones keep their times."
        )
    return lost
