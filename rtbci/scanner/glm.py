"""The general linear model (GLM) that compares task with rest in each voxel.

`localizer` and the activation analysis use it. It is fitted by ordinary least squares. Here a block
is a block of the fMRI design: a stretch of task volumes.
"""

from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.dsp.hrf import step_response as step
from rtbci.scanner.orders import Block
from rtbci.scanner.volume import Voxels

SECONDS_A_DRIFT_TERM = 150.0


def task_response(blocks: Sequence[Block], tr_s: float, times_s: Floats) -> Floats:
    """Return the BOLD response that the task blocks should cause, at each of `times_s`.

    It is the blocks convolved with the double-gamma response. That to a long block nears 1.
    """
    responses = [step(times_s - (a - 1) * tr_s) - step(times_s - b * tr_s) for a, b in blocks]
    return np.asarray(np.sum(responses, axis=0))


def design_matrix(blocks: Sequence[Block], tr_s: float, times_s: Floats) -> Floats:
    """Return (volumes, regressors): the task, then Legendre polynomials for mean and drift."""
    span_s = np.ptp(times_s)
    degree = 1 + int(span_s / SECONDS_A_DRIFT_TERM)
    drift = np.polynomial.legendre.legvander(2 * (times_s - times_s[0]) / span_s - 1, degree)
    return np.column_stack([task_response(blocks, tr_s, times_s), drift])


def task_t(design: Floats, series: Voxels) -> Floats:
    """Return each voxel's t for the first column of `design`, or 0 where nothing varies.

    With the design X (volumes, regressors) and `series` Y (volumes, voxels), β = X⁺ Y and t = β₀ /
    √(s² [(XᵀX)⁻¹]₀₀). s² is the residual sum of squares over (volumes − regressors).
    """
    centred = series - series.mean(axis=0, dtype=np.float64)
    solver = np.linalg.pinv(design)
    betas = solver @ centred
    variance = ((centred - design @ betas) ** 2).sum(axis=0) / (len(design) - design.shape[1])
    error = np.sqrt(variance * (solver[0] @ solver[0]))
    return np.asarray(np.divide(betas[0], error, out=np.zeros_like(error), where=error > 0))
