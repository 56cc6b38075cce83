"""Which ticks did not reach the participant, because the EEG was late or the display was down."""

import math
from dataclasses import replace

from msgspec.structs import replace as replace_fields

from rtbci.computation import Computation
from rtbci.messages import DisplayState, Late
from rtbci.signals.base import Block


class Interruptions:
    """Late EEG is still the EEG of its phase, so only its feedback is withheld.

    Without a display there are no cues either, so then no signal has a value. The first computation
    rejected only the EEG for that, and went on with fMRI, sham and values that are held.
    """

    def __init__(self, computation: Computation) -> None:
        self._covers_display = computation >= Computation.SECOND
        self._late_until = -math.inf
        self.has_no_display = False

    def take(self, message: DisplayState | Late) -> None:
        if isinstance(message, Late):
            self._late_until = message.until
        else:
            self.has_no_display = message.is_down and self._covers_display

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
