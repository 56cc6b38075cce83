"""A power relative to its baseline: event-related desynchronisation and synchronisation."""

import math
from collections.abc import Mapping
from typing import ClassVar

from rtbci.dsp.covariance import FLAT_VARIANCE
from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.baseline import Baseline, BaselineSettings


class RelativeSettings(SignalSettings):
    """Present power / baseline − 1: -0.5 is half of the baseline, and 1 is twice as much."""

    input_kind: ClassVar[None] = None

    signal: str
    """The signal with the power."""
    baseline: BaselineSettings = BaselineSettings()

    def needs(self) -> Needs:
        return Needs(
            signals={("signal",): self.signal},
            phases={("baseline", "phase"): self.baseline.phase},
            seconds={("baseline", "phase"): 2 * self.baseline.trim},
        )

    def build(self, context: Context) -> Signal:
        return Relative(self, context)


class Relative(Signal):
    def __init__(self, settings: RelativeSettings, context: Context) -> None:
        self._signal = settings.signal
        self._baseline = Baseline(settings.baseline, context.eeg.rate)

    def advance(self, block: Block) -> None:
        self._baseline.advance(block)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        power = others[self._signal]
        # A dead electrode has no power, which would pass for perfect desynchronisation.
        if not power > FLAT_VARIANCE:
            return (math.nan,)
        self._baseline.add((power,))
        return (math.nan if self._baseline.means is None else power / self._baseline.means[0] - 1,)
