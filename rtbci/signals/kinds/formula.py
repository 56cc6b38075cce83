"""A formula of other signals."""

from collections.abc import Mapping
from typing import ClassVar

from pydantic import Field

from rtbci.formulas.formula import AnyFormula
from rtbci.signals.base import AdjustableSignal, Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.columns import ARBITRARY_UNIT, Column
from rtbci.signals.description import SignalDescription


class FormulaSettings(SignalSettings):
    """A formula of other signals at the same tick. It has no value if one of them has none."""

    input_kind: ClassVar[None] = None

    value: AnyFormula
    """Such as `log(mu_right / mu_left)`. A condition gives 1 or 0."""
    title: str | None = Field(default=None, min_length=1, max_length=80)
    """For charts."""
    unit: str | None = Field(default=None, min_length=1, max_length=40)
    """For charts, in place of the one that the formula gives. It converts nothing."""

    def needs(self) -> Needs:
        return Needs(formulas={("value",): self.value})

    def __rtbci_describe__(self) -> SignalDescription:
        # Formulas without a title would otherwise share one chart, whatever their sizes.
        title = self.title or self.value.text[:80]
        return SignalDescription(
            Column(title, self.unit or ARBITRARY_UNIT),
            self.value.text,
            live_keys=("value",),
            unit_of=None if self.unit else self.value,
        )

    def build(self, context: Context) -> Signal:
        return FormulaSignal(self)


class FormulaSignal(AdjustableSignal):
    def __init__(self, settings: FormulaSettings) -> None:
        self.adjust(settings)

    def adjust(self, settings: FormulaSettings) -> None:
        self._formula = settings.value

    def advance(self, block: Block) -> None:
        pass

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        return (self._formula.value(others),)
