"""A protocol's parameters as the fields of a form."""

from collections.abc import Collection

import msgspec

from rtbci.protocol.load import Protocol


class Field(msgspec.Struct, frozen=True):
    name: str
    about: str
    value: str  # empty if it has yet to be given
    options: tuple[str, ...] = ()
    range: str = ""


def fields_of(protocol: Protocol, without: Collection[str] = ()) -> list[Field]:
    return [
        Field(
            name,
            each.about,
            "" if name in protocol.missing else each.shown(protocol.values[name]),
            tuple(each.options or ()),
            each.range or "",
        )
        for name, each in protocol.parameters.items()
        if each.by is None and name not in without
    ]


def staircases_of(protocol: Protocol) -> list[str]:
    """A blinded study hides their values: next to the signals they would show who gets sham."""
    return [name for name, each in protocol.parameters.items() if each.staircase]
