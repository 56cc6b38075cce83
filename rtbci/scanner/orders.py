"""The messages between a session and the process that watches the export folder.

For each run the session sends `PrepareReading`, `BeginReading` and `Finish`, in that order.
The process sends a `Measured` for each volume, and warnings as text.
"""

from pathlib import Path

from msgspec import Struct

Block = tuple[float, float]  # the first and last task volume, from 1
MOST_BEST_VOXELS = 1000


class PrepareReading(Struct, frozen=True, tag=True):
    """Get ready for a run: load its masks, and note which files are there already."""

    folder: Path
    tr_s: float
    skip: int
    volumes: int  # that the run is planned to have
    masks: dict[str, Path]  # by channel; none in a localizer
    reference: Path | None
    blocks: tuple[Block, ...]  # none unless it is a localizer
    search: str
    voxels: int | None = None  # how many of the best make an ROI, or None for the box


class BeginReading(Struct, frozen=True, tag=True):
    """The run starts at `start`, after `dummies` triggers. Without a trigger that is None."""

    start: float
    dummies: int | None


class Finish(Struct, frozen=True, tag=True):
    """The run is over: measure what has still come, and place the ROIs if a folder is given."""

    rois_folder: Path | None  # where to save a localization, if one is wanted


class Done(Struct, frozen=True, tag=True):
    """The answer to `PrepareReading` and `Finish`."""

    lines: tuple[str, ...] = ()
    error: str = ""


class Measured(Struct, frozen=True, tag=True):
    """One volume's mean in each ROI, and the head's motion."""

    number: int  # from 0 at the run's start
    means: tuple[float, ...]  # none in a localizer
    displacement_mm: float
    realignment: tuple[float, ...] = ()  # x, y, z in mm; pitch, roll, yaw in radians


Order = PrepareReading | BeginReading | Finish
Report = Done | Measured | str  # text is a warning
