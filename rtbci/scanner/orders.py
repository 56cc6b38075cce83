"""The messages between a session and the process that watches the export folder.

For each run the session sends `PrepareReading`, `BeginReading` and `Finish`, in that order.
Before the first it may send `PlaceMasks`. The process sends a `Measured` for each volume,
and warnings as text.
"""

from pathlib import Path
from typing import Literal
from urllib.parse import quote

from msgspec import Struct

Block = tuple[float, float]  # the first and last task volume, from 1
MOST_BEST_VOXELS = 1000
Space = Literal["scanner", "anatomy", "mni"]


def mask_name(channel: str) -> str:
    """Return the name of the file in which a channel's placed mask is saved."""
    return f"mask-{quote(channel, safe='')}.nii"


class MaskOrder(Struct, frozen=True):
    """One channel's mask: a file, a sphere in MNI space, or with neither the whole head."""

    path: Path | None = None
    space: Space | None = None  # None leaves it to the file
    labels: tuple[int, ...] = ()
    threshold: float | None = None
    centre_mm: tuple[float, float, float] | None = None
    radius_mm: float = 0.0
    voxels: int | None = None  # how many of the localizer's best to keep
    side: str = ""  # that the channel's name gives

    @property
    def is_whole_file(self) -> bool:
        return bool(self.path) and not (self.labels or self.threshold or self.voxels)


class MaskSet(Struct, frozen=True):
    by_channel: dict[str, MaskOrder]
    anatomy: Path | None = None

    @property
    def needs_t_map(self) -> bool:
        return any(mask.voxels for mask in self.by_channel.values())


class PlaceMasks(Struct, frozen=True, tag=True):
    """Place masks on a reference image, and save them with their picture in `folder`."""

    masks: MaskSet
    reference: Path
    folder: Path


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
    to_place: MaskSet | None = None  # by a localizer, in place of ROIs about its peak


class BeginReading(Struct, frozen=True, tag=True):
    """The run starts at `start`, after `dummies` triggers. Without a trigger that is None."""

    start: float
    dummies: int | None


class Finish(Struct, frozen=True, tag=True):
    """The run is over: measure what has still come, and place the ROIs if a folder is given."""

    rois_folder: Path | None  # where to save a localizer's ROIs, or the picture of given ones


class Done(Struct, frozen=True, tag=True):
    """The answer to `PlaceMasks`, `PrepareReading` and `Finish`."""

    lines: tuple[str, ...] = ()
    error: str = ""


class Measured(Struct, frozen=True, tag=True):
    """One volume's mean in each ROI, and the head's motion."""

    number: int  # from 0 at the run's start
    means: tuple[float, ...]  # none in a localizer
    displacement_mm: float
    realignment: tuple[float, ...] = ()  # x, y, z in mm; pitch, roll, yaw in radians


Order = PlaceMasks | PrepareReading | BeginReading | Finish
Report = Done | Measured | str  # text is a warning
