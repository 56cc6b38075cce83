"""Power by simulation: how often a study's declared analysis finds a difference between arms.

A simulated participant has a level and a slope over sessions of their own, and their sessions and
runs vary around that line. The first arm draws away from the second in equal steps, session by
session. Time is 0 at the baseline, or else before the first session, and 1 at the planned outcome.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from rtbci.analysis.chance import ALPHA
from rtbci.analysis.groups.mixed import RunTable, StudyModel, interval_of
from rtbci.analysis.groups.reml import FitError, Variances
from rtbci.analysis.groups.statistics import FEWEST

AIM = 0.8
SIZES = (5, 6, 8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 80, 100, 140, 200, 300, 500)
ASSUMED = Variances(participant=np.diag([1.0, 0.5]), session=0.25, run=0.5)

_T_TESTS = 40_000
_LONGEST_TRIED = 20  # sessions, unless more are planned


@dataclass(frozen=True)
class PowerPlan:
    is_mixed: bool
    shares: Mapping[str, int]  # by arm. The first two are compared.
    strata: Mapping[str, Sequence[str]]
    sessions: int  # after the baseline, up to the outcome
    runs: int  # in each of them
    baseline_runs: int  # 0 without a baseline
    effect: float = 0.0  # at the planned outcome, in its standard deviations
    dropout: float = 0.0  # the share that has left by then
    variances: Variances = ASSUMED

    @property
    def alpha(self) -> float:
        """Where several pairs of arms are tested, this is the strictest of Holm's levels."""
        return ALPHA / math.comb(len(self.shares), 2)

    def arm_sizes(self, size: int) -> list[int]:
        """`size` is that of the smallest arm."""
        return [math.ceil(size * each / min(self.shares.values())) for each in self.shares.values()]

    def outcome_sd(self, sessions: int) -> float:
        """Return the SD of the last session's mean, less the baseline's if there is one."""
        each = self.variances
        line = np.array([0 if self.baseline_runs else 1, sessions / self.sessions])
        means = [each.session + each.run / runs for runs in (self.runs, self.baseline_runs) if runs]
        return math.sqrt(line @ each.participant @ line + sum(means))

    def difference(self, sessions: int) -> float:
        return self.effect * self.outcome_sd(self.sessions) * sessions / self.sessions

    def staying(self, sessions: int) -> float:
        return float((1 - self.dropout) ** (sessions / self.sessions))


class Power(NamedTuple):
    share: float
    error: float  # the standard error of the simulation


