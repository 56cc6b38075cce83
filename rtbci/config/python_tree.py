"""Python's dicts, lists and numbers as the tree of texts that a YAML file gives.

The settings are then read by the same code, so a dict means exactly what its file would.
"""

import os
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from rtbci.config.yaml_tree import MOST_BYTES, MOST_DEPTH, MOST_VALUES, Place, place_text
from rtbci.errors import InputError

_LARGEST_NUMBER = 1e300


def plain_tree(given: Mapping[Any, Any], where: str) -> Any:
    """Return a copy of `given` in dicts, lists, texts and None. `where` names it in messages."""
    return _Copier(where).copy(given, (), ())


class _Copier:
    """Counts as it goes, since a list that is used many times can stand for billions of values."""

    def __init__(self, where: str) -> None:
        self._where = where
        self._values = self._letters = 0

    def copy(self, value: object, place: Place, parents: tuple[object, ...]) -> Any:
        self._values += 1
        if self._values > MOST_VALUES:
            raise self._error(place, f"there are more than {MOST_VALUES:,} values. Use fewer.")
        if any(value is parent for parent in parents):
            raise self._error(place, "this contains itself. Give a copy here instead.")
        if len(parents) >= MOST_DEPTH:
            message = f"this is nested more than {MOST_DEPTH} deep. Check the brackets."
            raise self._error(place, message)
        inside = (*parents, value)
        if isinstance(value, Mapping):
            return self._mapping(value, place, inside)
        if isinstance(value, np.ndarray) and value.ndim == 0:
            return self.copy(value[()], place, inside)
        if isinstance(value, list | tuple | range | np.ndarray):
            return [self.copy(each, (*place, index), inside) for index, each in enumerate(value)]
        if value is None:
            return None
        return self._text(value, place, "a value. Use text, a number, a path, a list or a dict")

    def _mapping(
        self, given: Mapping[Any, Any], place: Place, parents: tuple[object, ...]
    ) -> dict[str, Any]:
        copied = {}
        for key, value in given.items():
            name = self._text(key, place, "a key. Use text")
            if name in copied:
                raise self._error((*place, name), "this key is there twice. Remove one of them.")
            copied[name] = self.copy(value, (*place, name), parents)
        return copied

    def _text(self, value: object, place: Place, role: str) -> str:
        if isinstance(value, bool | np.bool_):
            text = "true" if value else "false"
        elif isinstance(value, str):
            text = value.replace("\N{NO-BREAK SPACE}", " ")
        elif isinstance(value, os.PathLike):
            text = os.fsdecode(value)
        elif isinstance(value, np.floating):
            text = str(value)  # float() would turn a 32-bit 0.1 into 0.10000000149
        elif isinstance(value, Real) and not isinstance(value, np.timedelta64):
            number: Any = int(value) if isinstance(value, Integral) else value
            if abs(number) > _LARGEST_NUMBER:
                raise self._error(place, "this number is too large. Use a smaller one.")
            text = str(number if isinstance(number, int) else float(number))
        else:
            raise self._error(place, f"an object of type {type(value).__name__} cannot be {role}.")
        self._letters += len(text)
        if self._letters > MOST_BYTES:
            message = f"the texts have more than {MOST_BYTES:,} characters in all. Shorten them."
            raise self._error(place, message)
        return text

    def _error(self, place: Place, message: str) -> InputError:
        return InputError(f"{place_text(self._where, place)}: {message}")
