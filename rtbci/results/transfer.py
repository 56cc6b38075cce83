"""Whether the participant did better without feedback after training than before it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from rtbci.dsp.distinctiveness import SIGNIFICANCE
from rtbci.results.blocks import FeedbackDriver
from rtbci.results.contrasts import alike_runs, contrast_of, is_testable, shifted_blocks
from rtbci.results.curves import Curve
from rtbci.results.estimates import Estimate, holm, mean_of
from rtbci.results.parameters import tuning_of
from rtbci.results.runs import JudgedRun
from rtbci.results.trends import leading_curves, setup_of
from rtbci.signals.columns import Quantity


@dataclass(frozen=True)
class Transfer:
    """One measure in the transfer runs against the baseline runs. More is better in each."""

    name: str
    quantity: Quantity
    before: float
    after: float
    gain: Estimate
    p_value: float = math.nan  # corrected for the number of measures

    @property
    def sign(self) -> int:
        return self.gain.sign if self.p_value <= SIGNIFICANCE else 0


def find_transfers(
    runs: Sequence[JudgedRun], drivers: Sequence[FeedbackDriver], curves: Sequence[Curve]
) -> list[Transfer]:
    """Test each feedback signal, or else the first measure that has an interval in these runs."""
    found = list(filter(None, (_of_driver(runs, d) for d in drivers if d.has_phase_means)))
    own = [curve for curve in curves if not (curve.is_feedback or curve.is_decided)]
    measures = (_of_curve(runs, c) for c in leading_curves(own))
    found = found or list(filter(None, measures))[:1]
    corrected = holm([each.gain.p_value for each in found])
    return [replace(each, p_value=p) for each, p in zip(found, corrected, strict=True)]


def _of_driver(runs: Sequence[JudgedRun], driver: FeedbackDriver) -> Transfer | None:
    name, alike = f"{driver.column} towards its target", alike_runs(runs, driver)
    # The size of a move cannot be compared if it ends its trial, or under another gain.
    alike = [r for r in alike if r.role in ("baseline", "transfer") and not r.has_open_phases]
    tunings = [tuning_of(each, driver.column) for each in alike]
    alike = [each for each, own in zip(alike, tunings, strict=True) if own == tunings[-1]]
    earlier, later = (
        [shifted_blocks(each, driver) for each in alike if each.role == role]
        for role in ("baseline", "transfer")
    )
    if driver.baseline_run:  # the signal is itself the contrast with that run
        moves = [driver.directions[b.phase] * b.mean for blocks in later for b in blocks]
        if not is_testable(moves):
            return None
        return Transfer(name, driver.about, 0.0, fmean(moves), mean_of(moves))
    before, after = (contrast_of(each, driver).effect for each in (earlier, later))
    if not (before and after):
        return None
    return Transfer(name, driver.about, before.value, after.value, after.minus(before))


def _of_curve(runs: Sequence[JudgedRun], curve: Curve) -> Transfer | None:
    sides = [
        [point for point in curve.points if runs[point.run].role == role and point.error > 0]
        for role in ("baseline", "transfer")
    ]
    setups = [setup_of(runs[point.run], curve.signal) for side in sides for point in side]
    if not all(sides) or curve.measure.depends_on_count or setups.count(setups[0]) < len(setups):
        return None
    before, after = (
        Estimate(
            fmean(point.value for point in side),
            math.hypot(*(point.error for point in side)) / len(side),
        )
        for side in sides
    )
    gain = after.minus(before) if curve.measure.direction > 0 else before.minus(after)
    return Transfer(curve.name, curve.measure, before.value, after.value, gain)
