"""What a session and the process that watches the export folder say to each other."""

from pathlib import Path

from msgspec import Struct

Block = tuple[float, float]  # the first and last task volume, from 1


class Prepare(Struct, frozen=True, tag=True):
    folder: Path
    tr_s: float
    skip: int
    volumes: int  # that the run is planned to have
    masks: dict[str, Path]  # by channel; none in a localizer
    reference: Path | None
    blocks: tuple[Block, ...]  # none unless it is a localizer
    search: str


class Begin(Struct, frozen=True, tag=True):
    start: float
    dummies: int | None


class Finish(Struct, frozen=True, tag=True):
    rois_folder: Path | None  # where to save a localization, if one is wanted


class Done(Struct, frozen=True, tag=True):
    """The answer to `Prepare` and `Finish`."""

    lines: tuple[str, ...] = ()
    error: str = ""


class Measured(Struct, frozen=True, tag=True):
    number: int  # from 0 at the run's start
    means: tuple[float, ...]  # none in a localizer
    displacement_mm: float


Order = Prepare | Begin | Finish
Report = Done | Measured | str  # text is a warning
