"""What passes between a session and its console's process."""

import msgspec

from rtbci.controls import Command
from rtbci.errors import InputError
from rtbci.events import Event
from rtbci.process.program import Program


class Setup(msgspec.Struct, frozen=True):
    port: int
    token: str


class Batch(msgspec.Struct, frozen=True):
    """The updates since the last batch. An empty one says that the session is alive."""

    time: float
    updates: list[Event]


class Listening(msgspec.Struct, frozen=True, tag=True):
    """The server's first message."""

    url: str


class Receipt(msgspec.Struct, frozen=True, tag=True):
    """The server has read one more batch. By these the session knows that it keeps up."""


FromServer = Listening | Receipt | Command

CONSOLE: Program[Setup, Batch, FromServer] = Program(
    module="rtbci.console.server",
    name="The console",
    way_out="The terminal still has the same controls.",
    setup=Setup,
    to_child=Batch,
    to_parent=FromServer,
    error_class=InputError,
)
