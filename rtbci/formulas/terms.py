"""The parts of a parsed formula: their values, and whether their units fit.

No value is NaN, and any NaN that goes into an operation comes out of it. A condition is 1 or 0.
"""

import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Literal

from rtbci.formulas.amounts import PLAIN, Amount, Dimension

COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
LOGIC: dict[str, Callable[..., bool]] = {
    "and": lambda a, b: bool(a and b),
    "or": lambda a, b: bool(a or b),
    "not": operator.not_,
}
FUNCTIONS: dict[str, Callable[..., float]] = {
    "log": math.log,
    "sqrt": math.sqrt,
    "abs": abs,
    "min": min,
    "max": max,
}
_OPERATIONS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "negative": operator.neg,
    **COMPARISONS,
    **LOGIC,
    **FUNCTIONS,
}


@dataclass(frozen=True)
class Variable:
    name: str  # a column, `feedback.LEVEL`, or `$PARAMETER`


@dataclass(frozen=True)
class Operation:
    name: str
    operands: tuple["Term", ...]


Term = Amount | Variable | Operation
# A number without a unit (None) takes that of its neighbour. An unknown unit fits any other.
Unit = Dimension | Literal["unknown"] | None


class UnitError(ValueError):
    """A formula adds or compares unlike things."""


def is_condition(term: Term) -> bool:
    return isinstance(term, Operation) and (term.name in COMPARISONS or term.name in LOGIC)


def has_condition(term: Term) -> bool:
    operands = term.operands if isinstance(term, Operation) else ()
    return is_condition(term) or any(map(has_condition, operands))


def variables_in(term: Term) -> Iterator[str]:
    if isinstance(term, Variable):
        yield term.name
    elif isinstance(term, Operation):
        for operand in term.operands:
            yield from variables_in(operand)


def thresholds_in(term: Term) -> Iterator[tuple[str, float]]:
    """Yield each variable that is compared with a constant, and that constant."""
    if not isinstance(term, Operation):
        return
    for one, other in permutations(term.operands, 2) if term.name in COMPARISONS else ():
        if isinstance(one, Variable) and not any(variables_in(other)):
            yield one.name, value_of(other, {})
    for operand in term.operands:
        yield from thresholds_in(operand)


def value_of(term: Term, values: Mapping[str, float]) -> float:
    """Return a finite number, or NaN. A variable that `values` lacks has no value."""
    if isinstance(term, Amount):
        return term.value
    if isinstance(term, Variable):
        return values.get(term.name, math.nan)
    operands = [value_of(operand, values) for operand in term.operands]
    if not all(map(math.isfinite, operands)):
        return math.nan
    try:
        result = float(_OPERATIONS[term.name](*operands))
    except (ValueError, ZeroDivisionError):
        return math.nan
    return result if math.isfinite(result) else math.nan


def unit_of(term: Term, units: Mapping[str, Unit]) -> Unit:
    """Return the unit of the result. Raise UnitError where the operands' units do not fit."""
    if isinstance(term, Amount):
        return term.dimension
    if isinstance(term, Variable):
        return units.get(term.name, "unknown")
    operands = [unit_of(operand, units) for operand in term.operands]
    if term.name in LOGIC or term.name == "log":
        return PLAIN
    if term.name in ("*", "/", "sqrt"):
        return _unit_of_product(term.name, operands)
    known = list(dict.fromkeys(each for each in operands if isinstance(each, Dimension)))
    if len(known) > 1:
        raise UnitError(
            f"the units do not fit at `{term.name}`: one side is {known[0].words}, and the other "
            f"is {known[1].words}. Correct the unit."
        )
    if term.name in COMPARISONS:
        return PLAIN
    return known[0] if known else "unknown" if "unknown" in operands else None


def _unit_of_product(name: str, operands: list[Unit]) -> Unit:
    if "unknown" in operands:
        return "unknown"
    if all(each is None for each in operands):
        return None
    first, *rest = (each if isinstance(each, Dimension) else PLAIN for each in operands)
    return first.times(rest[0], 1 if name == "*" else -1) if rest else PLAIN.times(first, 0.5)
