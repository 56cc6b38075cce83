"""Checks the arguments of a public function, for which no command line has done so."""

from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from rtbci.errors import InputError

SomeNames = Annotated[list[str], Field(min_length=1)]


def checked(name: str, given: object, wanted: Any, way_out: str) -> Any:
    try:
        return TypeAdapter(wanted).validate_python(given)
    except ValidationError:
        raise InputError(f"{name}: {given!r:.60} will not do. Give {way_out}.") from None
