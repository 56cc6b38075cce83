"""What a rig can say about the mask of one channel."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from rtbci.config.settings import Settings
from rtbci.scanner.orders import MOST_BEST_VOXELS, MaskOrder, Space
from rtbci.sources.fmri.folder.rois import sides_in
from rtbci.units import Millimetres

MOST_RADIUS_MM = 50.0
Coordinate = Annotated[float, Field(ge=-150, le=150)]
Labels = Annotated[
    tuple[int, ...],
    BeforeValidator(lambda given: [given] if isinstance(given, int | str) else given),
]


class MaskSettings(Settings):
    """One of a `file`, a sphere at `mni`, or a `region`. A path alone stands for `file`."""

    file: str | None = Field(default=None, min_length=1)
    """A NIfTI mask or atlas."""
    space: Space | None = None
    """What the file's coordinates are. By its header and its grid, if left out."""
    labels: Labels = ()
    """The atlas's regions that make up the ROI."""
    threshold: float | None = Field(default=None, ge=0)
    """The file's voxels above this count."""
    mni: tuple[Coordinate, Coordinate, Coordinate] | None = None
    """The centre of a sphere, in mm."""
    radius: Millimetres | None = None
    """Of the sphere."""
    region: Literal["head"] | None = None
    """All that is bright in the functional volume, which is mostly brain."""
    voxels: int | None = Field(default=None, ge=1, le=MOST_BEST_VOXELS)
    """Keep only this many, with the localizer's highest t."""

    @classmethod
    def expand_shorthand(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if sum(each is not None for each in (self.file, self.mni, self.region)) != 1:
            raise ValueError("give one of `file`, `mni` and `region`, like {file: left.nii}.")
        if not self.file and (self.space or self.labels or self.threshold is not None):
            raise ValueError("`space`, `labels` and `threshold` go with a `file`. Remove them.")
        if self.labels and self.threshold is not None:
            raise ValueError("`labels` and `threshold` exclude each other. Remove one.")
        if (self.mni is None) != (self.radius is None) or (self.radius or 0) > MOST_RADIUS_MM:
            raise ValueError(
                f"a sphere needs a centre and a radius of up to {MOST_RADIUS_MM:g} mm, "
                "like {mni: [-38, -22, 56], radius: 10 mm}."
            )
        return self

    def order(self, channel: str) -> MaskOrder:
        sides = sides_in(channel)
        return MaskOrder(
            path=Path(self.file).expanduser().absolute() if self.file else None,
            space=self.space,
            labels=self.labels,
            threshold=self.threshold,
            centre_mm=self.mni,
            radius_mm=self.radius or 0.0,
            voxels=self.voxels,
            side=sides[0] if len(sides) == 1 else "",
        )
