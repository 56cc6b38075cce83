"""A region's activity as a derivation: weighted sums of channels, computed before the run."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator

from rtbci.arrays import Floats
from rtbci.config.settings import Settings
from rtbci.errors import InputError
from rtbci.models import Model
from rtbci.signals.region import Sphere, parse_region
from rtbci.wording import joined, plain_number

SOURCE_FILTERS = "source filters (weights)"  # among a run's models: no signal can have this name
SOURCE_FILTERS_FORMAT = 1


def _check_region(text: str) -> str:
    parse_region(text)
    return text


class RegionSource(Settings):
    """The activity of a region of the brain, in nAm."""

    region: Annotated[str, AfterValidator(_check_region)]
    """`left_m1` (the left hemisphere's), `sphere -38 -24 58 15` or a NIfTI mask, in MNI space."""
    filter: Literal["eloreta", "lcmv"] = "eloreta"
    head: str | None = None
    """A FreeSurfer subject's folder or a -fwd.fif file, in place of the default head."""

    @property
    def key(self) -> str:
        """Its name among the stored filters."""
        return f"{self.region} by {self.filter}" + (f" in {self.head}" if self.head else "")

    @property
    def text(self) -> str:
        """A description that fits the middle of a sentence."""
        shape = parse_region(self.region)
        region = (
            f"the mask {shape.name}" if isinstance(shape, Path) else joined(map(_sphere, shape))
        )
        method = {"eloreta": "an eLORETA", "lcmv": "an LCMV"}[self.filter]
        head = "a head model of the lab's own" if self.head else "a model of the fsaverage head"
        return f"source activity in {region}, through {method} filter from {head},"


def _sphere(sphere: Sphere) -> str:
    centre = ", ".join(map(plain_number, sphere[:3]))
    return f"a sphere of {sphere.radius:g} mm radius at MNI ({centre})"


def stored_filter(source: RegionSource, filters: Model | None) -> tuple[list[str], Floats]:
    """Return the channels, and their weights as (channels, components) with the strongest first."""
    if filters is None or source.key not in filters.arrays:
        raise InputError(
            f"there is no filter for the region {source.key}. "
            "Compute it first, with rtbci.preflight.region_filters.RegionFilters."
        )
    if filters.about["format"] != SOURCE_FILTERS_FORMAT:
        raise InputError(
            f"the source filters have format {filters.about['format']}. Upgrade rtbci."
        )
    return filters.about["channels"][source.key], filters.unpacked()[source.key]
