"""The description of a child process, which both ends share."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from rtbci.errors import RtbciError

Setup = TypeVar("Setup")
ToChild = TypeVar("ToChild")
ToParent = TypeVar("ToParent")


@dataclass(frozen=True, kw_only=True)
class Program(Generic[Setup, ToChild, ToParent]):
    """What a child runs, what it is sent and sends back, and how errors speak of it.

    The three types are any that msgspec can decode, such as a union of tagged structs. They may
    also hold paths.
    """

    module: str
    """Run with `python -m`. It calls `serve`."""
    name: str
    """The start of an error message, like "The sound"."""
    way_out: str
    """The end of an error message: what the user can do."""
    setup: type[Setup]
    to_child: Any = None
    to_parent: Any = None
    seconds_to_open: float = 120.0
    seconds_to_close: float = 3.0
    """How long the child may go on after its parent has closed or died. Then it is killed."""
    environment: Mapping[str, str] = field(default_factory=dict)
    """Variables that the child gets on top of its parent's."""
    has_pulse: bool = False
    """Whether the child gives signs of life once ready. Its loop must call `receive` often."""
    error_class: type[RtbciError] = RtbciError
    """What a crash becomes. `InputError` suits a child whose usual trouble is the equipment."""

    def error(self, what: str) -> RtbciError:
        """Return the error for a child that did `what`, such as "was ended by signal 9"."""
        return self.error_class(f"{self.name} {what.rstrip('.')}. {self.way_out}")
