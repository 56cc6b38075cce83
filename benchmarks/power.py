"""Checks simulated power: the t test's against statsmodels, the mixed model's against a count."""

from dataclasses import replace

import numpy as np
from statsmodels.stats.power import TTestIndPower

from rtbci.analysis.groups.mixed import StudyModel
from rtbci.analysis.groups.power import SIZES, PowerPlan, power_at, simulated_study
from rtbci.analysis.groups.reml import FitError
from rtbci.recording.environment import one_blas_thread

PLAN = PowerPlan(False, {"training": 1, "sham": 1}, {}, sessions=3, runs=3, baseline_runs=3)
COUNTED = 1000


def counted_power(plan: PowerPlan, size: int, studies: int) -> float:
    """Return the share of whole simulated studies in which the report's test finds the effect."""
    rng, found = np.random.default_rng(1), 0
    for _ in range(studies):
        try:
            model = StudyModel(simulated_study(plan, size, plan.sessions, rng))
            found += any(each.is_significant for each in model.contrasts(list(plan.shares)))
        except FitError:
            continue
    return found / studies


def main() -> None:
    gaps = {
        (effect, size): power_at(replace(PLAN, effect=effect), size, PLAN.sessions).share
        - TTestIndPower().power(effect, size, 0.05)
        for effect in (0.0, 0.2, 0.5, 0.8, 1.0, 1.2, 1.5, 2.0)
        for size in SIZES
    }
    for name, sizes in (("5", SIZES[:1]), ("6 and 8", SIZES[1:3]), ("10 up", SIZES[3:])):
        worst = np.nanmax([abs(gap) for (_, size), gap in gaps.items() if size in sizes])
        print(f"t test, {name} an arm: at most {100 * worst:.1f} points from Student's")
    for size, effect in ((8, 1.2), (20, 0.8)):
        plan = replace(PLAN, is_mixed=True, effect=effect, dropout=0.2)
        share, error = power_at(plan, size, plan.sessions)
        print(
            f"Mixed, {size} an arm, effect {effect}: {100 * share:.1f} ± {100 * error:.1f} %, "
            f"and {100 * counted_power(plan, size, COUNTED):.1f} % of {COUNTED} whole studies"
        )


if __name__ == "__main__":
    with one_blas_thread():
        main()
