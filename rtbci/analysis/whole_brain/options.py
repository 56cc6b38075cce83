"""The options of `rtbci analyse whole-brain`, checked when they are made."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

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
        folders = [folder for _, folder in self.volumes]
        for folder in filter(None, (self.fmriprep, *folders)):
            if not folder.exists():
                raise InputError(f"{folder} does not exist. Check the path.")
        if not len(folders) == len(dict(self.volumes)) == len({f.resolve() for f in folders}):
            raise InputError("--volumes: a run or a folder is given twice. Give each run its own.")
        if self.rest.casefold() in map(str.casefold, self.tasks):
            raise InputError(f"--tasks: '{self.rest}' is the rest phase. Name only the others.")
        if not 0 <= self.smoothing <= 20:
            raise InputError(f"--smoothing: {self.smoothing:g} does not fit. Give 0 to 20 mm.")
        if not 200 <= self.permutations <= 100_000:
            raise InputError(f"--permutations: give 200 to 100000, not {self.permutations}.")
        if self.seed >= 2**32:
            raise InputError(f"--seed: {self.seed} is too large. Give up to 9 digits.")
