"""Which hemisphere's rhythm has dropped more since rest (Perronnet et al. 2017, equations 1-3)."""

import math
from collections.abc import Mapping
from typing import ClassVar

from rtbci.dsp.covariance import FLAT_VARIANCE
from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.baseline import Baseline, BaselineSettings
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription


class ErdLateralitySettings(SignalSettings):
    """From -1 to 1. Right-hand imagery lowers the left power and makes it positive.

    Laterality = (L − R) / (L + R), where L is the left power's baseline divided by its present
    value, and R the same on the right (Perronnet et al. 2017, equations 1-3).
    """

    input_kind: ClassVar[None] = None

    left: str
    """The signal with the power over the left hemisphere."""
    right: str
    """The signal with the power over the right hemisphere."""
    baseline: BaselineSettings = BaselineSettings()

    def needs(self) -> Needs:
        powers = Needs(signals={("left",): self.left, ("right",): self.right})
        return powers | self.baseline.needs("baseline")

    def __rtbci_describe__(self) -> SignalDescription:
        return SignalDescription(
            Column(
                "EEG laterality",
                "index",
                is_dimensionless=True,
                limits=(-1, 1),
            ),
            f"(L − R) / (L + R), where L and R are the baselines of {self.left} and {self.right} "
            f"({self.baseline.text}) divided by their present values",
        )

    def build(self, context: Context) -> Signal:
        return ErdLaterality(self, context)


class ErdLaterality(Signal):
    def __init__(self, settings: ErdLateralitySettings, context: Context) -> None:
        self._settings = settings
        self._baseline = Baseline(settings.baseline, context)

    def advance(self, block: Block) -> None:
        self._baseline.advance(block)

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        left, right = others[self._settings.left], others[self._settings.right]
        # A dead electrode has no power, which would pass for perfect desynchronisation.
        if not (left > FLAT_VARIANCE and right > FLAT_VARIANCE):
            return (math.nan,)
        self._baseline.add((left, right))
        if self._baseline.means is None:
            return (math.nan,)
        left_drop, right_drop = self._baseline.means[0] / left, self._baseline.means[1] / right
        return ((left_drop - right_drop) / (left_drop + right_drop),)
