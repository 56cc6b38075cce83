"""The skill metrics on arrays, by the code that computes them live."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rtbci.arrays import Floats
from rtbci.dsp.covariance import shrunk_covariance
from rtbci.dsp.distinctiveness import chance, distinctiveness, stability
from rtbci.dsp.means import cluster_of
from rtbci.dsp.separation import separation, tangent_blocks
from rtbci.errors import InputError


def covariances(epochs: ArrayLike) -> Floats:
    """Return the shrunk covariance matrix of each epoch.

    For an epoch X of n samples with each channel's mean removed, S = X Xᵀ / n, and
    C = (1 − s) S + s m I, where m is the channels' mean variance and s is the Ledoit-Wolf
    shrinkage. It equals scikit-learn's `ledoit_wolf`.

    Parameters
    ----------
    epochs : array_like, shape (trials, channels, samples)
        Band-passed EEG in microvolts. From MNE, that is ``epochs.get_data(units="uV")``.

    Returns
    -------
    ndarray, shape (trials, channels, channels)
        Positive definite matrices, in µV².

    Raises
    ------
    InputError
        If the shape is wrong, a value is not finite, or an epoch is flat.

    References
    ----------
    Lotte and Jeunet (2017), Online classification accuracy is a poor metric to study mental
    imagery-based BCI user learning. hal-01519478, the methods.

    Examples
    --------
    >>> epochs = np.random.default_rng(0).normal(scale=10, size=(20, 3, 500))
    >>> rtbci.covariances(epochs).shape
    (20, 3, 3)
    """
    data = np.asarray(epochs, dtype=float)
    if data.ndim != 3 or not data.size or not np.isfinite(data).all():
        raise InputError("epochs must be finite numbers of shape (trials, channels, samples).")
    matrices = [shrunk_covariance(epoch.T) for epoch in data]
    if flat := [index for index, matrix in enumerate(matrices) if matrix is None]:
        raise InputError(f"epoch {flat[0]} is flat. Leave it out, or give it in microvolts.")
    return np.array(matrices)


def riemannian_mean(matrices: ArrayLike) -> Floats:
    """Return the Riemannian (Fréchet) mean of covariance matrices.

    It is the M that minimises Σ δ²(Cᵢ, M). The affine-invariant distance is
    δ(A, B) = √(Σ log² λ), over the eigenvalues λ of A⁻¹ B.

    Parameters
    ----------
    matrices : array_like, shape (trials, channels, channels)
        The `covariances` of a class.

    Returns
    -------
    ndarray, shape (channels, channels)
        The mean.

    Raises
    ------
    InputError
        If there is no trial, or the matrices are not positive definite and of one size.

    References
    ----------
    Lotte and Jeunet (2017), Online classification accuracy is a poor metric to study mental
    imagery-based BCI user learning. hal-01519478, equations 1 and 2.

    Examples
    --------
    For diagonal matrices it is the geometric mean:

    >>> rtbci.riemannian_mean([np.diag([1, 4]), np.diag([9, 16])]).diagonal().round(6)
    array([3., 8.])
    """
    return cluster_of(_checked([matrices], least=1)[0]).mean.matrix


def class_dis(first: ArrayLike, second: ArrayLike, *more: ArrayLike) -> float:
    """Return classDis: how far apart classes lie, against their own spread.

    classDis = δ(M_A, M_B) / (½ (σ_A + σ_B)). M is a class's `riemannian_mean`, δ the distance
    defined there, and σ the mean distance of the class's trials to M. For more classes it is
    Σ δ(M_k, M) / Σ σ_k, with M the mean of the class means, as in pyRiemann's
    `class_distinctiveness`.

    It is above 0 even for noise, the more so the fewer the trials. Read it beside
    `chance_level`, and compare runs by `class_dis_corrected`.

    Parameters
    ----------
    first, second : array_like, shape (trials, channels, channels)
        The `covariances` of two classes. Their numbers of trials may differ.
    *more : array_like, shape (trials, channels, channels)
        Those of further classes.

    Returns
    -------
    float
        0 or more, without unit. NaN if no class has any spread.

    Raises
    ------
    InputError
        If a class has under two trials, or the matrices are not positive definite and of one size.

    References
    ----------
    Lotte and Jeunet (2017), Online classification accuracy is a poor metric to study mental
    imagery-based BCI user learning. hal-01519478, equations 3 and 4.

    Examples
    --------
    One channel is weaker in each class:

    >>> noise = np.random.default_rng(0).normal(scale=10, size=(2, 20, 2, 500))
    >>> left = rtbci.covariances(noise[0] * [[1.0], [0.7]])
    >>> right = rtbci.covariances(noise[1] * [[0.7], [1.0]])
    >>> rtbci.class_dis(left, right) > rtbci.chance_level(left, right)
    True
    """
    return distinctiveness(*map(cluster_of, _checked([first, second, *more])))


def rest_dis(matrices: ArrayLike, rest: ArrayLike) -> float:
    """Return restDis: how far a class lies from rest, against the spread of both.

    restDis = δ(M_A, M_rest) / (½ (σ_A + σ_rest)), which is `class_dis` with rest as the second
    class. It tells which task changes the EEG, where `class_dis` tells only that two differ.

    Parameters
    ----------
    matrices : array_like, shape (trials, channels, channels)
        The `covariances` of a class.
    rest : array_like, shape (trials, channels, channels)
        Those of rest. A live run pools the rest epochs of all classes.

    Returns
    -------
    float
        0 or more, without unit. NaN if neither has any spread.

    Raises
    ------
    InputError
        If a class has under two trials, or the matrices are not positive definite and of one size.

    References
    ----------
    Lotte and Jeunet (2017), Online classification accuracy is a poor metric to study mental
    imagery-based BCI user learning. hal-01519478, equation 5.

    Examples
    --------
    With one channel, δ is the difference of the log variances. Here the means lie 3 apart, and
    each trial lies 1 from its mean:

    >>> task, rest = np.exp([0, 2]).reshape(2, 1, 1), np.exp([3, 5]).reshape(2, 1, 1)
    >>> round(rtbci.rest_dis(task, rest), 6)
    3.0
    """
    return class_dis(matrices, rest)


def class_dis_corrected(
    first: ArrayLike, second: ArrayLike, *more: ArrayLike, blocks: Sequence[ArrayLike] | None = None
) -> float:
    """Return the square of classDis, less what sampling adds to it.

    It is (δ² − σ_A² / n_A − σ_B² / n_B) / (½ (σ_A² + σ_B²)), in the tangent space at the
    `riemannian_mean` of all trials. δ is the distance of the classes' means there, n a class's
    number of trials, and σ² its variance, summed over the space's axes. The denominator is
    enlarged by its own relative sampling variance, since the reciprocal of a noisy number is too
    large on average. More classes give the mean numerator of all pairs over the mean σ².

    Its average is about 0 without an effect, and with one it is the same for few trials as for
    many. A root or a clip would undo that, so it stays a square and can be negative.

    Parameters
    ----------
    first, second : array_like, shape (trials, channels, channels)
        The `covariances` of two classes. Their numbers of trials may differ.
    *more : array_like, shape (trials, channels, channels)
        Those of further classes.
    blocks : sequence of array_like, optional
        For each class, a label for each of its matrices. Those with the same label were cut from
        one block, and are not taken to be independent.

    Returns
    -------
    float
        Without unit. NaN if a class has under two blocks, or no class has any spread.

    Raises
    ------
    InputError
        If a class has under two trials, the matrices are not positive definite and of one size,
        or `blocks` does not label each of them.

    References
    ----------
    The correction is rtbci's own addition to Lotte and Jeunet (2017), hal-01519478, equation 4.

    Examples
    --------
    On noise, with eight trials a class:

    >>> noise = rtbci.covariances(np.random.default_rng(0).normal(size=(16, 16, 500)))
    >>> rtbci.class_dis(noise[:8], noise[8:]) > 0.45
    True
    >>> abs(rtbci.class_dis_corrected(noise[:8], noise[8:])) < 0.1
    True
    """
    groups = [list(group) for group in _checked([first, second, *more])]
    numbers = None
    if blocks is not None:
        if [np.shape(labels) for labels in blocks] != [(len(group),) for group in groups]:
            raise InputError("blocks needs a list for each class, with a label for each matrix.")
        numbers = [np.unique(labels, return_inverse=True)[1].tolist() for labels in blocks]
    return separation(*tangent_blocks(groups, numbers)).value


def rest_dis_corrected(
    matrices: ArrayLike, rest: ArrayLike, *, blocks: Sequence[ArrayLike] | None = None
) -> float:
    """Return the square of restDis, less what sampling adds to it.

    It is `class_dis_corrected` with rest as the second class.

    Parameters
    ----------
    matrices : array_like, shape (trials, channels, channels)
        The `covariances` of a class.
    rest : array_like, shape (trials, channels, channels)
        Those of rest.
    blocks : pair of array_like, optional
        For the class and for rest, the block that each matrix was cut from.

    Returns
    -------
    float
        About 0 without an effect, and without unit. NaN if either has under two blocks, or
        neither has any spread.

    Raises
    ------
    InputError
        As `class_dis_corrected` does.

    References
    ----------
    The correction is rtbci's own addition to Lotte and Jeunet (2017), hal-01519478, equation 5.

    Examples
    --------
    With one channel, δ is the difference of the log variances. Here δ² is 9 and each σ² is 2,
    which gives (9 − 1 − 1) / 2:

    >>> task, rest = np.exp([0, 2]).reshape(2, 1, 1), np.exp([3, 5]).reshape(2, 1, 1)
    >>> round(rtbci.rest_dis_corrected(task, rest), 6)
    3.5
    """
    return class_dis_corrected(matrices, rest, blocks=blocks)


def class_stab(matrices: ArrayLike) -> float:
    """Return classStab: how alike the trials of a class are.

    classStab = 1 / (1 + σ), where σ is the mean distance of the trials to their
    `riemannian_mean`.

    Parameters
    ----------
    matrices : array_like, shape (trials, channels, channels)
        The `covariances` of a class.

    Returns
    -------
    float
        Above 0, and 1 if all trials are the same.

    Raises
    ------
    InputError
        If a class has under two trials, or the matrices are not positive definite and of one size.

    References
    ----------
    Lotte and Jeunet (2017), Online classification accuracy is a poor metric to study mental
    imagery-based BCI user learning. hal-01519478, equations 3 and 6.

    Examples
    --------
    Each of these two trials lies 1 from their mean:

    >>> round(rtbci.class_stab(np.exp([0, 2]).reshape(2, 1, 1)), 6)
    0.5
    """
    return stability(cluster_of(_checked([matrices])[0]))


def chance_level(first: ArrayLike, second: ArrayLike, *more: ArrayLike) -> float:
    """Return the classDis, or restDis, that shuffled labels stay below 95 % of the time.

    The labels are shuffled 999 times, from a fixed seed. To be quick, each shuffle is judged in
    the tangent space at the centre of all trials, and the level is scaled from there to
    `class_dis`. The test is rtbci's own addition to the metrics, and takes the trials to be
    independent.

    Parameters
    ----------
    first, second : array_like, shape (trials, channels, channels)
        The `covariances` of two classes. Their numbers of trials may differ.
    *more : array_like, shape (trials, channels, channels)
        Those of further classes.

    Returns
    -------
    float
        A `class_dis` above this is significant at 5 %. NaN if the classes have no spread, or
        the very same mean.

    Raises
    ------
    InputError
        If a class has under two trials, or the matrices are not positive definite and of one size.

    Examples
    --------
    On noise, the level falls as trials come in:

    >>> noise = rtbci.covariances(np.random.default_rng(0).normal(size=(80, 4, 200)))
    >>> rtbci.chance_level(noise[:8], noise[8:16]) > rtbci.chance_level(noise[:40], noise[40:])
    True
    """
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
            raise InputError(
                "a matrix is not positive definite, as a covariance matrix must be. Compute them "
                "with rtbci.covariances."
            )
    return arrays
