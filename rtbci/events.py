"""What a session tells its console. Times are seconds on the local LSL clock."""

from typing import Literal

from msgspec import Struct

from rtbci.controls import Command
from rtbci.messages import EegInfo, Note, Phase
from rtbci.results.overview import Columns, Result
from rtbci.scenes import Order


class RunLine(Struct, frozen=True):
    name: str
    duration: float
    trials: int
    feedback: str | None


class Check(Struct, frozen=True):
    """One finding of the preflight."""

    check: str
    level: str  # ok, warning or failure
    text: str


class Opened(Struct, frozen=True, tag=True):
    """The inputs are connected. This comes first, unless the session closes before."""

    participant: str
    session: str
    protocol: str
    rig: str
    eeg: EegInfo
    needed: tuple[int, ...]  # the EEG columns that the protocol names
    update_rate: float
    columns: Columns  # of `Values`, in order
    rois: dict[str, tuple[str, ...]]
    checks: tuple[Check, ...]
    earlier: tuple[Result, ...]  # the participant's, oldest first
    is_blinded: bool  # the feedback's levels are then withheld


class Waiting(Struct, frozen=True, tag=True):
    """The session waits for `start`."""

    to_do: tuple[RunLine, ...]  # the first is next
    can_repeat: bool


class Started(Struct, frozen=True, tag=True):
    run: RunLine
    time: float


class State(Struct, frozen=True, tag=True):
    """A pause begins when the present trial is over. After a run come its summary and questions."""

    state: Literal["running", "pausing", "paused", "summing up", "asking", "awaiting trigger"]


class EegReceived(Struct, frozen=True, tag=True):
    """Samples as received, during runs and between them."""

    time: float  # of the newest
    data: bytes  # rows of `EegInfo.dtype`


class Roi(Struct, frozen=True, tag=True):
    input: str
    number: int
    values: tuple[float, ...]
    motion: float | None = None  # framewise displacement in mm


class Cleaning(Struct, frozen=True, tag=True):
    """The state of each of the rig's `clean` steps, in a few words, when one has changed."""

    is_ready: bool
    steps: dict[str, str]


class Values(Struct, frozen=True, tag=True):
    """One tick."""

    time: float
    values: tuple[float, ...]
    age: float  # of its newest sample, as its feedback left
    rejected: float  # the share of the run so far


class Seen(Struct, frozen=True, tag=True):
    """What the participant's display was told."""

    order: Order


class BadChannels(Struct, frozen=True, tag=True):
    columns: tuple[int, ...]


class Closed(Struct, frozen=True, tag=True):
    reason: str  # empty if every run is done


# A Note is a warning, and a Command is one that has been obeyed and journalled.
Event = (
    Opened | Waiting | Started | State | Phase | EegReceived | Roi | Values | Seen | BadChannels
    | Cleaning | Note | Command | Result | Closed
)  # fmt: skip
