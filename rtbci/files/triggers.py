"""Turns a channel of trigger codes into markers, and spells a code as a marker's name."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtbci.arrays import Floats
from rtbci.messages import Marker

_TRIGGER = re.compile(r"(?:trig(?:gers?)?|trg|sti|stim|status|markers?)[ _]?\d*", re.IGNORECASE)


def code_name(code: float) -> str:
    """Return the marker's name for a code: `7` for 7.0, and `7.5` for 7.5."""
    return np.format_float_positional(code, trim="-")


def trigger_markers(labels: Sequence[str], stamps: Floats, data: NDArray[Any]) -> Iterator[Marker]:
    """Yield a marker wherever a channel that is named as a trigger changes to a code above 0.

    `stamps` is (samples,), and `data` is (samples, channels).
    """
    for column, label in enumerate(labels):
        if not _TRIGGER.fullmatch(label):
            continue
        codes = np.nan_to_num(data[:, column].astype(float), posinf=0, neginf=0)
        if (codes != codes.round()).any():  # an analogue line has no codes
            continue
        codes = np.maximum(codes, 0) % 2**16  # BioSemi keeps its own state in the higher bits
        for row in np.flatnonzero((codes[1:] != codes[:-1]) & (codes[1:] > 0)) + 1:
            yield Marker(float(stamps[row]), code_name(codes[row]))
