"""What a session tells its clients, and what they ask of it.

The clients are the terminal, the console and `rtbci.Session`. Times are seconds on the local LSL
clock.
"""

from dataclasses import dataclass
from typing import Literal, Self

from msgspec import Struct

from rtbci.controls import Command, Control
from rtbci.decisions import PhaseOutcome, Switch
from rtbci.messages import EegInfo, Note, Phase
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.results.overview import Columns, Result
from rtbci.scenes import Order

Stage = Literal[
    "waiting",  # for `start`
    "awaiting EEG",
    "preparing",
    "awaiting trigger",
    "running",
    "pausing",  # the present trial goes on to its end
    "paused",
    "summing up",
    "asking",
    "saving",
    "finished",  # the participant sees the farewell, and an open console keeps the session here
    "closed",
]


class RunLine(Struct, frozen=True):
    """A planned run, as a line in the list of the session's runs."""

    name: str
    duration: float
    trials: int
    feedback: str | None
    can_end_early: bool = False  # its trials can, so `duration` is the longest that it takes

    @classmethod
    def of(cls, run: PlannedRun) -> Self:
        is_open = any(phase.is_open for phase in run.phases)
        return cls(run.name, run.duration, run.phases[-1].trial or 0, run.feedback, is_open)


class PastRun(Struct, frozen=True):
    """A run that has been recorded or left out. One that is repeated appears each time."""

    name: str
    outcome: Literal["done", "failed", "incomplete", "skipped"]


class LogLine(Struct, frozen=True):
    """A row of the operator's log."""

    clock: float  # seconds since 1970
    what: str
    text: str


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
    outcomes: tuple[str, ...] = ()  # all that a phase can have
    outputs: tuple[str, ...] = ()
    left_out: tuple[int, ...] = ()  # the electrodes in which the preflight found no signal
    has_artefact_limits: bool = True
    log: tuple[LogLine, ...] = ()  # from before a resume


class Checked(Struct, frozen=True, tag=True):
    """The preflight has been done again."""

    checks: tuple[Check, ...]
    left_out: tuple[int, ...]


class Localized(Struct, frozen=True, tag=True):
    """The ROIs have been placed, by a localizer or from masks."""

    run: str  # empty for masks
    lines: tuple[str, ...]  # the peak, the ROIs and any warnings
    picture: bytes  # a PNG, or empty


class Started(Struct, frozen=True, tag=True):
    run: RunLine
    time: float
    onsets: tuple[float, ...] = ()  # as planned, by a phase's place, if trials can end early

    @classmethod
    def of(cls, run: PlannedRun, time: float) -> Self:
        line = RunLine.of(run)
        return cls(line, time, tuple(p.onset for p in run.phases) if line.can_end_early else ())


class State(Struct, frozen=True, tag=True):
    """The session's stage has changed, or what it allows."""

    stage: Stage
    allowed: tuple[Control, ...] = ()
    to_do: tuple[RunLine, ...] = ()  # the first is the present run, or the next
    title: str = ""  # of that run, such as "Run 2 of 3"
    past: tuple[PastRun, ...] = ()
    last: str = ""  # the run that a bare `repeat` puts up between runs
    repeatable: tuple[str, ...] = ()  # the runs that `repeat NAME` would put up now
    failure: str = ""  # why the next run is on offer again
    is_kept_open: bool = False  # after the last run, until the operator ends the session

    def words_for(self, command: Command) -> tuple[str, str]:
        """Return what a command means in this state, and what it applies to."""
        action, present = command.action, self.to_do[0].name if self.to_do else ""
        if action == "start":
            return ("go on" if self.stage in ("pausing", "paused") else "start"), present
        if action == "skip":
            return "skip", f"a question after {present}" if self.stage == "asking" else present
        if action == "repeat" and self.stage in ("waiting", "awaiting EEG", "finished"):
            return "repeat", command.text or self.last
        if action == "repeat":
            return "restart", present
        return ("end" if action == "stop" and self.stage == "finished" else action), command.text


class Refused(Struct, frozen=True, tag=True):
    """A command was not obeyed, and is not journalled."""

    command: Command
    reason: str


class Told(Struct, frozen=True, tag=True):
    """A line for the terminal, which no journal keeps."""

    text: str
    is_warning: bool = False


class Marked(Struct, frozen=True, tag=True):
    """A moment for the marker stream: a phase's or a stimulus's onset, or a run's start or end."""

    time: float
    name: str
    is_phase: bool = False
    follows_outcome: bool = False  # it comes only after some outcomes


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
    elapsed: float = 0.0  # since the run began, as `time` in signals.tsv
    phase: str = ""
    usable: float | None = None  # the share of the run so far: received, clean and not rejected


class Seen(Struct, frozen=True, tag=True):
    """What the participant's display was told."""

    order: Order


class ParameterLine(Struct, frozen=True):
    name: str
    value: str  # as people read it; empty while a blinded study hides it
    about: str
    range: str
    is_live: bool
    is_staircase: bool


class Parameters(Struct, frozen=True, tag=True):
    """The protocol's parameters, when the session opens and whenever one has changed."""

    lines: tuple[ParameterLine, ...]

    @classmethod
    def of(cls, protocol: Protocol) -> Self:
        lines = (
            ParameterLine(
                name,
                each.shown(value),
                each.about,
                each.range or "",
                each.live,
                bool(each.staircase),
            )
            for name, value in protocol.values.items()
            for each in [protocol.parameters[name]]
        )
        return cls(tuple(lines))


class BadChannels(Struct, frozen=True, tag=True):
    columns: tuple[int, ...]


class Closed(Struct, frozen=True, tag=True):
    reason: str  # empty if every run is done


# A Command is one that has been obeyed and journalled.
Event = (
    Opened | State | Started | Phase | Marked | EegReceived | Roi | Values | Seen | BadChannels
    | Cleaning | Note | Told | Command | Refused | Result | Closed
    | Parameters | PhaseOutcome | Switch | Checked | Localized
)  # fmt: skip


@dataclass(frozen=True)
class Stop:
    """The session is to end, for another reason than the operator's `stop`."""

    reason: str
    error: Exception | None = None


class Left:
    """The only client that could give commands has gone."""


class Piped:
    """Controls come from another program, which would not know that it has to end the session."""


class Watched(Struct, frozen=True, tag=True):
    """The first page of the console has been opened, or the last one closed."""

    is_open: bool


# A Note is a client's own warning, such as that the console's server has died.
Request = Command | Stop | Left | Piped | Watched | Note
