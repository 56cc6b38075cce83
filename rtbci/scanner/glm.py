"""The t of task against rest in a block design, by ordinary least squares."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import gamma

from rtbci.arrays import Floats
from rtbci.scanner.orders import Block
from rtbci.scanner.volume import Voxels

SECONDS_A_DRIFT_TERM = 150.0


def task_response(blocks: Sequence[Block], tr_s: float, times_s: Floats) -> Floats:
    """The blocks convolved with a double gamma (shapes 6 and 16, 1:6). A long block nears 1."""

    def step(since_s: Floats) -> Floats:
        return np.asarray((6 * gamma.cdf(since_s, 6) - gamma.cdf(since_s, 16)) / 5)

    responses = [step(times_s - (a - 1) * tr_s) - step(times_s - b * tr_s) for a, b in blocks]
    return np.asarray(np.sum(responses, axis=0))


def design_matrix(blocks: Sequence[Block], tr_s: float, times_s: Floats) -> Floats:
    """The task, then Legendre polynomials for the mean and the drift."""
    span_s = np.ptp(times_s)
    degree = 1 + int(span_s / SECONDS_A_DRIFT_TERM)
    drift = np.polynomial.legendre.legvander(2 * (times_s - times_s[0]) / span_s - 1, degree)
    return np.column_stack([task_response(blocks, tr_s, times_s), drift])


def task_t(design: Floats, series: Voxels) -> Floats:
    """The t of the first column for series (volumes, voxels). It is 0 where nothing varies."""
    centred = series - series.mean(axis=0, dtype=np.float64)
    solver = np.linalg.pinv(design)
    betas = solver @ centred
    variance = ((centred - design @ betas) ** 2).sum(axis=0) / (len(design) - design.shape[1])
    error = np.sqrt(variance * (solver[0] @ solver[0]))
    return np.asarray(np.divide(betas[0], error, out=np.zeros_like(error), where=error > 0))
