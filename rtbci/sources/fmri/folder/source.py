"""ROI values from the volumes that a scanner exports to a folder."""

import math
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_serializer

from rtbci.config.settings import Name, Names
from rtbci.errors import InputError, listing, require_extra, suggest
from rtbci.lsl import now
from rtbci.messages import Note
from rtbci.protocol.load import Protocol
from rtbci.protocol.plan import PlannedRun
from rtbci.scanner.orders import (
    MOST_BEST_VOXELS,
    BeginReading,
    Block,
    Finish,
    Measured,
    PrepareReading,
)
from rtbci.sources.base import RoiReading, RoiRequest, RoiSource, RoiSourceSettings, SourceContext
from rtbci.sources.fmri.folder import rois as folder_rois
from rtbci.sources.fmri.folder.process import FolderProcess
from rtbci.units import Millimetres

LOCALIZER = "localizer"
PREPARE_SECONDS = 120.0
FINISH_SECONDS = 15.0  # the participant waits, and so does a stop
LOCALIZE_SECONDS = 900.0

Rois = tuple[dict[str, Path], Path | None]  # the masks by channel, and the reference image
NO_ROIS: Rois = ({}, None)


def _is_text_or_masks(given: Any) -> Any:
    paths = list(given.values()) if isinstance(given, dict) else [given]
    if not paths or not all(isinstance(path, str) and path for path in paths):
        raise ValueError("give `localizer`, a folder, or masks like {left_m1: left.nii}.")
    return given


class FolderSettings(RoiSourceSettings):
    """The folder that the scanner exports to. Paths start from where rtbci is run."""

    path: str = Field(min_length=1)
    """Watched with its subfolders. It need not exist yet."""
    rois: Annotated[str | dict[str, str], BeforeValidator(_is_text_or_masks)] = LOCALIZER
    """`localizer`, a folder that `rtbci localize` wrote, or a NIfTI mask for each channel."""
    reference: str | None = None
    """With masks: a functional volume that they fit. Else each run's first volume is taken."""
    localizer: Name | None = None
    """The run that places the ROIs. The first without feedback, if left out."""
    task: Names | None = None
    """The localizer's task phases. If left out `right`, or else all but `rest`."""
    search: Literal["left-motor", "all"] = "left-motor"
    """Where the localizer looks for the peak."""
    voxels: int | None = Field(default=None, ge=1, le=MOST_BEST_VOXELS)
    """An ROI is this many voxels with the localizer's highest t. A box, if left out."""
    skip: int = Field(default=0, ge=0, le=1000)
    """Volumes that the scanner exports before its first trigger."""
    motion_limit: Millimetres = 1.0
    """A volume with more framewise displacement gives no feedback and enters no baseline."""

    @field_serializer("path", "rois", "reference", when_used="json")
    def _withhold(self, value: Any) -> Any:
        # Each run records its rig, and a scanner names its folders after the patient.
        return value if value in (None, LOCALIZER) else "(not recorded)"

    def for_protocol(self, protocol: Protocol, where: str) -> Self:
        """Settle which run is the localizer, so that skipping it does not make the next one so."""
        if self.rois != LOCALIZER:
            return self
        if (given := self.localizer) is None:
            return self.model_copy(update={"localizer": folder_rois.usual_localizer(protocol)})
        names = [run.name for run in folder_rois.any_plan(protocol)]
        if given.casefold() not in map(str.casefold, names):
            raise InputError(
                f"{where}: `localizer`: protocol '{protocol.name}' has no run '{given}'. "
                + suggest(given, names)
            )
        return self

    def open_roi(self, context: SourceContext, roi: RoiRequest) -> "FolderRoi":
        for module in ("nibabel", "pydicom", "matplotlib"):
            require_extra(module, "mri", f"{context.where}: source folder")
        source = FolderRoi(self, roi, context.where)
        context.cleanup.callback(source.close)
        return source


