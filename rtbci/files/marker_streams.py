"""Names the samples of an LSL marker stream, by one rule for XDF files and live streams."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtbci.files.triggers import code_name

_MARKER_WORDS = re.compile(r"marker|event|trig|stim|annot|\bcues?\b|\btags?\b|\bttl\b", re.I)


def says_markers(stream_type: str, name: str) -> bool:
    """Whether a stream calls itself one of markers. LSL fixes no word for that."""
    return bool(_MARKER_WORDS.search(stream_type or name))


def is_one_hot(stream_type: str, labels: Sequence[str]) -> bool:
    """mne-lsl gives each name a column, and sends the duration, or -1 for none, in that one."""
    return stream_type.casefold() == "annotations" and all(labels)


def row_names(row: NDArray[Any], one_hot_labels: Sequence[str] = ()) -> list[str]:
    """Return the markers in one sample of numbers: `7`, `7/2` for two columns, or the labels."""
    if one_hot_labels:
        return [one_hot_labels[column] for column in np.flatnonzero(np.nan_to_num(row))]
    return ["/".join(map(code_name, row))]
