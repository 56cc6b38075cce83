"""The skill metrics on arrays, by the code that computes them live."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rtbci.arrays import Floats
from rtbci.dsp.covariance import shrunk_covariance
from rtbci.dsp.distinctiveness import chance, distinctiveness, stability
from rtbci.dsp.means import cluster_of
from rtbci.errors import InputError


def covariances(epochs: ArrayLike) -> Floats:
    """Return Ledoit-Wolf covariances of band-passed (trials, channels, samples), in microvolts."""
    data = np.asarray(epochs, dtype=float)
    if data.ndim != 3 or not data.size or not np.isfinite(data).all():
        raise InputError("epochs must be finite numbers of shape (trials, channels, samples).")
    matrices = [shrunk_covariance(epoch.T) for epoch in data]
    if flat := [index for index, matrix in enumerate(matrices) if matrix is None]:
        raise InputError(f"epoch {flat[0]} is flat. Leave it out, or give it in microvolts.")
    return np.array(matrices)


def riemannian_mean(matrices: ArrayLike) -> Floats:
    """Return the Fréchet mean of (trials, channels, channels)."""
    return cluster_of(_checked([matrices], least=1)[0]).mean.matrix


def class_dis(first: ArrayLike, second: ArrayLike, *more: ArrayLike) -> float:
    """Return how distinct classes are. Each is an array of (trials, channels, channels)."""
    return distinctiveness(*map(cluster_of, _checked([first, second, *more])))


def rest_dis(matrices: ArrayLike, rest: ArrayLike) -> float:
    """Return how distinct a class is from rest."""
    return class_dis(matrices, rest)


def class_stab(matrices: ArrayLike) -> float:
    """Return how stable a class is, from 0 to 1."""
    return stability(cluster_of(_checked([matrices])[0]))


def chance_level(first: ArrayLike, second: ArrayLike, *more: ArrayLike) -> float:
    """Return the classDis, or restDis, that shuffled labels stay below 95 % of the time."""
    groups = [list(group) for group in _checked([first, second, *more])]
    return chance(groups, class_dis(first, second, *more)).level


def _checked(classes: Sequence[ArrayLike], least: int = 2) -> list[Floats]:
    arrays = [np.asarray(each, dtype=float) for each in classes]
    for array in arrays:
        if array.ndim != 3 or len(array) < least or array.shape[1:] != arrays[0].shape[-1:] * 2:
            raise InputError(
                f"a class has shape {array.shape}. Give {least} or more covariance matrices of "
                "one size, as (trials, channels, channels)."
            )
        if not (np.isfinite(array).all() and (np.linalg.eigvalsh(array) > 0).all()):
            raise InputError("a matrix is not positive definite. Use rtbci.covariances.")
    return arrays
