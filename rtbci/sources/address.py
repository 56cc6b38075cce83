"""A network address, as a rig writes it."""

import re
from typing import Annotated, NamedTuple

from pydantic import WithJsonSchema

from rtbci.errors import InputError
from rtbci.units import from_text


class HostPort(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.host}:{self.port}"


def read_address(given: object) -> HostPort:
    match = re.fullmatch(r"(?:([A-Za-z0-9.-]{1,253}):)?([0-9]{1,5})", str(given).strip())
    if not match or int(match[2]) > 65535:
        raise ValueError(f"cannot read '{str(given)[:60]}'. Write it like 127.0.0.1:5555.")
    return HostPort(match[1] or "127.0.0.1", int(match[2]))


def cannot_listen(where: str, address: HostPort, error: Exception) -> InputError:
    cause = str(getattr(error, "strerror", error)).partition(" (")[0]
    return InputError(
        f"{where}: cannot listen on {address}: {cause}. "
        "End the program that has the port, or change `listen` in the rig."
    )


Address = Annotated[
    HostPort, from_text(read_address, str), WithJsonSchema({"type": ["string", "integer"]})
]
