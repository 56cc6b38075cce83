"""A power relative to its baseline: event-related desynchronisation and synchronisation."""

import math
from collections.abc import Mapping
from typing import ClassVar

from rtbci.dsp.covariance import FLAT_VARIANCE
from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.baseline import Baseline, BaselineSettings
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription


class RelativeSettings(SignalSettings):
    """Present power / baseline − 1: -0.5 is half of the baseline, and 1 is twice as much.

    This is the usual ERD/ERS, (P − B) / B, as a share and not in percent. B is the mean of P over
    the valid ticks of the last finished baseline phase.
    """

    input_kind: ClassVar[None] = None

    signal: str
    """The signal with the power."""
    baseline: BaselineSettings = BaselineSettings()

    def needs(self) -> Needs:
        return Needs(signals={("signal",): self.signal}) | self.baseline.needs("baseline")

    def __rtbci_describe__(self) -> SignalDescription:
        return SignalDescription(
            Column("Relative power", "change from baseline", is_dimensionless=True),
            f"{self.signal} divided by its baseline ({self.baseline.text}), minus 1",
        )

    def build(self, context: Context) -> Signal:
        return Relative(self, context)


class Relative(Signal):
    def __init__(self, settings: RelativeSettings, context: Context) -> None:
        self._signal = settings.signal
        self._baseline = Baseline(settings.baseline, context)

    def advance(self, block: Block) -> None:
        self._baseline.advance(block)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        power = others[self._signal]
        # A dead electrode has no power, which would pass for perfect desynchronisation.
        if not power > FLAT_VARIANCE:
            return (math.nan,)
        self._baseline.add((power,))
        return (math.nan if self._baseline.means is None else power / self._baseline.means[0] - 1,)
