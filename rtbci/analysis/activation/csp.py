"""Event-related desynchronisation (ERD), measured through a common spatial pattern (CSP).

CSP finds the weighting w of the channels whose band power differs most between rest and task. With
C the covariance of a segment of 1 s, a block's ERD in dB is

    ERD = mean over rest of 10 log10(wᵀ C w) − mean over task of 10 log10(wᵀ C w)

with the sign turned where w sees a rise. Perronnet et al. (2017) fit w to the blocks that they
measure, which gives an ERD even on noise. So `csp_erd` also measures each block with a filter
fitted to other blocks, and only that value is tested.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import sosfiltfilt

from rtbci.analysis.activation.blocks import TaskBlock, segments
from rtbci.analysis.runs import LoadedRun
from rtbci.arrays import Floats, Mask
from rtbci.channels import channel_key
from rtbci.dsp.covariance import FLAT_VARIANCE
from rtbci.dsp.filters import band_pass

MOTOR_CHANNELS = tuple(f"{row}{number}" for row in ("FC", "C", "CP") for number in range(1, 7))
LEAST_BLOCKS = 4
FOLDS = 5
PERMUTATIONS = 199
_RIDGE = 1e-3  # of the mean variance: an average reference leaves the covariance singular
_LOUDEST = 5.0  # times the median power; a louder phase weighs no more than this in a fit


@dataclass(frozen=True)
class Csp:
    """The result of `csp_erd`. Lists have an array (blocks,) for each run, with NaN for a gap."""

    erd_db: list[Floats]  # held out
    in_sample_percent: list[Floats]
    p: float
    is_drop: bool  # whether the filter fitted to all blocks sees less power in the task


def choose_channels(labels: Sequence[str]) -> list[int]:
    """Return the rows of the paper's channels, or all rows where fewer than two are there."""
    motor = set(map(channel_key, MOTOR_CHANNELS))
    rows = [row for row, label in enumerate(labels) if channel_key(label) in motor]
    return rows if len(rows) >= 2 else list(range(len(labels)))


def band_limited(run: LoadedRun, rows: list[int], band: tuple[float, float]) -> LoadedRun:
    """Return the run with only these channels, band-passed without phase shift between its gaps."""
    eeg = np.full((len(rows), run.eeg.shape[1]), np.nan)
    sections, padding = band_pass(band, run.rate, order=4), round(run.rate)
    for part in run.usable_parts():
        if part.stop - part.start > padding:
            eeg[:, part] = sosfiltfilt(sections, run.eeg[rows, part], padlen=padding)
    return replace(run, eeg=eeg, labels=tuple(run.labels[row] for row in rows))


def stronger_filter(rest: Floats, task: Floats) -> tuple[Floats, Floats]:
    """Return the CSP filter whose power changes by the larger factor, and 1 for a drop, else -1.

    `rest` and `task` are covariances, (..., channels, channels). The filters w, (..., channels),
    solve `rest @ w = λ task @ w`. The largest λ is the greatest drop in power and the smallest the
    greatest rise, so the drop is the stronger if the product of the two is at least 1.
    """
    channels = rest.shape[-1]
    variance = np.trace(rest + task, axis1=-2, axis2=-1) / (2 * channels)
    ridge = _RIDGE * np.multiply.outer(variance, np.eye(channels))
    whitener = np.linalg.inv(np.linalg.cholesky(task + ridge))
    ratios, vectors = np.linalg.eigh(whitener @ (rest + ridge) @ whitener.swapaxes(-1, -2))
    filters = whitener.swapaxes(-1, -2) @ vectors
    is_drop = np.asarray(ratios[..., -1] * ratios[..., 0] >= 1)
    return np.where(is_drop[..., None], filters[..., -1], filters[..., 0]), 2.0 * is_drop - 1


