"""ROI values from the volumes that a scanner exports to a folder."""

import math
import shutil
import tempfile
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, TypeAdapter, field_serializer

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
    MaskOrder,
    MaskSet,
    Measured,
    PlaceMasks,
    PrepareReading,
)
from rtbci.sources.base import (
    RoiPicture,
    RoiReading,
    RoiRequest,
    RoiSource,
    RoiSourceSettings,
    SourceContext,
)
from rtbci.sources.fmri.folder import rois as folder_rois
from rtbci.sources.fmri.folder.masks import MaskSettings
from rtbci.sources.fmri.folder.process import FolderProcess
from rtbci.units import Millimetres

LOCALIZER = "localizer"
PREPARE_SECONDS = 120.0
FINISH_SECONDS = 15.0  # the participant waits, and so does a stop
LOCALIZE_SECONDS = 900.0

Rois = tuple[dict[str, Path], Path | None]  # the masks by channel, and the reference image
NO_ROIS: Rois = ({}, None)
Masks = dict[str, MaskSettings]


def _text_or_masks(given: Any) -> str | Masks:
    """A plain union would report each fault once for either of its members."""
    if not (given and isinstance(given, str | dict)):
        raise ValueError("give `localizer`, a folder, or masks like {left_m1: left.nii}.")
    return given if isinstance(given, str) else TypeAdapter(Masks).validate_python(given)


def _absolute(path: str) -> Path:
    return Path(path).expanduser().absolute()


class FolderSettings(RoiSourceSettings):
    """The folder that the scanner exports to. Paths start from where rtbci is run."""

    path: str = Field(min_length=1)
    """Watched with its subfolders. It need not exist yet."""
    rois: Annotated[
        str | Masks, PlainValidator(_text_or_masks, str | dict[str, str | MaskSettings])
    ] = LOCALIZER
    """`localizer`, a folder that `rtbci localize` wrote, or a mask for each channel."""
    reference: str | None = None
    """With masks: a functional volume that they fit. Else each run's first volume is taken."""
    anatomy: str | None = None
    """The participant's anatomical scan, if the masks were drawn on it."""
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

    @field_serializer("path", "rois", "reference", "anatomy", when_used="json")
    def _withhold(self, value: Any) -> Any:
        # Each run records its rig, and a scanner names its folders after the patient.
        return value if value in (None, LOCALIZER) else "(not recorded)"

    def for_protocol(self, protocol: Protocol, where: str) -> Self:
        """Settle which run is the localizer, so that skipping it does not make the next one so."""
        if self.reference or (isinstance(self.rois, str) and self.rois != LOCALIZER):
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
        # For placed masks: a check has no folder of its own.
        scratch = tempfile.TemporaryDirectory(prefix="rtbci-masks-", ignore_cleanup_errors=True)
        source = FolderRoi(self, roi, context.where, Path(context.cleanup.enter_context(scratch)))
        context.cleanup.callback(source.close)
        source.place_on_reference()
        return source


