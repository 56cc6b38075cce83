"""Head motion as columns of a model, under the names that fMRIPrep gives and nilearn reads."""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats

MOTION_COLUMNS = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z")


def outlier_columns(rejected: Sequence[int], count: int) -> dict[str, Floats]:
    """Return a column for each rejected volume, which is 1 there and so takes it out of a fit."""
    return {
        f"motion_outlier{place:02d}": (np.arange(count) == number).astype(float)
        for place, number in enumerate(rejected)
    }