class FolderRoi(RoiSource):
    """Chooses each run's ROIs, and has a child process measure them in the volumes that arrive.

    The session's thread calls `prepare` and `finish`, which wait for that process. The processing
    thread calls `begin` and `poll`, which do not.
    """

    def __init__(self, settings: FolderSettings, roi: RoiRequest, where: str) -> None:
        self._settings, self._roi, self._where = settings, roi, where
        self._folder = Path(settings.path).expanduser().absolute()
        self._arrived: deque[RoiReading | Note] = deque()
        self._localizer: str | None = None  # the present run's name, if it is one
        try:
            self._given = self._given_rois()
        except InputError as error:
            raise InputError(f"{where}: {error}") from error
        self._process = FolderProcess(self._on_report)

    def poll(self) -> list[RoiReading | Note]:
        return [self._arrived.popleft() for _ in range(len(self._arrived))]

    @property
    def is_localizing(self) -> bool:
        return self._localizer is not None

    def prepare(self, run: PlannedRun, session_folder: Path) -> None:
        try:
            found = self._given or self._session_rois(run, session_folder)
            self._localizer = None if found else run.name
            blocks = () if found else self._blocks(run)
        except InputError as error:
            raise InputError(f"{self._where}: {error}") from error
        self._prepare_reader(
            math.floor(run.duration / self._roi.tr + 1e-6), found or NO_ROIS, blocks
        )

    def begin(self, start: float, dummies: int | None) -> None:
        self._process.send(BeginReading(start, dummies))

    def finish(self, run_folder: Path, is_complete: bool) -> list[str]:
        folder = run_folder.absolute() / folder_rois.ROIS_FOLDER
        is_localized = bool(self._localizer) and is_complete
        if is_localized:
            with suppress(OSError):  # saving the ROIs will fail too, and say why
                folder.mkdir(exist_ok=True)  # even if empty, it says which run is the localizer
            done = self._process.ask(Finish(folder), LOCALIZE_SECONDS)
        else:
            done = self._process.ask(Finish(None), FINISH_SECONDS)
        if self._localizer and (done.error or not is_complete):
            cause = done.error or "the run ended early."
            return [f"Warning: {self._localizer} gave no new ROIs: {cause} Record it again."]
        return [f"Warning: {done.error}"] if done.error else list(done.lines)

    def check(self) -> tuple[bool, str]:
        self._prepare_reader(0, self._given or NO_ROIS, ())
        run = self._settings.localizer or "the first run without feedback"
        rois = f"the masks of {listing(self._roi.channels)} load"
        rois = rois if self._given else f"{run} will place the ROIs"
        if self._folder.is_dir():
            return True, f"watches {self._folder}, and {rois}"
        return False, f"waits for {self._folder}, which is not there yet. Is the share mounted?"

    def close(self) -> None:
        self._process.close()

    def _prepare_reader(self, count: int, rois: Rois, blocks: tuple[Block, ...]) -> None:
        if not self._process.is_alive:
            self._process.close()
            self._process = FolderProcess(self._on_report)
        settings, tr = self._settings, self._roi.tr
        order = PrepareReading(
            self._folder, tr, settings.skip, count, *rois, blocks, settings.search, settings.voxels
        )
        if error := self._process.ask(order, PREPARE_SECONDS).error:
            raise InputError(f"{self._where}: {error}")

    def _blocks(self, run: PlannedRun) -> tuple[Block, ...]:
        return folder_rois.task_blocks(run, self._settings.task, self._roi.tr)

    def _given_rois(self) -> Rois | None:
        rois, reference, channels = (
            self._settings.rois,
            self._settings.reference,
            self._roi.channels,
        )
        if self._folder.is_file():
            raise InputError("`path` is a file. Give the folder that the scanner exports to.")
        if isinstance(rois, dict):
            if absent := [channel for channel in channels if channel not in rois]:
                raise InputError(f"`rois` has no mask for {listing(absent)}. Add one for each.")
            masks = {channel: Path(rois[channel]).expanduser().absolute() for channel in channels}
            return masks, Path(reference).expanduser().absolute() if reference else None
        if reference:
            raise InputError("`reference` goes with masks: a localizer has its own. Remove it.")
        folder = Path(rois).expanduser().absolute()
        masks = folder_rois.masks_in(folder, channels)  # which checks the channels' names
        if rois == LOCALIZER:
            return None
        if not folder_rois.has_rois(folder):
            raise InputError(
                f"`rois`: {folder} has no rois.json. Give `localizer`, a folder that "
                "`rtbci localize` wrote, or masks like {left_m1: left.nii}."
            )
        return masks, folder / "reference.nii"

    def _session_rois(self, run: PlannedRun, session: Path) -> Rois | None:
        """The newest ROIs, or none if this run is to place them."""
        earlier = folder_rois.localizations(session.absolute())
        name = self._settings.localizer or (earlier[-1][0] if earlier else None)
        is_localizer = run.name.casefold() == name.casefold() if name else not run.feedback
        if is_localizer:
            return None
        for _, folder in reversed(earlier):
            if folder_rois.has_rois(folder):
                return folder_rois.masks_in(folder, self._roi.channels), folder / "reference.nii"
        if not run.feedback:
            self._on_report(f"there are no ROIs yet, so {run.name} records head motion only.")
            return NO_ROIS
        raise InputError(
            f"run {run.name} needs ROIs, and this session has none. Record the localizer "
            f"{f'with --runs {name}' if name else 'first'}, or give `rois` a folder or masks. "
            f"If you have just skipped it, bring it back: `repeat {name or 'NAME'}`."
        )

    def _on_report(self, report: Measured | str) -> None:
        if isinstance(report, str):
            self._arrived.append(Note(now(), f"{self._where}: {report}"))
            return
        self._arrived.append(
            RoiReading(
                now(),
                report.number,
                report.means or (math.nan,) * len(self._roi.channels),
                report.displacement_mm,
                has_moved=report.displacement_mm > self._settings.motion_limit,
                is_placed=True,
                realignment=report.realignment,
            )
        )
