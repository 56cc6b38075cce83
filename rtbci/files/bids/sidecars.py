"""What a BIDS data set says about one of its recordings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple


class Event(NamedTuple):
    """A row of events.tsv."""

    onset: float  # seconds from the first sample
    duration: float  # 0 where it has none
    name: str
    kind: Literal["phase", "marker", "bad"]  # only rtbci's exports set markers apart
    cells: dict[str, str]


class Scan(NamedTuple):
    """The fMRI run that has the recording's subject, session, task and run."""

    path: Path
    tr: float | None
    start: float | None  # seconds from the first sample to the first volume, if markers show it


@dataclass(frozen=True)
class Sidecars:
    events_table: Path | None
    events: tuple[Event, ...]  # in order of time
    bad_channels: tuple[str, ...]
    scan: Scan | None
    notes: tuple[str, ...]  # for the user, where the files disagree or something is left out
