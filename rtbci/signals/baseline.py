"""The mean of some signals over the last finished rest."""

import math
from collections.abc import Sequence

from rtbci.config.settings import Settings
from rtbci.signals.base import Block, Span
from rtbci.units import Seconds


class BaselineSettings(Settings):
    """The phase that the present is compared with."""

    phase: str = "rest"
    trim: Seconds = 0.0
    """Left out at both ends of the phase."""


class Baseline:
    """Averages the valid ticks of a phase. One with no valid tick leaves the old mean in place."""

    def __init__(self, settings: BaselineSettings, rate: float) -> None:
        self._phase = settings.phase
        self._trim = round(settings.trim * rate)
        self._span: Span | None = None
        self._samples = 0
        self._ticks: list[tuple[int, Sequence[float]]] = []
        self.means: list[float] | None = None

    def advance(self, block: Block) -> None:
        if self._span is not None and self._span.stop is not None:
            first, last = self._span.start + self._trim, self._span.stop - self._trim
            if kept := [values for samples, values in self._ticks if first <= samples <= last]:
                self.means = [math.fsum(column) / len(kept) for column in zip(*kept, strict=True)]
            self._ticks.clear()
        self._span = block.span if block.span and block.span.phase.name == self._phase else None
        self._samples = block.stop

    def add(self, values: Sequence[float]) -> None:
        """Offer the valid values of the present tick."""
        if self._span is not None:
            self._ticks.append((self._samples, values))
