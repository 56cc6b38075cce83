"""Lead fields: the potential at each electrode of a unit dipole at each position in the brain.

All else in this package that concerns the brain starts from `lead_field`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import mne
import numpy as np

from rtbci.arrays import Floats
from rtbci.channels import channel_key
from rtbci.errors import InputError, RtbciError, listing, suggest
from rtbci.montage.anatomy import Anatomy, default_anatomy, subject_anatomy
from rtbci.montage.forward import bem
from rtbci.montage.forward.cache import Arrays, cached
from rtbci.montage.forward.fif import read_forward
from rtbci.montage.geometry import moved
from rtbci.montage.positions import standard_sites

SPACING_MM = 7.0


@dataclass(frozen=True)
class LeadField:
    """How a head conducts: a dipole q (3,) at position p gives the potentials gain[:, p] @ q.

    Coordinates are mm in the head's MRI frame (RAS), which is MNI for the default head.
    """

    labels: tuple[str, ...]
    electrodes: Floats  # (electrodes, 3)
    positions: Floats  # (positions, 3), the grid
    depth: Floats  # (positions,) below the inner skull
    gain: Floats  # (electrodes, positions, 3), absolute potentials in µV per nAm
    to_mni: Floats  # 4×4

    @property
    def mni_positions(self) -> Floats:
        return moved(self.to_mni, self.positions)

    def of(self, labels: Iterable[str]) -> "LeadField":
        """Return the part for these electrodes, in their order and in any spelling."""
        labels, known = list(labels), {channel_key(n): row for row, n in enumerate(self.labels)}
        if unknown := [label for label in labels if channel_key(label) not in known]:
            raise InputError(
                f"the head model has no electrode {listing(unknown)}. "
                + suggest(unknown[0], self.labels)
            )
        rows = [known[channel_key(label)] for label in labels]
        names = tuple(self.labels[row] for row in rows)
        return replace(self, labels=names, electrodes=self.electrodes[rows], gain=self.gain[rows])


def lead_field(
    head: Path | None = None,
    electrodes: Mapping[str, Floats] | None = None,
    spacing_mm: float = SPACING_MM,
) -> LeadField:
    """Return the lead field of fsaverage, a FreeSurfer subject's folder or a `-fwd.fif`.

    `electrodes` are in MNI mm, and are carried to the head's scalp. Without them, it has every
    10-5 site, or a forward model's own electrodes.
    """
    if head is None:
        arrays = _solved(default_anatomy(), electrodes, spacing_mm)
    else:
        arrays = _own_head(head, electrodes, spacing_mm)
    return LeadField(**{**arrays, "labels": tuple(arrays["labels"].tolist())})


def _own_head(head: Path, electrodes: Mapping[str, Floats] | None, spacing_mm: float) -> Arrays:
    way_out = "Give a FreeSurfer subject's folder, or a forward model (-fwd.fif)."
    if not head.is_dir() and not head.is_file():
        raise InputError(f"{head}: there is no such head. {way_out}")
    if head.is_file() and electrodes is not None:
        raise InputError(
            f"{head}: a forward model fixes its electrodes' positions. "
            "Give labels instead of positions, or a FreeSurfer subject as the head."
        )
    try:
        if head.is_file():
            return read_forward(head, spacing_mm)
        return _solved(subject_anatomy(head), electrodes, spacing_mm)
    except RtbciError:
        raise
    except Exception as error:  # MNE meets a damaged file with any kind of exception
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(f"{head}: this is not a usable head ({cause}). {way_out}") from error


def _solved(anatomy: Anatomy, electrodes: Mapping[str, Floats] | None, spacing_mm: float) -> Arrays:
    """Solve the boundary element model, or take its result from the cache."""
    sites = standard_sites() if electrodes is None else electrodes
    shapes = [*anatomy.inner_skull, *anatomy.outer_skull, *anatomy.scalp, anatomy.to_mni]
    numbers = [(np.round(each, 4) + 0).tolist() for each in (*shapes, *sites.values())]
    settings = (float(spacing_mm), bem.CONDUCTIVITIES, bem.MARGIN_MM, mne.__version__)
    recipe = (list(sites), numbers, settings)
    return cached("lead-field", recipe, lambda: bem.solve(anatomy, sites, spacing_mm))
