"""What the main thread of a session hears of."""

from dataclasses import dataclass

from rtbci.controls import Command
from rtbci.messages import Note
from rtbci.scenes import Answer, Failed, Key, Typed


@dataclass(frozen=True)
class Ended:
    reason: str  # empty if the run is complete
    has_begun: bool = True  # False if it still waited for its trigger


@dataclass(frozen=True)
class Stop:
    """The session cannot go on, or is not to."""

    reason: str
    error: Exception | None = None


Event = Key | Typed | Answer | Command | Failed | Note | Ended | Stop
