"""Which ticks did not reach the participant, because the EEG was late or the display was down."""

import math
from collections import deque
from dataclasses import replace

from msgspec.structs import replace as replace_fields

from rtbci.computation import Computation
from rtbci.messages import DisplayState, Late, Uncued
from rtbci.signals.base import Block


class Interruptions:
    """Late EEG is still the EEG of its phase, so only its feedback is withheld.

    Without a display there are no cues either, so then no signal has a value. The first computation
    rejected only the EEG for that, and went on with fMRI, sham and values that are held.
    """

    def __init__(self, computation: Computation) -> None:
        self._covers_display = computation >= Computation.SECOND
        self._late_until = -math.inf
        self._is_down = False
        self._uncued: deque[Uncued] = deque()
        self.has_no_cues = self.has_no_display = False

    def take(self, message: DisplayState | Late | Uncued) -> None:
        if isinstance(message, Late):
            self._late_until = max(self._late_until, message.until)
        elif isinstance(message, Uncued):
            self._uncued.append(message)
        else:
            self._is_down = message.is_down

    def advance(self, first: float, last: float) -> None:
        """Take the times of the next block's first and last sample."""
        while self._uncued and self._uncued[0].until <= first:
            self._uncued.popleft()
        self.has_no_cues = self._is_down or bool(self._uncued and self._uncued[0].since <= last)
        self.has_no_display = self.has_no_cues and self._covers_display

    def withholds_feedback(self, stamp: float) -> bool:
        return self.has_no_display or stamp < self._late_until

    def without_uncued_volumes(self, block: Block) -> Block:
        if not (self.has_no_display and block.volumes):
            return block
        volumes = []
        for placed in block.volumes:
            nothing = (math.nan,) * len(placed.volume.values)
            volumes.append(replace(placed, volume=replace_fields(placed.volume, values=nothing)))
        return replace(block, volumes=volumes)
