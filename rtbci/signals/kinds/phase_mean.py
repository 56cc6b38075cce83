"""A signal's mean over a block, held so that it can be shown afterwards."""

import math
from collections.abc import Mapping
from typing import ClassVar

from rtbci.config.settings import Names
from rtbci.config.yaml_tree import Place
from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings, Span
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription
from rtbci.signals.phase_ticks import LEAST_VALID_SHARE, PhaseTicks
from rtbci.units import Seconds
from rtbci.wording import joined


class PhaseMeanSettings(SignalSettings):
    """The mean of a signal's valid ticks in a phase, from its end until the next such phase begins.

    A phase with a value at under a quarter of its ticks gives none.
    """

    input_kind: ClassVar[None] = None

    signal: str
    """The signal that it reads."""
    phases: Names
    """The phases in which the mean is taken."""
    trim: Seconds = 0.0
    """Left out at both ends of the phase."""

    def needs(self) -> Needs:
        phases: dict[Place, str] = {("phases", i): name for i, name in enumerate(self.phases)}
        seconds = dict.fromkeys(phases, 2 * self.trim)
        return Needs(signals={("signal",): self.signal}, phases=phases, seconds=seconds)

    def __rtbci_describe__(self) -> SignalDescription:
        trim = f", less {self.trim:g} s at each end" if self.trim else ""
        return SignalDescription(
            Column("Phase mean", waiting=f"No value until {self.phases[0]} is over"),
            f"the mean of {self.signal} over each phase {joined(self.phases)}{trim}, held after it",
            has_phase_means=False,  # it stands in other phases than those that it is about
            mean_of=self.signal,
            averaged_phases=self.phases,
        )

    def build(self, context: Context) -> Signal:
        return PhaseMean(self, context)


class PhaseMean(Signal):
    def __init__(self, settings: PhaseMeanSettings, context: Context) -> None:
        self._settings, self._context = settings, context
        self._ticks = PhaseTicks((), 0.0, context)
        self._span: Span | None = None  # while one of its phases lasts
        self._mean: float | None = math.nan  # None if it is yet to be computed

    def advance(self, block: Block) -> None:
        settings, self._block = self._settings, block
        span = block.span if block.phase in settings.phases else None
        if span and span is not self._span:
            self._ticks = PhaseTicks(settings.phases, settings.trim, self._context)
        if span or block.faulty_since is not None:
            self._mean = None
        self._span = span

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        self._ticks.add(self._block, others[self._settings.signal])
        if self._span:
            return (math.nan,)
        if self._mean is None:
            values, count = self._ticks.values()
            is_enough = values and len(values) >= LEAST_VALID_SHARE * count
            self._mean = math.fsum(v / len(values) for v in values) if is_enough else math.nan
        return (self._mean,)
