"""What passes between a `Session` and its process."""

from pathlib import Path

from msgspec import Struct

from rtbci.display.choose import DisplayKind
from rtbci.events import Started, State, Told, Values
from rtbci.messages import Json, Note
from rtbci.process.program import Program


class SessionSetup(Struct, frozen=True, kw_only=True):
    """The arguments of `Session`."""

    protocol: Json | None
    rig: str
    participant: str
    out: Path
    session: str | None
    runs: list[str] | None
    models: dict[str, Path]
    seed: int | None
    display: DisplayKind
    console_port: int | None
    is_unattended: bool
    resume: bool
    parameters: dict[str, str]
    language: str | None = None


class ControlLine(Struct, frozen=True, tag=True):
    """A control as it would be typed. A `Reply` with the same number answers it."""

    number: int
    text: str


class Quit(Struct, frozen=True, tag=True):
    reason: str


class Planned(Struct, frozen=True, tag=True):
    """The first message of the session's process."""

    folder: Path
    columns: list[str]  # of `Values`
    console_url: str | None


class Reply(Struct, frozen=True, tag=True):
    number: int
    refusal: str  # empty if the control was obeyed


class Saved(Struct, frozen=True, tag=True):
    """A run's folder is complete."""

    folder: Path


FromSession = Planned | Reply | Saved | State | Started | Values | Note | Told

PROGRAM: Program[SessionSetup, ControlLine | Quit, FromSession] = Program(
    module="rtbci.api.session.process",
    name="The session",
    way_out="What it recorded is saved, and resume=True goes on from there.",
    setup=SessionSetup,
    to_child=ControlLine | Quit,
    to_parent=FromSession,
    seconds_to_open=600.0,  # a head model is made at its first use
    seconds_to_close=600.0,  # summing up a long run, and training on it, must not be cut short
)
