"""What passes between a session and its console's process."""

from typing import Literal

import msgspec

from rtbci.controls import Command
from rtbci.errors import InputError
from rtbci.events import Event, Watched
from rtbci.process.program import Program

ReportStatus = Literal["none", "writing", "ready", "failed", "on disk"]


class Setup(msgspec.Struct, frozen=True):
    port: int
    token: str


class Report(msgspec.Struct, frozen=True):
    """How far the session's report is. One that is `ready` holds every run and note."""

    status: ReportStatus = "none"
    path: str = ""
    failure: str = ""


class Batch(msgspec.Struct, frozen=True):
    """The updates since the last batch. An empty one says that the session is alive."""

    time: float
    updates: list[Event]
    report: Report = Report()


class Listening(msgspec.Struct, frozen=True, tag=True):
    """The server's first message."""

    url: str


class Receipt(msgspec.Struct, frozen=True, tag=True):
    """The server has read one more batch. By these the session knows that it keeps up."""


FromServer = Listening | Receipt | Command | Watched

CONSOLE: Program[Setup, Batch, FromServer] = Program(
    module="rtbci.console.server",
    name="The console",
    way_out="The terminal still has the same controls.",
    setup=Setup,
    to_child=Batch,
    to_parent=FromServer,
    error_class=InputError,
)
