"""A power relative to its baseline: event-related desynchronisation and synchronisation."""

import math
from collections.abc import Mapping
from typing import ClassVar

from rtbci.dsp.covariance import FLAT_VARIANCE
from rtbci.signals.base import Context, Needs, Signal, SignalSettings
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription
from rtbci.signals.run_baseline import PhaseOrRun, Scored, read_baseline_results


class RelativeSettings(SignalSettings):
    """Present power / baseline − 1: -0.5 is half of the baseline, and 1 is twice as much.

    This is the usual ERD/ERS, (P − B) / B, as a share and not in percent. B is the mean of P over
    the valid ticks of the last finished baseline phase, or of that phase in an earlier run.
    """

    input_kind: ClassVar[None] = None

    signal: str
    """The signal with the power."""
    baseline: PhaseOrRun = PhaseOrRun()

    def needs(self) -> Needs:
        return Needs(signals={("signal",): self.signal}) | self.baseline.needs("baseline")

    def __rtbci_describe__(self) -> SignalDescription:
        return SignalDescription(
            Column(
                "Relative power", "change from baseline", is_dimensionless=True, limits=(-1, None)
            ),
            f"{self.signal} divided by its baseline ({self.baseline.text}), minus 1",
            read_results=read_baseline_results,
            baseline_run=self.baseline.run or "",
        )

    def build(self, context: Context) -> Signal:
        return Relative(self.signal, self.baseline.build(context))


class Relative(Scored):
    def read(self, others: Mapping[str, float]) -> tuple[float]:
        # A dead electrode has no power, which would pass for perfect desynchronisation.
        power = others[self.signal] if others[self.signal] > FLAT_VARIANCE else math.nan
        mean, _ = self.reference.take(power)
        return (power / mean - 1 if mean > 0 else math.nan,)