def power_at(plan: PowerPlan, size: int, sessions: int) -> Power:
    rng = np.random.default_rng([size, sessions])
    if plan.is_mixed:
        # Larger studies vary less, and the planned length matters most.
        studies = max(12, min(150, (1200 if sessions == plan.sessions else 400) // size))
        found = np.array([_mixed_chance(plan, size, sessions, rng) for _ in range(studies)])
    else:
        found = _t_tests(plan, size, sessions, rng)
    return Power(float(found.mean()), float(stats.sem(found)))


def power_curves(plan: PowerPlan, advance: Callable[[], None]) -> dict[int, dict[int, Power]]:
    """Return power by sessions and by size. The planned curve has the least size that is enough."""
    planned: dict[int, Power] = {}
    for size in SIZES:
        planned[size] = power_at(plan, size, plan.sessions)
        advance()
        share = planned[size].share
        if (size >= 20 and share > 0.99) or (size >= 100 and (share >= AIM or not plan.effect)):
            break
    curves = {}
    longer = min(2 * plan.sessions, max(plan.sessions, _LONGEST_TRIED))
    for sessions in {math.ceil(plan.sessions / 2), longer} - {plan.sessions}:
        curves[sessions] = {size: power_at(plan, size, sessions) for size in planned}
        advance()
    while enough := least_size(planned):
        too_few = max((size for size in planned if size < enough), default=enough)
        if enough - too_few < 2:
            break
        middle = (too_few + enough) // 2
        planned[middle] = power_at(plan, middle, plan.sessions)
    curves[plan.sessions] = dict(sorted(planned.items()))
    return dict(sorted(curves.items()))


def least_size(curve: Mapping[int, Power]) -> int | None:
    return min((size for size, power in curve.items() if power.share >= AIM), default=None)


def simulated_study(
    plan: PowerPlan, size: int, sessions: int, rng: np.random.Generator
) -> RunTable:
    each = plan.variances
    arms = np.repeat(list(plan.shares), plan.arm_sizes(size))
    level, slope = rng.multivariate_normal([0, 0], each.participant, len(arms)).T
    slope = slope + plan.difference(plan.sessions) * (arms == arms[0])
    means = level[:, None] + slope[:, None] * np.arange(sessions + 1) / plan.sessions
    means += rng.normal(0, math.sqrt(each.session), means.shape)
    values = rng.normal(means[:, 1:, None], math.sqrt(each.run), (len(arms), sessions, plan.runs))
    values[rng.random((len(arms), 1)) > [plan.staying(n + 1) for n in range(sessions)]] = np.nan
    baseline = None
    if plan.baseline_runs:
        baseline = rng.normal(means[:, 0], math.sqrt(each.run / plan.baseline_runs))
    strata = {factor: rng.choice(levels, len(arms)) for factor, levels in plan.strata.items()}
    return RunTable(values, [str(n + 1) for n in range(sessions)], arms, baseline, strata)


def _t_tests(plan: PowerPlan, size: int, sessions: int, rng: np.random.Generator) -> np.ndarray:
    """Outcomes are normal, so each arm's mean and SD can be drawn in place of its values."""
    kept = rng.binomial(plan.arm_sizes(size)[:2], plan.staying(sessions), (_T_TESTS, 2)).T
    counts = np.maximum(kept, FEWEST)
    means = rng.normal(0, counts**-0.5)
    means[0] += plan.difference(sessions) / plan.outcome_sd(sessions)
    first, second = zip(
        means, np.sqrt(rng.chisquare(counts - 1) / (counts - 1)), counts, strict=True
    )
    p = stats.ttest_ind_from_stats(*first, *second, equal_var=False).pvalue
    return np.asarray((p < plan.alpha) & (kept >= FEWEST).all(axis=0), dtype=float)


def _mixed_chance(plan: PowerPlan, size: int, sessions: int, rng: np.random.Generator) -> float:
    """Fit one study, and return the share of studies with its residuals that find the effect.

    The estimate under the true variances is normal, and independent of the residuals, which decide
    all the rest (Kackar and Harville 1984, JASA 79:853). Averaging over it, instead of counting
    one hit or miss for each fit, gives the same power from far fewer fits.
    """
    table = simulated_study(plan, size, sessions, rng)
    first, second, *_ = plan.shares
    if min(len(table.outcomes(first)), len(table.outcomes(second))) < FEWEST:
        return 0.0
    try:
        model = StudyModel(table)
        weights = model.difference_weights(first, second, table.sessions[-1])
        fitted = model.fit.estimate(weights)
    except FitError:
        return 0.0
    known = model.model.known_estimate(_given_baseline(plan, sessions), weights)
    low, high = np.add(interval_of(fitted, plan.alpha), plan.difference(sessions) - known.value)
    return float(stats.norm.cdf(low / known.error) + stats.norm.cdf(-high / known.error))


def _given_baseline(plan: PowerPlan, sessions: int) -> Variances:
    """Return the true variances as the model sees them: given the baseline, and on its own time."""
    each, covariance = plan.variances, plan.variances.participant
    if plan.baseline_runs:
        of_baseline = covariance[0, 0] + each.session + each.run / plan.baseline_runs
        covariance = covariance - np.outer(covariance[0], covariance[0]) / of_baseline
    scale = np.diag([1, sessions / plan.sessions])
    return replace(each, participant=scale @ covariance @ scale)
