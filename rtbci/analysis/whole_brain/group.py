"""The group's maps: a one-sample t-test of the participants' effects, corrected by permutation.

Without an effect, each participant's map is as likely as its negative. So signs are flipped at
random, and the threshold is what the highest t in the brain exceeds in 5 % of the flips. That
assumes nothing about the maps' smoothness or the runs' autocorrelation.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from nilearn.image import resample_img
from nilearn.mass_univariate import permuted_ols

from rtbci.analysis.whole_brain.maps import FAMILY_WISE_ERROR, ActivationMap, image_of
from rtbci.analysis.whole_brain.options import WholeBrainOptions
from rtbci.arrays import Floats
from rtbci.errors import InputError, listing

LEAST_PARTICIPANTS = 5  # the signs of four can fall in 16 ways, so p cannot be under 0.06
_TIE = 1e-6  # the flip that changes nothing must not lose to the data by rounding


def group_maps(
    maps: Sequence[ActivationMap], options: WholeBrainOptions, failures: list[str]
) -> list[ActivationMap]:
    by_condition = defaultdict(list)
    for each in maps:
        by_condition[each.run, each.task].append(each)
    found = []
    for own in by_condition.values():
        try:
            found.append(group_map(own, options.permutations, options.seed))
        except InputError as error:
            failures.append(str(error))
    return found


def group_map(maps: Sequence[ActivationMap], permutations: int, seed: int) -> ActivationMap:
    first = maps[0]
    if len(spaces := sorted({each.space for each in maps})) > 1:
        raise InputError(
            f"run '{first.run}': the participants are in the spaces {listing(spaces)}. Run "
            "fMRIPrep with the same --output-spaces for all."
        )
    effects = np.array([_on_grid(each, first) for each in maps])
    brain = np.isfinite(effects).all(axis=0)
    if not brain.any():
        raise InputError(f"run '{first.run}': the brain masks share no voxel. Check the images.")
    t, threshold = np.zeros(brain.shape), math.inf
    if len(maps) >= LEAST_PARTICIPANTS:
        found = permuted_ols(
            np.ones((len(maps), 1)),
            effects[:, brain],
            model_intercept=False,
            n_perm=permutations,
            two_sided_test=False,
            random_state=seed,
        )
        t[brain] = np.nan_to_num(found["t"][0], posinf=0, neginf=0)
        highest = np.quantile(found["h0_max_t"], 1 - FAMILY_WISE_ERROR, method="higher")
        threshold = float(highest) + _TIE
    effect = np.where(brain, effects.mean(axis=0), 0.0)
    return ActivationMap(
        "", first.run, first.task, len(maps), t, effect, threshold, brain, first.affine, first.space
    )


def _on_grid(own: ActivationMap, grid: ActivationMap) -> Floats:
    """Return the effect on another map's voxels, with NaN outside its own brain."""
    effect, inside = (
        resample_img(
            image_of(values, own.affine), grid.affine, grid.brain.shape, "linear"
        ).get_fdata()
        for values in (own.effect, own.brain)
    )
    return np.where(inside > 0.99, effect, np.nan)
