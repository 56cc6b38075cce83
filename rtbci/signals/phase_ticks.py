"""The values that a signal had during some phases."""

import math
from collections.abc import Collection

from rtbci.signals.base import Block, Context, Span

LEAST_VALID_SHARE = 0.25  # with less, the valid ticks no longer stand for the phase


class PhaseTicks:
    """Keeps one value for each tick of its phases, less `trim` seconds at both ends of each."""

    def __init__(self, phases: Collection[str], trim: float, context: Context) -> None:
        self._phases, self._trim = phases, round(trim * context.eeg.rate)
        self._spans: list[Span] = []
        self._samples: list[int] = []
        self._values: list[float] = []
        self._newest = 0

    def add(self, block: Block, value: float) -> None:
        """Take each tick's value, or NaN."""
        self._newest = block.stop
        if block.faulty_since is not None and math.isnan(value):
            # A faulty input takes a moment to notice, and the values since then are its own.
            for index in reversed(range(len(self._values))):
                if self._samples[index] <= block.faulty_since:
                    break
                self._values[index] = math.nan
        if block.span and block.phase in self._phases:
            self._spans.append(block.span)
            self._samples.append(block.stop)
            self._values.append(value)

    def values(self) -> tuple[list[float], int]:
        """Return the valid values, and the number of ticks with and without one."""
        kept = [
            value
            for span, sample, value in zip(self._spans, self._samples, self._values, strict=True)
            if span.start + self._trim <= sample <= (span.stop or self._newest) - self._trim
        ]
        return [value for value in kept if not math.isnan(value)], len(kept)