class FolderRoi(RoiSource):
    """Chooses each run's ROIs, and has a child process measure them in the volumes that arrive.

    The session's thread calls `prepare` and `finish`, which wait for that process. The processing
    thread calls `begin` and `poll`, which do not.
    """

    def __init__(
        self, settings: FolderSettings, roi: RoiRequest, where: str, scratch: Path
    ) -> None:
        self._settings, self._roi, self._where = settings, roi, where
        self._folder = _absolute(settings.path)
        self._arrived: deque[RoiReading | Note] = deque()
        self._localizer: str | None = None  # the present run's name, if it is one
        self._to_place: MaskSet | None = None  # by the localizer
        self._placed = scratch
        self._first_order: PlaceMasks | None = None
        self._placed_lines: tuple[str, ...] = ()
        self._picture: RoiPicture | None = None  # of given ROIs, on the session's first whole run
        self._is_shown = False
        try:
            self._given = self._given_rois()
        except InputError as error:
            raise InputError(f"{where}: {error}") from error
        self._process = FolderProcess(self._on_report)

    def place_on_reference(self) -> None:
        """Place the masks at once if they have a reference image, so that a check does it too."""
        if self._first_order:
            done = self._process.ask(self._first_order, LOCALIZE_SECONDS)
            if done.error:
                raise InputError(f"{self._where}: {done.error}")
            self._placed_lines = done.lines

    def poll(self) -> list[RoiReading | Note]:
        return [self._arrived.popleft() for _ in range(len(self._arrived))]

    @property
    def gives_realignment(self) -> bool:
        return True

    @property
    def is_localizing(self) -> bool:
        return self._localizer is not None

    def prepare(self, run: PlannedRun, session_folder: Path) -> None:
        try:
            found = self._given or self._session_rois(run, session_folder)
            self._localizer = None if found else run.name
            needs_task = not found and (not self._to_place or self._to_place.needs_t_map)
            blocks = self._blocks(run) if needs_task else ()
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
        elif self._given and is_complete and not self._picture:
            folder = folder.with_name(folder_rois.MASKS_FOLDER)
            done = self._process.ask(Finish(folder), PREPARE_SECONDS)
            if folder_rois.has_rois(folder):
                self._picture = RoiPicture(done.lines, folder / "rois.png")
        else:
            done = self._process.ask(Finish(None), FINISH_SECONDS)
        if self._localizer and (done.error or not is_complete):
            cause = done.error or "the run ended early."
            return [f"Warning: {self._localizer} gave no new ROIs: {cause} Record it again."]
        return [f"Warning: {done.error}"] if done.error else list(done.lines)

    def picture_to_approve(self, session_folder: Path) -> RoiPicture | None:
        """Given ROIs are shown once: on their reference image, or else after their first run."""
        if self._is_shown or not (self._placed_lines or self._picture):
            return None
        self._is_shown = True
        if self._picture:
            return self._picture
        names = (f"{folder_rois.MASKS_FOLDER}-{number:02d}" for number in count(1))
        folder = next(
            session_folder / name for name in names if not (session_folder / name).exists()
        )
        picture = shutil.copytree(self._placed, folder) / "rois.png"
        return RoiPicture((*self._placed_lines, f"Check the ROIs in {picture}."), picture)

    def check(self) -> tuple[bool, str]:
        self._prepare_reader(0, self._given or NO_ROIS, ())
        placed = [" ".join(self._placed_lines)] if self._placed_lines else []
        run = self._settings.localizer or "the first run without feedback"
        rois = f"the masks of {listing(self._roi.channels)} load"
        rois = rois if self._given else f"{run} will place the ROIs"
        if self._to_place and not self._settings.localizer:
            return False, (
                "has masks that must be placed on a scan before any feedback. Begin with a run "
                "without feedback and name it as `localizer`, or give a `reference`."
            )
        if self._folder.is_dir():
            is_well = not any(line.startswith("Warning") for line in self._placed_lines)
            return is_well, ". ".join([f"watches {self._folder}, and {rois}", *placed])
        return False, f"waits for {self._folder}, which is not there yet. Is the share mounted?"

    def close(self) -> None:
        self._process.close()

    def _prepare_reader(self, volumes: int, rois: Rois, blocks: tuple[Block, ...]) -> None:
        if not self._process.is_alive:
            self._process.close()
            self._process = FolderProcess(self._on_report)
        settings, tr = self._settings, self._roi.tr
        order = PrepareReading(
            folder=self._folder,
            tr_s=tr,
            skip=settings.skip,
            volumes=volumes,
            masks=rois[0],
            reference=rois[1],
            blocks=blocks,
            search=settings.search,
            voxels=settings.voxels,
            to_place=self._to_place if self._localizer else None,
        )
        if error := self._process.ask(order, PREPARE_SECONDS).error:
            raise InputError(f"{self._where}: {error}")

    def _blocks(self, run: PlannedRun) -> tuple[Block, ...]:
        return folder_rois.task_blocks(run, self._settings.task, self._roi.tr)

    def _given_rois(self) -> Rois | None:
        """Return the ROIs, unless a localizer has to place them."""
        settings, channels = self._settings, self._roi.channels
        if self._folder.is_file():
            raise InputError("`path` is a file. Give the folder that the scanner exports to.")
        if isinstance(settings.rois, dict):
            return self._given_masks(settings.rois)
        for key in ("reference", "anatomy"):
            if getattr(settings, key):
                raise InputError(
                    f"`{key}` goes with masks: a localizer has no use for it. Remove it."
                )
        folder = _absolute(settings.rois)
        masks = folder_rois.masks_in(folder, channels)  # which checks the channels' names
        if settings.rois == LOCALIZER:
            return None
        if not folder_rois.has_rois(folder):
            raise InputError(
                f"`rois`: {folder} has no rois.json. Give `localizer`, a folder that "
                "`rtbci localize` wrote, or masks like {left_m1: left.nii}."
            )
        if settings.voxels:
            raise InputError("`voxels` cannot change the ROIs of a folder. Remove it.")
        orders = {channel: MaskOrder(path, "scanner") for channel, path in masks.items()}
        self._first_order = PlaceMasks(MaskSet(orders), folder / "reference.nii", self._placed)
        return masks, folder / "reference.nii"

    def _given_masks(self, given: Mapping[str, MaskSettings]) -> Rois | None:
        from rtbci.scanner.placing import spaces_of  # which needs the extra

        settings, channels = self._settings, self._roi.channels
        if absent := [channel for channel in channels if channel not in given]:
            raise InputError(f"`rois` has no mask for {listing(absent)}. Add one for each.")
        if settings.voxels:
            raise InputError("with masks, put `voxels` into each, like {file: m1.nii, voxels: 30}.")
        if not settings.anatomy and any(given[each].space == "anatomy" for each in channels):
            raise InputError("a mask's `space` is `anatomy`. Give that scan's file as `anatomy`.")
        orders = {channel: given[channel].order(channel) for channel in channels}
        masks = MaskSet(orders, _absolute(settings.anatomy) if settings.anatomy else None)
        reference = _absolute(settings.reference) if settings.reference else None
        files = {name: order.path for name, order in orders.items() if order.is_whole_file}
        is_ready = spaces_of(masks) == {"scanner"} and len(files) == len(orders)
        if reference and masks.needs_t_map:
            raise InputError(
                "`voxels` needs a localizer, which brings its own reference image. Remove "
                "`reference`, or `voxels`."
            )
        if reference:
            self._first_order = PlaceMasks(masks, reference, self._placed)
        if is_ready:
            return {name: path for name, path in files.items() if path}, reference
        if reference:
            return folder_rois.placed_masks(self._placed, channels), reference
        self._to_place = masks
        return None

    def _session_rois(self, run: PlannedRun, session: Path) -> Rois | None:
        """The newest ROIs, or none if this run is to place them."""
        earlier = folder_rois.localizations(session.absolute())
        name = self._settings.localizer or (earlier[-1][0] if earlier else None)
        is_localizer = run.name.casefold() == name.casefold() if name else not run.feedback
        if is_localizer:
            return None
        for _, folder in reversed(earlier):
            if folder_rois.has_rois(folder):
                masks = folder_rois.placed_masks if self._to_place else folder_rois.masks_in
                return masks(folder, self._roi.channels), folder / "reference.nii"
        if not run.feedback:
            self._on_report(f"there are no ROIs yet, so {run.name} records head motion only.")
            return NO_ROIS
        instead = (
            "a `reference` to place the masks on" if self._to_place else "`rois` a folder or masks"
        )
        raise InputError(
            f"run {run.name} needs ROIs, and this session has none. Record the localizer "
            f"{f'with --runs {name}' if name else 'first'}, or give {instead}. "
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