def csp_erd(runs: Sequence[LoadedRun], blocks: Sequence[Sequence[TaskBlock]]) -> Csp | None:
    """Return every block's ERD, or None if fewer than `LEAST_BLOCKS` have data in both phases.

    `runs` come from `band_limited`, and `blocks` has a list for each. For the p-value, the whole
    cross-validation is repeated with rest and task swapped in random blocks:

        p = (1 + permutations with a mean ERD at least as large) / (1 + permutations)
    """
    pairs = [
        [_covariances(segments(run, phase)) for phase in block]
        for run, own in zip(runs, blocks, strict=True)
        for block in own
    ]
    is_whole = np.array([all(len(side) for side in pair) for pair in pairs], bool)
    if is_whole.sum() < LEAST_BLOCKS:
        return None
    validation = _CrossValidation(
        [pair for pair, whole in zip(pairs, is_whole, strict=True) if whole]
    )
    swaps = np.random.default_rng(0).random((PERMUTATIONS, is_whole.sum())) < 0.5
    erd, *permuted = validation.held_out(np.vstack([np.zeros_like(swaps[0]), swaps]))
    as_large = np.sum(np.mean(permuted, axis=1) >= erd.mean() - 1e-9)

    def by_run(values: Floats) -> list[Floats]:
        every = np.full(len(pairs), np.nan)
        every[is_whole] = values
        return np.split(every, np.cumsum([len(own) for own in blocks])[:-1])

    weights, sign = stronger_filter(*validation.capped.mean(axis=0))
    rests, tasks = (validation.means @ weights @ weights).T
    in_sample = [
        100 * sign * (1 - task / np.nanmean(rest)) if np.isfinite(rest).any() else task
        for rest, task in zip(by_run(rests), by_run(tasks), strict=True)
    ]
    return Csp(by_run(erd), in_sample, float(1 + as_large) / (1 + PERMUTATIONS), bool(sign > 0))


def _covariances(cuts: Floats) -> Floats:
    matrices = cuts @ cuts.swapaxes(1, 2) / cuts.shape[2]
    return np.asarray(matrices[np.trace(matrices, axis1=1, axis2=2) > FLAT_VARIANCE])


class _CrossValidation:
    """The segments' covariances, laid out so that a refit for each permutation is cheap."""

    def __init__(self, pairs: list[list[Floats]]) -> None:
        self.means = np.array([[side.mean(axis=0) for side in pair] for pair in pairs])
        powers = np.trace(self.means, axis1=2, axis2=3)
        weights = np.minimum(1, _LOUDEST * np.median(powers) / powers)
        self.capped = self.means * weights[..., None, None]  # (blocks, 2, channels, channels)
        self._fold_of = np.arange(len(pairs)) % FOLDS
        self._folds = []
        for fold in range(min(FOLDS, len(pairs))):
            sides = [side for pair in pairs[fold::FOLDS] for side in pair]
            self._folds.append((np.concatenate(sides), np.array([len(side) for side in sides])))

    def held_out(self, is_swapped: Mask) -> Floats:
        """Return each block's ERD in dB, with filter and direction from the other folds.

        `is_swapped` and the result are (permutations, blocks).
        Mean log power is unbiased whatever the phases' lengths, which a ratio of powers is not.
        """
        erd = np.empty(is_swapped.shape)
        for fold, (matrices, counts) in enumerate(self._folds):
            is_trained = self._fold_of != fold
            rest, task = self.capped[is_trained].swapaxes(0, 1)
            moved = np.tensordot(is_swapped[:, is_trained], task - rest, 1) / len(rest)
            weights, sign = stronger_filter(rest.mean(axis=0) + moved, task.mean(axis=0) - moved)
            powers = np.tensordot(weights[:, :, None] * weights[:, None], matrices.T, 2)
            levels = 10 * np.log10(np.maximum(powers, FLAT_VARIANCE))
            means = np.add.reduceat(levels, np.cumsum(counts) - counts, axis=1) / counts
            erd[:, ~is_trained] = sign[:, None] * (means[:, ::2] - means[:, 1::2])
        return np.where(is_swapped, -erd, erd)
