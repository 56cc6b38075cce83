"""Takes nuisance and spikes out of an ROI's series, which may have gaps.

A live signal calls this anew at each volume with the volumes so far, which makes it causal. That is
the incremental GLM of Hinds et al. (2011), with autocorrelated noise and a test of each nuisance.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from rtbci.arrays import Floats, Mask

SECONDS_A_DRIFT_TERM = 150.0
LEAST_SPARE_VOLUMES = 10  # beyond one for each regressor
SIGNIFICANCE = 0.05
HIGHEST_AUTOCORRELATION = 0.95
SPIKE_SD = 3.0
_SD_PER_MAD = 1.4826  # of a normal distribution


class _Fit(NamedTuple):
    weights: Floats
    residuals: Floats
    rank: int

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)


def _fit(design: Floats, series: Floats) -> _Fit:
    weights, _, rank, _ = np.linalg.lstsq(design, series, rcond=None)
    return _Fit(weights, series - design @ weights, int(rank))


def drift_terms(times_s: Floats) -> Floats:
    """Return (volumes, terms) for a drift that is straight over equal stretches of under 150 s.

    Polynomials swing most at the ends of a series, and feedback is taken from its very end.
    """
    stretches = 1 + int(np.ptp(times_s) / SECONDS_A_DRIFT_TERM)
    knots = np.linspace(times_s[0], times_s[-1], stretches + 1)
    return np.column_stack([np.interp(times_s, knots, peak) for peak in np.eye(len(knots))[1:]])


def whiten(table: Floats, numbers: Floats, rho: float) -> Floats:
    """Make AR(1) noise white: zᵢ = (xᵢ − ρᵍ xᵢ₋₁) / √(1 − ρ²ᵍ), for a row g volumes after the last.

    This is the Prais-Winsten transform, with gaps. `table` is (volumes, columns).
    """
    kept = rho ** np.diff(numbers)[:, None]
    return np.vstack([table[:1], (table[1:] - kept * table[:-1]) / np.sqrt(1 - kept**2)])


def _autocorrelation(fit: _Fit) -> float:
    lagged = float(fit.residuals[1:] @ fit.residuals[:-1])
    return min(max(lagged / fit.squares, 0.0), HIGHEST_AUTOCORRELATION) if fit.squares else 0.0


def _standardised(group: Floats, is_fitted: Mask) -> Floats:
    """Millimetres, radians and intensities differ in size, which would upset a fit's rank."""
    varying = group[:, np.ptp(group[is_fitted], axis=0) > 0]
    return np.asarray((varying - varying[is_fitted].mean(axis=0)) / varying[is_fitted].std(axis=0))


def nuisance_in(
    series: Floats, numbers: Floats, task: Floats, groups: Sequence[Floats], is_fitted: Mask
) -> Floats:
    """Return the part of `series` (volumes,) that the groups of nuisance regressors explain.

    The model is series = constant + task · β + Σ group · γ + AR(1) noise, fitted to the volumes
    `is_fitted` by generalised least squares. The task is in it so that no nuisance takes up the
    response, and it is neither subtracted nor added.

    An error in γ lasts for many blocks, so a nuisance that follows the task would write the task
    into pure noise. Each group is therefore weighted by max(0, 1 − F₀ / F), where F tests the
    group, and F₀ is its 5 % critical value. The later groups are then fitted to what is left.
    """
    found = np.zeros(len(series))
    base = np.column_stack([np.ones(len(series)), task])
    room = int(is_fitted.sum()) - base.shape[1] - LEAST_SPARE_VOLUMES
    groups = list(groups)
    while groups and sum(group.shape[1] for group in groups) > room:
        del groups[0]
    if not groups:
        return found
    groups = [_standardised(group, is_fitted) for group in groups]
    design = np.column_stack([*groups, base])[is_fitted]
    centred = series[is_fitted] - series[is_fitted].mean()
    rho = _autocorrelation(_fit(design, centred))
    white = whiten(np.column_stack([design, centred]), numbers[is_fitted], rho)
    design, left = white[:, :-1], white[:, -1]
    for group in groups:
        size = group.shape[1]
        full, without = _fit(design, left), _fit(design[:, size:], left)
        weights = _trust(full, without) * full.weights[:size]
        found += group @ weights
        design, left = design[:, size:], left - design[:, :size] @ weights
    return found


def _trust(full: _Fit, without: _Fit) -> float:
    """Return max(0, 1 − F₀ / F) for the regressors that only the full model has."""
    added, spare = full.rank - without.rank, len(full.residuals) - full.rank
    explained = without.squares - full.squares
    if added <= 0 or explained <= 0:
        return 0.0
    by_chance = (
        float(scipy.special.fdtri(added, spare, 1 - SIGNIFICANCE)) * added * full.squares / spare
    )
    return max(0.0, 1 - by_chance / explained)


def find_spikes(series: Floats) -> Mask:
    """Mark each volume that lies over 3 SD of the steps above both its neighbours, or below both.

    The SD comes from the steps' median absolute deviation, as in a Hampel filter. The first and the
    last volume have one neighbour, so a true jump counts as a spike until the next volume is in.
    """
    is_spike = np.zeros(len(series), dtype=bool)
    if len(series) <= LEAST_SPARE_VOLUMES:
        return is_spike
    steps = np.diff(series)
    limit = SPIKE_SD * _SD_PER_MAD * np.median(np.abs(steps - np.median(steps)))
    if limit > 0:
        is_large = np.abs(steps) > limit
        is_spike[1:-1] = is_large[:-1] & is_large[1:] & (steps[:-1] * steps[1:] < 0)
        if len(inner := series[1:-1][~is_spike[1:-1]]):
            is_spike[[0, -1]] = np.abs(series[[0, -1]] - inner[[0, -1]]) > limit
    return is_spike


def hold_over_spikes(series: Floats) -> Floats:
    """Give each spike the value before it. A model's prediction would bring in the task."""
    kept = np.flatnonzero(~find_spikes(series))
    before = np.searchsorted(kept, np.arange(len(series)), side="right") - 1
    return np.asarray(series[kept[np.maximum(before, 0)]])
