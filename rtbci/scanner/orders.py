"""What a session and the process that watches the export folder say to each other."""

from dataclasses import dataclass
from pathlib import Path

Block = tuple[float, float]  # the first and last task volume, from 1


@dataclass(frozen=True)
class Prepare:
    folder: Path
    tr_s: float
    skip: int
    volumes: int  # that the run is planned to have
    masks: dict[str, Path]  # by channel; none in a localizer
    reference: Path | None
    blocks: tuple[Block, ...]  # none unless it is a localizer
    search: str


@dataclass(frozen=True)
class Begin:
    start: float
    dummies: int | None


@dataclass(frozen=True)
class Finish:
    rois_folder: Path | None  # where to save a localization, if one is wanted


@dataclass(frozen=True)
class Done:
    """The answer to `Prepare` and `Finish`."""

    lines: tuple[str, ...] = ()
    error: str = ""


@dataclass(frozen=True)
class Measured:
    number: int  # from 0 at the run's start
    means: tuple[float, ...]  # none in a localizer
    displacement_mm: float


Order = Prepare | Begin | Finish
Report = Done | Measured | str  # text is a warning
