"""Fits a linear mixed model to runs within sessions within participants, by REML.

The criterion is lme4's (Bates et al. 2015, J Stat Softw 67:1), and the degrees of freedom are
Satterthwaite's, as in lmerTest (Kuznetsova et al. 2017, J Stat Softw 82:13). SciPy minimises it.
statsmodels' `MixedLM` fits the same model, and the tests compare the two. It is not used here
because its z test is too liberal for a few participants, and it is too slow to simulate power.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from rtbci.arrays import Floats

_STEP = 1e-4  # of numerical derivatives
_LARGEST = 10.0  # an SD that is sinh(10), or 11,000, times the residual's has run away
_FLAT = 1e-2  # a slope or a negative curvature of the deviance below this is rounding
_STARTS = (0.7, 2.0, 0.2)


class FitError(Exception):
    """The data give no estimate. The message says why, as the end of a sentence."""


@dataclass(frozen=True)
class Variances:
    """How values vary around the fixed effects."""

    participant: Floats  # the covariance of a participant's level and slope, (2, 2)
    session: float
    run: float


class ContrastEstimate(NamedTuple):
    value: float
    error: float  # the standard error
    freedom: float


class _Solution(NamedTuple):
    """Each field has a first axis over the sets of parameters that were tried."""

    deviance: Floats
    residual: Floats  # the variance of a run
    precision: Floats  # of the fixed effects, in units of that variance
    coefficients: Floats


class MixedModel:
    """`values` is (participants, sessions, runs), with NaN where a run is missing.

    `fixed` has one more axis, of independent columns. `times` has a number for each session, over
    which a participant's slope runs. Random terms that the data cannot have are left out.
    """

    def __init__(self, values: Floats, fixed: Floats, times: Floats) -> None:
        is_known = np.isfinite(values)
        runs = is_known.sum(axis=2)
        sessions, has_runs = int(runs.any(axis=0).sum()), bool(runs.max() > 1)
        has_slope = bool((runs > 0).sum(axis=1).max() > 1)
        # Two sessions have three variances and covariances, so more parameters would be redundant.
        has_session = has_slope and has_runs and sessions > 2
        is_slope_free = has_slope and (has_runs or sessions > 2)
        # The parameters: the Cholesky factor of level and slope, and the SD of a session.
        self._is_free = np.array([has_slope or has_runs, has_slope, is_slope_free, has_session])
        self._freedom = int(is_known.sum()) - fixed.shape[-1]
        if self._freedom < 2:
            raise FitError("it has about as many terms as there are values")

        # The runs of a session share their random effects, so sums of products are enough.
        rows = np.where(is_known[..., None], np.concatenate([fixed, values[..., None]], axis=3), 0)
        means = rows.sum(axis=2) / np.maximum(runs, 1)[..., None]
        within = (rows - means[:, :, None])[is_known]
        random = np.stack([np.ones_like(times), times])
        self._counts = np.unique(runs[runs > 0])
        picked = [random * (runs == count)[:, None] for count in self._counts]
        self._within = within.T @ within
        self._between = np.array([means[runs == n].T @ means[runs == n] for n in self._counts])
        self._random = np.array([each @ random.T for each in picked])
        self._crossed = np.array([each @ means for each in picked])

    def fit(self) -> "MixedFit":
        try:
            for start in _STARTS:
                point = np.array([start, 0.0, start, start])[self._is_free]
                if point.size:
                    options = {"gtol": 1e-4, "maxiter": 200}
                    point = optimize.minimize(self._descent, point, jac=True, options=options).x
                if np.any(np.abs(point) > _LARGEST):
                    continue
                curvature = self._curvature(point)
                is_level = np.all(np.abs(self._descent(point)[1]) < _FLAT)
                if is_level and np.all(np.linalg.eigvalsh(curvature) > -_FLAT):
                    return self._fit_at(point, curvature)
        except np.linalg.LinAlgError as error:
            raise FitError("the values hardly vary, once its terms are allowed for") from error
        raise FitError("the search for its variances did not converge")

    def known_estimate(self, variances: Variances, weights: Floats) -> ContrastEstimate:
        """Return what would be estimated if the variances were known, as in a simulation."""
        spreads, axes = np.linalg.eigh(variances.participant / variances.run)
        factor = axes * np.sqrt(np.maximum(spreads, 0))
        found = self._solve(factor[None], np.array([variances.session / variances.run]))
        variance = variances.run * weights @ np.linalg.solve(found.precision[0], weights)
        return ContrastEstimate(
            float(weights @ found.coefficients[0]), float(np.sqrt(variance)), np.inf
        )

    def _factors(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the participant's Cholesky factor and the session's variance, over a run's."""
        full = np.zeros((len(points), 4))
        # sinh is linear at 0, where a variance may end, and like exp for large ones.
        full[:, self._is_free] = np.sinh(np.clip(points, -_LARGEST - 1, _LARGEST + 1))
        factor = np.zeros((len(points), 2, 2))
        factor[:, [0, 1, 1], [0, 0, 1]] = full[:, :3]
        return factor, full[:, 3] ** 2

    def _solve(self, factor: Floats, session: Floats) -> _Solution:
        """Generalised least squares, with each participant's covariance inverted by Woodbury."""
        weights = self._counts / (1 + self._counts * session[:, None])  # of a session's mean
        turned = factor.mT[:, None]
        inner = np.eye(2) + turned @ np.tensordot(weights, self._random, 1) @ factor[:, None]
        root = np.linalg.cholesky(inner)
        explained = np.linalg.inv(root) @ turned @ np.tensordot(weights, self._crossed, 1)
        explained = explained.reshape(len(factor), -1, len(self._within))
        products = self._within + np.tensordot(weights, self._between, 1) - explained.mT @ explained
        diagonal = np.linalg.cholesky(products).diagonal(axis1=1, axis2=2)
        if np.any(diagonal[:, -1] ** 2 < 1e-12 * products[:, -1, -1]):
            raise np.linalg.LinAlgError("nothing is left of the values")
        residual = diagonal[:, -1] ** 2 / self._freedom
        visits = self._random[:, :, 0, 0].sum(axis=1)  # with each number of runs
        deviance = (
            np.log(self._counts / weights) @ visits
            + 2 * np.log(root.diagonal(axis1=2, axis2=3)).sum(axis=(1, 2))
            + 2 * np.log(diagonal[:, :-1]).sum(axis=1)
            + self._freedom * (1 + np.log(2 * np.pi * residual))
        )
        precision = products[:, :-1, :-1]
        coefficients = np.linalg.solve(precision, products[:, :-1, -1:])[..., 0]
        return _Solution(deviance, residual, precision, coefficients)

    def _around(self, point: Floats) -> _Solution:
        """Solve at a point, then a step above it in each parameter, then a step below."""
        steps = _STEP * np.eye(len(point))
        return self._solve(*self._factors(np.vstack([point, point + steps, point - steps])))

    def _descent(self, point: Floats) -> tuple[float, Floats]:
        deviance = self._around(point).deviance
        return float(deviance[0]), _gradient(deviance)

    def _curvature(self, point: Floats) -> Floats:
        step = 10 * _STEP
        rows = [
            (self._descent(point + each)[1] - self._descent(point - each)[1]) / (2 * step)
            for each in step * np.eye(len(point))
        ]
        return np.reshape(rows, (len(point), len(point)))

    def _fit_at(self, point: Floats, curvature: Floats) -> "MixedFit":
        around = self._around(point)
        [factor], [session] = self._factors(point[None])
        run = float(around.residual[0])
        bends, axes = np.linalg.eigh(curvature)
        is_bent = bends > 1e-5  # along a flat direction, the estimates do not change either
        return MixedFit(
            around.coefficients[0],
            Variances(run * factor @ factor.T, run * float(session), run),
            around.residual[:, None, None] * np.linalg.inv(around.precision),
            axes[:, is_bent] * np.sqrt(2 / bends[is_bent]),
            self._freedom,
        )


@dataclass(frozen=True)
class MixedFit:
    coefficients: Floats
    variances: Variances
    _covariances: Floats  # of the coefficients, at the fitted parameters and around them
    _uncertainty: Floats  # a square root of the covariance of those parameters
    _residual_freedom: int

    def estimate(self, weights: Floats) -> ContrastEstimate:
        """Return a weighted sum of the coefficients, with Satterthwaite's degrees of freedom."""
        variance = self._covariances @ weights @ weights
        relative = np.sum((_gradient(np.log(variance)) @ self._uncertainty) ** 2)
        freedom = 2 / (2 / self._residual_freedom + relative)
        value = weights @ self.coefficients
        return ContrastEstimate(float(value), float(np.sqrt(variance[0])), float(freedom))


def _gradient(around: Floats) -> Floats:
    above, below = around[1:].reshape(2, -1)
    return np.asarray((above - below) / (2 * _STEP))
