"""A statistical map, the part of it that passes the threshold, and that part's clusters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import nibabel
import numpy as np
from scipy import ndimage

from rtbci.arrays import Floats, Mask
from rtbci.messages import Json
from rtbci.scanner.volume import transform

FAMILY_WISE_ERROR = 0.05
LEAST_CLUSTER = 11  # the paper's k > 10, in voxels that share a face

Image = Any  # nibabel's


def image_of(values: Floats | Mask, affine: Floats) -> Image:
    return nibabel.Nifti1Image(values.astype(np.float32), affine)  # type: ignore[no-untyped-call]


@dataclass(frozen=True)
class ActivationMap:
    """Task against rest, of one participant or of the group. The arrays are (i, j, k)."""

    participant: str  # empty for the group
    run: str
    task: str
    count: int  # of the runs, or of the participants
    statistic: Floats  # z of a participant, t of the group
    effect: Floats  # in percent signal change
    threshold: float  # of the statistic; infinite where no test is possible
    brain: Mask  # where it was tested
    affine: Floats
    space: str
    background: Floats | None = None  # the mean volume, in a space that has no template

    @property
    def letter(self) -> str:
        return "z" if self.participant else "t"

    @property
    def is_tested(self) -> bool:
        return bool(np.isfinite(self.threshold))

    @cached_property
    def _cluster_numbers(self) -> Any:
        numbers, _ = ndimage.label(self.brain & (self.statistic > self.threshold))
        return np.where(np.bincount(numbers.ravel())[numbers] >= LEAST_CLUSTER, numbers, 0)

    @property
    def thresholded(self) -> Floats:
        return np.where(self._cluster_numbers > 0, self.statistic, 0.0)

    def clusters(self) -> list[Json]:
        """Return each cluster that survives, the one with the highest peak first."""
        numbers, clusters = self._cluster_numbers, []
        for number in np.unique(numbers[numbers > 0]):
            voxels = np.argwhere(numbers == number)
            peak = voxels[self.statistic[numbers == number].argmax()]
            clusters.append(
                {
                    "voxels": len(voxels),
                    "peak": float(self.statistic[tuple(peak)]),
                    "ras_mm": transform(self.affine, peak).tolist(),
                    "percent_change": float(self.effect[tuple(peak)]),
                }
            )
        return sorted(clusters, key=lambda cluster: -cluster["peak"])

    def summary(self) -> Json:
        return {
            "run": self.run,
            "task": self.task,
            "runs" if self.participant else "participants": self.count,
            "space": self.space,
            "voxels_tested": int(self.brain.sum()),
            "threshold": self.threshold,
            # AR(1) understates real noise, so one participant's threshold does not hold its 5 %.
            "is_significance_test": self.is_tested and not self.participant,
            "clusters": self.clusters(),
        }
