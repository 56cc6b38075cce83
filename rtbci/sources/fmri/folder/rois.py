"""Where a run's ROIs come from: the session's localizer, or a folder of `rtbci localize`."""

import re
from collections.abc import Sequence
from pathlib import Path

from rtbci.errors import InputError, listing, suggest
from rtbci.protocol.load import Protocol
from rtbci.protocol.model import RunSettings
from rtbci.protocol.plan import PlannedRun, make_plan
from rtbci.scanner.orders import Block, mask_name

ROIS_FOLDER = "rois"  # in the localizer's run folder
MASKS_FOLDER = "masks"  # where given masks landed: in the first run's folder, and the session's
_SIDES = {"left": r"left|(?<![a-z])lh?(?![a-z])", "right": r"right|(?<![a-z])rh?(?![a-z])"}


def any_plan(protocol: Protocol) -> Sequence[PlannedRun]:
    """For the runs' names, which are the same for everyone."""
    return make_plan(protocol, "01", seed=0)


def usual_localizer(protocol: Protocol) -> str | None:
    """Return the protocol's first run, if that is first for everyone and gives no feedback."""
    first = any_plan(protocol)[0]
    return first.name if isinstance(protocol.runs[0], RunSettings) and not first.feedback else None


def localizations(session_folder: Path) -> list[tuple[str, Path]]:
    """The run's name and the ROI folder of each localizer that ran to its end, oldest first."""
    runs = (path.parent.name.partition("-") for path in session_folder.glob(f"*/{ROIS_FOLDER}"))
    found = sorted((int(n), n, name) for n, _, name in runs if n.isdecimal())
    return [(name, session_folder / f"{n}-{name}" / ROIS_FOLDER) for _, n, name in found]


def has_rois(folder: Path) -> bool:
    return (folder / "rois.json").is_file()


def placed_masks(folder: Path, channels: Sequence[str]) -> dict[str, Path]:
    return {channel: folder / mask_name(channel) for channel in channels}


def masks_in(folder: Path, channels: Sequence[str]) -> dict[str, Path]:
    """Each channel gets its side's ROI. A lone channel that names no side gets the best one."""
    if all(map(Path.is_file, (placed := placed_masks(folder, channels)).values())):
        return placed  # by an earlier session, from its rig's masks
    if len(channels) == 1 and not sides_in(channels[0]):
        return {channels[0]: folder / "roi-best.nii"}
    return {channel: folder / f"roi-{side_of(channel)}.nii" for channel in channels}


def sides_in(channel: str) -> list[str]:
    return [side for side, pattern in _SIDES.items() if re.search(pattern, channel.casefold())]


def side_of(channel: str) -> str:
    """Never guessed from the order: a swap would reward the wrong hemisphere."""
    sides = sides_in(channel)
    if len(sides) != 1:
        raise InputError(
            f"a localizer gives a left and a right ROI, and '{channel}' names neither or both. "
            "Put left or right in the protocol's channel names, or give `rois` a mask for each."
        )
    return sides[0]


def task_blocks(run: PlannedRun, task: Sequence[str] | None, tr: float) -> tuple[Block, ...]:
    names = list(dict.fromkeys(phase.name for phase in run.phases))
    if task is None:
        task = ["right"] if "right" in names else [name for name in names if name != "rest"]
    if unknown := [name for name in task if name not in names]:
        raise InputError(
            f"`task`: the localizer {run.name} has no phase '{unknown[0]}'. "
            + suggest(unknown[0], names)
        )
    if not 0 < len(task) < len(names):
        raise InputError(
            f"the localizer {run.name} needs task and rest, but has the phases {listing(names)}. "
            "Name the task's phases with `task`, or another run with `localizer`."
        )
    phases = (phase for phase in run.phases if phase.name in task)
    return tuple((p.onset / tr + 1, (p.onset + p.duration) / tr) for p in phases)
