"""The options of `rtbci analyse activation`, checked when they are made."""

import hashlib
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from rtbci.analysis.volumes import check_volume_folders
from rtbci.errors import InputError

SEARCHES = ("left-motor", "all")
LEAST_MOTION, MOST_MOTION = 2, 1000  # below 2, the rhythm's own bursts would go
_MOST_FILES_STAMPED = 100_000  # a folder with more is refused when it is read


@dataclass(frozen=True)
class ActivationOptions:
    rest: str = "rest"
    tasks: tuple[str, ...] = ()  # none means every phase but rest
    band: tuple[float, float] = (8.0, 12.0)
    volumes: tuple[tuple[str, Path], ...] = ()  # a run's name or path, and its scanner files
    skip: int = 0
    search: str = "left-motor"
    motion: float = 4.0  # times the usual amplitude
    keep_motion: bool = False
    # Names of runs, where `*` is any text. Each replaces the protocol's runs of that role.
    baseline: tuple[str, ...] = ()
    training: tuple[str, ...] = ()
    transfer: tuple[str, ...] = ()
    # Results are cached by their options, so other files in the same folders must show in these.
    volumes_stamp: str = field(init=False, default="")

    def __post_init__(self) -> None:
        check_band(self.band)
        if self.rest.casefold() in (task.casefold() for task in self.tasks):
            raise InputError(f"--tasks: '{self.rest}' is the rest phase. Name only the others.")
        if self.skip < 0:
            raise InputError(f"--skip: {self.skip} is negative. Give the number of dummy volumes.")
        if not LEAST_MOTION <= self.motion <= MOST_MOTION:
            raise InputError(
                f"--motion: {self.motion:g} is out of range. Give a multiple of the usual "
                f"amplitude from {LEAST_MOTION} to {MOST_MOTION}, or use --keep-motion."
            )
        if self.search not in SEARCHES:
            raise InputError(f"--search: choose {' or '.join(SEARCHES)}, not '{self.search}'.")
        volumes = tuple((run, Path(folder)) for run, folder in self.volumes)
        check_volume_folders(volumes)
        for name in ("tasks", "baseline", "training", "transfer"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        object.__setattr__(self, "volumes", volumes)
        if volumes:
            object.__setattr__(self, "volumes_stamp", _stamp([folder for _, folder in volumes]))


def check_band(band: tuple[float, float]) -> None:
    low, high = band
    if not (low >= 1 and low + 1 <= high <= 200):
        raise InputError(
            f"--band: {low:g}-{high:g} Hz does not fit. Give a band within 1-200 Hz that is "
            "at least 1 Hz wide, such as 8-12."
        )


def _stamp(folders: list[Path]) -> str:
    digest = hashlib.sha256()
    for folder in folders:
        for path in [folder, *sorted(islice(folder.rglob("*"), _MOST_FILES_STAMPED))]:
            if path.is_file():
                digest.update(ascii((path, path.stat().st_size, path.stat().st_mtime_ns)).encode())
    return digest.hexdigest()[:16]
