"""The units of signals that are made from other signals."""

from collections.abc import Mapping
from contextlib import suppress

from msgspec.structs import replace

from rtbci.formulas.amounts import PLAIN, Dimension, dimension_of
from rtbci.formulas.terms import Unit, UnitError
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription


def unit_in_formulas(about: Column) -> Unit:
    return PLAIN if about.is_dimensionless else dimension_of(about.unit) or "unknown"


def with_derived_units(
    columns: Mapping[str, Column], signals: Mapping[str, SignalDescription]
) -> dict[str, Column]:
    """Return the columns with units. A wrong name or a circle is left for the checks to report."""
    known = dict(columns)
    waiting = {n: each for n, each in signals.items() if each.mean_of or each.unit_of}

    def resolve(name: str) -> Column:
        if description := waiting.pop(name, None):
            if description.mean_of in known:
                own, source = known[name], resolve(description.mean_of)
                shown = {"title": own.title, "waiting": own.waiting, "is_charted": True}
                known[name] = replace(source, chance=None, legend=None, **shown)
            elif formula := description.unit_of:
                units = {c: unit_in_formulas(resolve(c)) for c in formula.columns if c in known}
                with suppress(UnitError):
                    if isinstance(unit := formula.unit(units), Dimension):
                        text = unit.unit or known[name].unit
                        known[name] = replace(
                            known[name], unit=text, is_dimensionless=not unit.unit
                        )
        return known[name]

    return {name: resolve(name) for name in columns}
