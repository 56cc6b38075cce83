"""Checks text as it is typed, with the rules that a session applies to its file."""

import re
from typing import TypeVar

from msgspec import Struct

from rtbci.app.editing.files import check_text
from rtbci.app.lab import Kind, Lab
from rtbci.config.settings import Settings, read_settings
from rtbci.errors import InputError

_WHERE = "draft"
_PLACED = re.compile(rf"{_WHERE}(?::(\d+))?: (.*)", re.DOTALL)

S = TypeVar("S", bound=Settings)


class Fault(Struct, frozen=True, tag=True):
    message: str
    line: int | None = None  # from 1


def read_draft(model: type[S], text: str, lab: Lab, kind: Kind) -> S | Fault:
    """Read the text as if it were saved among the lab's files, or return its first fault."""
    try:
        check_text(text)
        return read_settings(model, text, _WHERE, {"folder": lab.root / kind, "within": lab.root})
    except InputError as error:
        if not (match := _PLACED.fullmatch(str(error))):
            return Fault(str(error))
        # An open bracket is noticed only past the last line.
        return Fault(match[2], min(int(match[1]), text.count("\n") + 1) if match[1] else None)
