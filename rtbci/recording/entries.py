"""What a journal holds besides the engine's messages, and which XDF stream holds what."""

from datetime import datetime
from enum import IntEnum

from msgspec import Struct

from rtbci.computation import Computation
from rtbci.controls import Command
from rtbci.core.engine import RunResult
from rtbci.core.sham import Sham
from rtbci.decisions import Decision
from rtbci.messages import (
    Classified,
    DeviceMessage,
    DisplayState,
    EegInfo,
    End,
    JobDone,
    Json,
    KnownFaults,
    Late,
    MarkedBad,
    Note,
    OutputsHeld,
    Overloaded,
    Phase,
    SetParameter,
    Start,
    Uncued,
)
from rtbci.models import Model
from rtbci.protocol.plan import PlannedRun
from rtbci.scenes import Answer, Key, Onset

JOURNAL_FORMAT = 2  # every earlier one is read too: see docs/journal.md


class Stream(IntEnum):
    EEG = 1
    JOURNAL = 2
    MARKERS = 3
    SIGNALS = 4
    FEEDBACK = 5
    LEVELS = 6
    SHOWN = 7
    TIMING = 8
    SOURCE_MARKERS = 9
    OUTPUTS = 10
    FIRST_ROI = 100
    FIRST_SAMPLED = 200


class Header(Struct, frozen=True, tag="Header", kw_only=True):
    """The first entry: everything needed to compute the run again."""

    format: int = JOURNAL_FORMAT
    begun: datetime  # with the time zone
    participant: str
    session: str
    seed: int
    protocol: Json  # with every default written out, or as it was written if it has parameters
    rig: Json | None
    run: PlannedRun | None  # None for the EEG between runs
    agenda: list[str]  # the runs that the session has yet to finish, from this one on
    eeg: EegInfo
    models: dict[str, Model]
    is_live: bool
    environment: dict[str, str]
    sham: Sham | None = None
    computation: Computation = Computation.FIRST  # `Journal` fills in its protocol's
    order: float | None = None  # among the participant's journals: see `recording.order`
    parameters: dict[str, str] = {}  # as given at the start: `Journal` fills in its protocol's
    is_blinded: bool = False
    language: str = ""  # of the participant's screen; empty in a replay

    @property
    def is_replay(self) -> bool:
        """A run that is neither live nor a replay was simulated faster than real time."""
        return not (self.is_live or self.participant)


class Seal(Struct, frozen=True, tag="Seal"):
    """The CRC-32 of every byte before this entry, so that no change goes unnoticed."""

    crc32: int


class HeadMotion(Struct, frozen=True, tag="HeadMotion", omit_defaults=True):
    """Belongs to the volume that follows it. Most sources measure none, and write none."""

    displacement_mm: float
    has_moved: bool
    realignment: tuple[float, ...] = ()  # as in `Volume`; format 1 has none


class Row(Struct, frozen=True):
    """One sample of a stream of numbers that rtbci made."""

    stream: Stream
    stamp: float
    values: tuple[float, ...]


Entry = (
    Header
    | Start
    | Phase
    | JobDone
    | Classified
    | DisplayState
    | Late
    | Uncued
    | Overloaded
    | MarkedBad
    | KnownFaults
    | SetParameter
    | OutputsHeld
    | Decision
    | Command
    | End
    | RunResult
    | Note
    | Onset
    | DeviceMessage
    | Key
    | Answer
    | HeadMotion
    | Seal
)
