"""What passes between a session and its console's process."""

import msgspec

from rtbci.controls import Command
from rtbci.events import Event
from rtbci.process.child import Program
from rtbci.scenes import Failed

PROGRAM = Program(
    "rtbci.console.server", "The console", "The terminal still has the same controls."
)


class Setup(msgspec.Struct, frozen=True):
    port: int
    token: str


class Batch(msgspec.Struct, frozen=True):
    """The updates since the last batch. An empty one says that the session is alive."""

    time: float
    updates: list[Event]


BATCHES = msgspec.msgpack.Decoder(Batch)
ANSWERS: msgspec.msgpack.Decoder[Command | Failed] = msgspec.msgpack.Decoder(Command | Failed)
