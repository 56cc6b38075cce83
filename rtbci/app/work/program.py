"""What the app and a worker process tell each other."""

from pathlib import Path
from typing import Literal

import msgspec

from rtbci.process.program import Program

Kind = Literal["curve", "report", "verify", "export"]


class Order(msgspec.Struct, frozen=True):
    kind: Kind
    source: Path
    out: Path | None = None  # of an export
    is_low_priority: bool = True


class Progress(msgspec.Struct, tag=True):
    share: float


class Point(msgspec.Struct):
    run: int  # its place in `Done.runs`
    value: float
    low: float | None  # of its 95 % interval
    high: float | None


class Chart(msgspec.Struct):
    title: str
    unit: str
    points: list[Point]


class Done(msgspec.Struct, tag=True):
    lines: list[str] = []
    faults: list[str] = []
    runs: list[tuple[str, str]] = []  # of the charts: session and name
    charts: list[Chart] = []


WORKER: Program[Order, None, Progress | Done] = Program(
    module="rtbci.app.work.process",
    name="The work",
    way_out="Try again.",
    setup=Order,
    to_parent=Progress | Done,
)
