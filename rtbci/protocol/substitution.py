"""Puts parameters' values into a protocol as it was written, before its settings are read.

So `$name` can stand wherever a value does, in a plug-in's settings too, and no setting needs to
know of parameters.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from rtbci.config.settings import SettingError
from rtbci.config.yaml_tree import MOST_BYTES, Place
from rtbci.errors import suggest
from rtbci.formulas.amounts import Amount, Dimension, read_amount
from rtbci.formulas.formula import parse_formula
from rtbci.formulas.terms import Operation, UnitError, is_condition
from rtbci.protocol.parameters import Value
from rtbci.protocol.trials import VARIABLE
from rtbci.signals.derivation import parse_derivation

_AS_WRITTEN = ("format", "name", "description", "parameters", "words")
_PROSE = ("text", "instructions", "ask", "name")  # here `$a - $b` is no subtraction
_FORMULAS = {"value", "when", "veto", "level", "until"}
_DERIVATIONS = {"derivation", "between"}


class Substitution:
    """`apply` returns the protocol with values, and `uses` then has each parameter's places."""

    def __init__(self, values: Mapping[str, Value]) -> None:
        self._values = values
        self._characters = 0
        self.uses: dict[str, list[Place]] = defaultdict(list)

    def apply(self, written: Mapping[str, Any]) -> dict[str, Any]:
        return {
            key: value if key in _AS_WRITTEN else self._fill(value, (key,), None)
            for key, value in written.items()
        }

    def _fill(self, given: Any, place: Place, varied: Collection[str] | None) -> Any:
        """`varied` has the names under the trial's `vary`, and is None outside trials."""
        if isinstance(given, list):
            return [self._fill(each, (*place, index), varied) for index, each in enumerate(given)]
        if not isinstance(given, dict):
            is_plain = not isinstance(given, str) or "$" not in given
            return given if is_plain else self._value(given, place, varied)
        if place[0] == "trials" and len(place) == 2:
            varied = self._varied(given.get("vary"), place)
        return {
            self._text(key, (*place, key), None): self._fill(each, (*place, key), varied)
            for key, each in given.items()
        }

    def _varied(self, vary: Any, place: Place) -> list[str]:
        names = list(vary) if isinstance(vary, dict) else []
        for name in names:
            if name in self._values:
                message = "a parameter has this name too. Rename one of them."
                raise SettingError((*place, "vary", name), message)
        return names

    def _value(self, text: str, place: Place, varied: Collection[str] | None) -> Any:
        whole = VARIABLE.fullmatch(text.strip())
        name = whole and (whole[2] or whole[3])
        if name and isinstance(listed := self._values.get(name), tuple):
            self.uses[name].append(place)
            return list(listed)
        filled = self._text(text, place, varied)
        return filled if whole or place[-1] in _PROSE else self._computed(text, place) or filled

    def _text(self, text: str, place: Place, varied: Collection[str] | None) -> str:
        def value(match: re.Match[str]) -> str:
            name = match[2] or match[3] or ""
            if varied is not None and (match[1] or name in varied):
                return match[0]  # each trial fills it in
            if match[1]:
                return "$"
            if name not in self._values:
                way_out = suggest(name, [*self._values, *(varied or ())])
                raise SettingError(place, f"there is no parameter {match[0][:80]}. {way_out}")
            self.uses[name].append(place)
            own = self._values[name]
            own = own if isinstance(own, str) else ", ".join(own)
            self._characters += len(own)
            if self._characters > MOST_BYTES:
                message = (
                    f"filling in the parameters adds more than {MOST_BYTES:,} characters. Shorten "
                    "them."
                )
                raise SettingError(place, message)
            own = f"({own})" if _needs_brackets(own, match, place) else own
            return own if varied is None else own.replace("$", "$$")

        return VARIABLE.sub(value, text)

    def _computed(self, text: str, place: Place) -> str:
        """Return the result of a formula of numbers and parameters, or nothing if it is none."""
        try:
            formula = parse_formula(text)
        except ValueError:
            return ""
        own = (self._values.get(name[1:]) if name[0] == "$" else None for name in formula.names)
        found = [read_amount(each) if isinstance(each, str) else None for each in own]
        amounts = {name: each for name, each in zip(formula.names, found, strict=True) if each}
        if len(amounts) < len(found) or is_condition(formula.term):
            return ""
        try:
            unit = formula.unit({name: each.dimension for name, each in amounts.items()})
        except UnitError as error:
            raise SettingError(place, str(error)) from error
        number = formula.value({name: each.value for name, each in amounts.items()})
        if math.isnan(number):
            raise SettingError(
                place,
                f"'{text[:80]}' has no value, as with a division by 0. Check the formula, and the "
                "values of its parameters.",
            )
        return Amount(number, unit if isinstance(unit, Dimension) else None).text


def _needs_brackets(value: str, use: re.Match[str], place: Place) -> bool:
    """Tell whether the signs around a value would split it, as `2 * $x` would split `a - b`.

    A derivation takes no brackets, so there the use is refused.
    """
    before, after = use.string[: use.start()].rstrip(), use.string[use.end() :].lstrip()
    if not (before or after) or before.count("`") % 2 or read_amount(value):
        return False
    key = place[-2] if isinstance(place[-1], int) or "until" in place[-2:-1] else place[-1]
    with suppress(ValueError):
        if key in _FORMULAS:
            return isinstance(parse_formula(value).term, Operation)
        if key in _DERIVATIONS and len(parse_derivation(value).channels) > 1:
            return before.endswith(("-", "*")) or after.startswith(("*", "/"))
    return False
