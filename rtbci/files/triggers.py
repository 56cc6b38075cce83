"""Turns a column of trigger codes into markers, by one rule for files and live streams.

Some labs send a short pulse for each event, and others hold a code until the next. The line may
rest at 0, or at a value that its unconnected pins give it. So each change is a marker, except a
change to the resting value and the end of a pulse.
"""

import logging
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtbci.columns import role_of
from rtbci.files.recording import StreamMarker
from rtbci.files.series import Series, blocks, read_columns
from rtbci.messages import Marker

LONGEST_PULSE_SECONDS = 0.25
_WORD = 2**16


def code_name(code: float) -> str:
    """Return the marker's name for a code: `7` for 7.0, and `7.5` for 7.5."""
    if isinstance(code, int | np.integer):  # a float would round long ones
        return str(code)
    return np.format_float_positional(code, trim="-")


class TriggerLine:
    """Finds the codes in one column. The result does not depend on how the column is cut."""

    def __init__(self, label: str, rate: float) -> None:
        self._longest_pulse = LONGEST_PULSE_SECONDS * rate
        self._has_status_bits = "status" in label.casefold()
        self.opening: float | None = None  # the first sample's code
        self.resting = 0.0  # beside 0, the value that is never a code
        self.held = 0.0  # the latest value that outlasted a pulse
        self._present, self._age = 0.0, 0  # the newest value, and for how many samples it has stood

    def take(self, values: NDArray[Any]) -> list[tuple[int, float]]:
        """Return the row and the code of each marker in the next `values`, which are (samples,)."""
        if not len(values):
            return []
        codes = self._codes(values)
        if self.opening is None:
            self.opening = self.held = self._present = codes[0]
            self.resting = codes[0] if _is_unconnected(codes[0]) else 0.0
        found, began = [], -self._age
        for row in np.flatnonzero(np.diff(codes, prepend=self._present)).tolist():
            before, code = self._present, codes[row]
            if row - began > self._longest_pulse:
                self.held = before
            # A lab repeats a held code by clearing the line for a moment, which is no pulse.
            ends_pulse = code == self.held and before not in (0, self.resting)
            if code not in (0, self.resting) and not ends_pulse:
                found.append((row, code))
            self._present, began = code, row
        self._age = len(codes) - began
        return found

    def _codes(self, values: NDArray[Any]) -> NDArray[Any]:
        codes = values if values.dtype.kind == "f" else values.astype(float)
        codes = np.nan_to_num(codes, posinf=0, neginf=0)
        if self.opening is None:
            self._has_status_bits |= not -_WORD / 2 <= codes[0] < _WORD
        # BioSemi keeps its own state above the 16 bits of the code, and the highest is the sign.
        is_status = (codes < -_WORD / 2) | ((codes >= _WORD) & self._has_status_bits)
        return np.where(is_status, codes % _WORD, codes)


def _is_unconnected(code: float) -> bool:
    """Open pins read as ones: all 8 or 16 of them, or the highest of 16, as in 65280 and -256."""
    word = int(code) % _WORD
    return word in (0xFF, 0xFFFF) or (word % 256 == 0 and word | (word - 1) == 0xFFFF)


def is_analogue(values: Series) -> bool:
    """Whether a column changes far too often, or takes too many fractions, to hold codes."""
    count = changes = 0
    last = fractions = values[:0]
    for block in blocks(values):
        numbers = block[np.isfinite(block)]
        fractions = np.union1d(fractions, numbers[numbers != np.round(numbers)])
        if len(fractions) > 16:
            return True
        count += len(numbers)
        numbers = np.concatenate([last, numbers])
        changes += int(np.count_nonzero(numbers[1:] != numbers[:-1]))
        last = numbers[-1:]
    return changes > max(50, count / 3)


def column_markers(label: str, stamps: Series, values: Series) -> list[Marker]:
    """Return the markers of a file's whole column. `stamps` and `values` are (samples,)."""
    warn = logging.getLogger("rtbci").warning
    if len(values) < 2:
        return []
    if is_analogue(values):
        warn(f"Column '{label}' varies like a signal, so it gives no markers. Check its cable.")
        return []
    line = TriggerLine(label, (len(stamps) - 1) / max(stamps[-1] - stamps[0], 1e-9))
    found, first = [], 0
    for block in blocks(values):
        found += [(first + row, code) for row, code in line.take(block)]
        first += len(block)
    is_start_up = values[0] != values[1] and values[0] > 0xFF  # a flag on the first sample alone
    # The first value may be where the line rests. It is a code if it is sent again later.
    if line.opening is not None and any(code == line.opening for _, code in found):
        found.insert(0, (0, line.opening))
    elif found and line.opening not in (0, line.resting, line.held) and not is_start_up:
        warn(
            f"Column '{label}' stands at {line.opening:g} when the recording begins. That is no "
            "marker, since its onset is not in the file."
        )
    return [
        StreamMarker(float(stamps[row]), code_name(code), label, _as_sent(code, line))
        for row, code in found
    ]


def _as_sent(code: float, line: TriggerLine) -> str:
    """Return `1` for 65281 on a line that rests at 65280: the code without the resting bits."""
    rest = int(line.resting or (line.held if line.held == line.opening else 0)) % _WORD
    word = int(code) % _WORD
    return str(word & ~rest) if rest > 0xFF and word & rest == rest and word != rest else ""


def trigger_markers(
    labels: Sequence[str], stamps: Series, data: Series, types: Sequence[str]
) -> Iterator[Marker]:
    """Yield the markers of each trigger column. `data` is (samples, channels)."""
    roles = map(role_of, labels, types)
    columns = [column for column, role in enumerate(roles) if role == "trigger"]
    for column, values in zip(columns, read_columns(data, columns), strict=True):
        yield from column_markers(labels[column] or f"column {column + 1}", stamps, values)
