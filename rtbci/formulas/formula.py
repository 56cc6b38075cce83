"""A formula, and the types of the settings that hold one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Annotated

from pydantic import WithJsonSchema

from rtbci.formulas.parser import parse_terms
from rtbci.formulas.terms import Term, Unit, is_condition, unit_of, value_of, variables_in
from rtbci.units import from_text

LEVEL_PREFIX = "feedback."  # `feedback.x` is the level x of the run's feedback


@dataclass(frozen=True)
class Formula:
    """A parsed formula. Two are equal if their texts are."""

    text: str
    term: Term = field(compare=False, repr=False)
    names: tuple[str, ...] = field(compare=False, repr=False)  # of its variables, each once

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of signals.tsv that it reads."""
        return tuple(name for name in self.names if not name.startswith((LEVEL_PREFIX, "$")))

    @property
    def levels(self) -> tuple[str, ...]:
        """The feedback's levels that it reads."""
        own = (name for name in self.names if name.startswith(LEVEL_PREFIX))
        return tuple(name.removeprefix(LEVEL_PREFIX) for name in own)

    def value(self, values: Mapping[str, float]) -> float:
        """Return its value, which for a condition is 1 or 0, or NaN if it has none."""
        return value_of(self.term, values)

    def is_met(self, values: Mapping[str, float]) -> bool:
        return self.value(values) == 1

    def unit(self, units: Mapping[str, Unit]) -> Unit:
        """Return the unit of its value, given its variables'. Raise UnitError if they clash."""
        return unit_of(self.term, units)


@lru_cache(maxsize=1024)  # a parameter's change reads the whole protocol again, in mid-run
def parse_formula(text: str) -> Formula:
    """Raise ValueError, with the cause and the way out, if the text is no formula."""
    term = parse_terms(text)
    return Formula(text, term, tuple(dict.fromkeys(variables_in(term))))


def parse_condition(text: str) -> Formula:
    formula = parse_formula(text)
    if not is_condition(formula.term):
        raise ValueError(f"'{text[:80]}' is no condition. Compare it, as in {text[:40]} > 0.")
    return formula


def _text_of(given: object) -> str:
    if isinstance(given, Formula):
        return given.text
    if not isinstance(given, str | int | float):
        raise ValueError("a formula is one line of text. Write it like a > 1 and b < 2.")
    return str(given)


_SCHEMA = WithJsonSchema({"type": ["string", "number"]})
AnyFormula = Annotated[
    Formula, from_text(lambda given: parse_formula(_text_of(given)), _text_of), _SCHEMA
]
Condition = Annotated[
    Formula, from_text(lambda given: parse_condition(_text_of(given)), _text_of), _SCHEMA
]
