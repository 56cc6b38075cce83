"""A signal summed over a phase, as a cursor's position is the sum of its speed."""

import math
from collections.abc import Mapping
from typing import ClassVar

from rtbci.config.settings import Names
from rtbci.config.yaml_tree import Place
from rtbci.errors import listing
from rtbci.signals.base import (
    AdjustableSignal,
    Block,
    Context,
    Needs,
    Signal,
    SignalSettings,
    Span,
)
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription
from rtbci.units import Ratio


class IntegralSettings(SignalSettings):
    """Σ gain × signal / update_rate, from the first tick of each of its phases.

    It has no value outside them. A tick at which the signal has no value has none either, and
    leaves the sum as it was.
    """

    input_kind: ClassVar[None] = None

    signal: str
    """The signal that it reads."""
    phases: Names
    """Each of these starts again from 0."""
    gain: Ratio = 1.0
    """What a signal of 1 adds in a second."""

    def needs(self) -> Needs:
        phases: dict[Place, str] = {("phases", i): name for i, name in enumerate(self.phases)}
        return Needs(signals={("signal",): self.signal}, phases=phases)

    def __rtbci_describe__(self) -> SignalDescription:
        return SignalDescription(
            Column("Integral", waiting=f"No value outside {listing(self.phases)}"),
            f"the integral over time of {self.gain:g} × {self.signal}, from the start of each "
            f"phase {listing(self.phases)}",
            # Its mean grows with the gain, the phase's length and the distance at which a trial
            # ends, and it has no value at rest to be compared with.
            has_phase_means=False,
            live_keys=("gain",),
        )

    def build(self, context: Context) -> Signal:
        return Integral(self, context.update_rate)


class Integral(AdjustableSignal):
    def __init__(self, settings: IntegralSettings, update_rate: float) -> None:
        self._settings, self._seconds = settings, 1 / update_rate
        self._span: Span | None = None
        self._sum = 0.0

    def adjust(self, settings: IntegralSettings) -> None:
        self._settings = settings

    def advance(self, block: Block) -> None:
        span = block.span if block.phase in self._settings.phases else None
        if span is not self._span:
            self._span, self._sum = span, 0.0

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        value = others[self._settings.signal]
        if self._span is None or math.isnan(value):
            return (math.nan,)
        self._sum += self._settings.gain * value * self._seconds
        return (self._sum,)
