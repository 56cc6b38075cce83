"""All that another package needs to add a kind of signal or feedback. See docs/extending.md.

These names are public, with the members that the page lists.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rtbci.config.settings import Names
from rtbci.errors import InputError
from rtbci.feedback.axis import Axis
from rtbci.feedback.base import FeedbackSettings
from rtbci.feedback.shapes import (
    AMBER,
    EXTENT,
    NEUTRAL,
    PANEL,
    TEAL,
    Box,
    Disc,
    Label,
    Line,
    Shape,
)
from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.channel_buffer import ChannelBuffer as _Tap
from rtbci.units import Band, Ratio, Window

__all__ = [
    "AMBER",
    "EXTENT",
    "NEUTRAL",
    "PANEL",
    "TEAL",
    "Axis",
    "Band",
    "Block",
    "Box",
    "Context",
    "Disc",
    "FeedbackSettings",
    "InputError",
    "Label",
    "Line",
    "Names",
    "Needs",
    "Ratio",
    "RecentEeg",
    "Shape",
    "Signal",
    "SignalSettings",
    "Window",
]


class RecentEeg:
    """The last `seconds` of some channels, referenced, decimated and filtered as for any signal."""

    def __init__(
        self, context: Context, channels: Sequence[str], seconds: float, band: Band | None = None
    ) -> None:
        self._buffer = _Tap(context, channels, seconds, band=band)
        self._length = max(1, self._buffer.count_in(seconds))
        self.rate = self._buffer.rate  # in Hz, after decimation

    def advance(self, block: Block) -> None:
        """Take in the next block. It must get every one."""
        self._buffer.advance(block)

    def latest(self) -> NDArray[np.floating] | None:
        """Return (samples, channels) in µV, or None if any of it is missing or has an artefact."""
        window = self._buffer.latest(self._length)
        return None if window is None else window.copy()
