"""The options of `rtbci analyse whole-brain`, checked when they are made."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rtbci.analysis.volumes import check_volume_folders
from rtbci.errors import InputError


@dataclass(frozen=True)
class WholeBrainOptions:
    rest: str = "rest"
    tasks: Sequence[str] = ()  # none means every phase but rest
    fmriprep: Path | None = None
    volumes: Sequence[tuple[str, Path]] = ()  # a run's name or path, and its scanner files
    skip: int | None = None  # None for the rig's
    smoothing: float = 8.0  # full width at half maximum, in mm
    mni: bool = False
    permutations: int = 5000
    seed: int = 0

    def __post_init__(self) -> None:
        if self.fmriprep and self.volumes:
            raise InputError("--fmriprep and --volumes both give the images. Choose one.")
        if self.fmriprep and not self.fmriprep.exists():
            raise InputError(f"--fmriprep: {self.fmriprep} does not exist. Check the path.")
        check_volume_folders(self.volumes)
        if self.rest.casefold() in map(str.casefold, self.tasks):
            raise InputError(f"--tasks: '{self.rest}' is the rest phase. Name only the others.")
        if not 0 <= self.smoothing <= 20:
            raise InputError(f"--smoothing: {self.smoothing:g} does not fit. Give 0 to 20 mm.")
        if not 200 <= self.permutations <= 100_000:
            raise InputError(f"--permutations: give 200 to 100000, not {self.permutations}.")
        if self.seed >= 2**32:
            raise InputError(f"--seed: {self.seed} is too large. Give up to 9 digits.")
