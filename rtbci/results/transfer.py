"""Whether the participant did better without feedback after training than before it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import fmean

import numpy as np

from rtbci.dsp.distinctiveness import SIGNIFICANCE
from rtbci.results.blocks import FeedbackDriver, counted_values, mean_between
from rtbci.results.contrasts import alike_runs, contrast_of, is_testable, shifted_blocks
from rtbci.results.curves import Curve
from rtbci.results.estimates import Estimate, holm, mean_of
from rtbci.results.parameters import tuning_of
from rtbci.results.runs import JudgedRun
from rtbci.results.trends import leading_curves, setup_of
from rtbci.signals.columns import Quantity

PIECE_SECONDS = 15.0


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
    if driver.baseline_run:
        return _against_zero(name, [each for each in alike if each.role == "transfer"], driver)
    earlier, later = (
        [shifted_blocks(each, driver) for each in alike if each.role == role]
        for role in ("baseline", "transfer")
    )
    before, after = (contrast_of(each, driver).effect for each in (earlier, later))
    if not (before and after):
        return None
    return Transfer(name, driver.about, before.value, after.value, after.minus(before))


def _against_zero(name: str, runs: Sequence[JudgedRun], driver: FeedbackDriver) -> Transfer | None:
    """Test a signal that is itself the contrast with the baseline run.

    That baseline is one stretch of time, and EEG drifts. So it is taken to be as uncertain as one
    block, however long it was. Long blocks are cut up where there would be too few.
    """
    for seconds in (math.inf, PIECE_SECONDS):
        moves = [move for each in runs for move in _moves(each, driver, seconds)]
        if is_testable(moves):
            mean = mean_of(moves)
            gain = replace(mean, error=mean.error * math.sqrt(1 + len(moves)))
            return Transfer(name, driver.about, 0.0, mean.value, gain)
    return None


def _moves(judged: JudgedRun, driver: FeedbackDriver, piece_seconds: float) -> list[float]:
    """Return the means towards the target, in pieces of each block that are at least so long."""
    run, values, moves = judged.run, counted_values(judged, driver.column), []
    for event in run.events:
        if direction := driver.directions.get(event["trial_type"]):
            start, seconds = event["onset"] + judged.lags[driver.column], event["duration"]
            pieces = max(1, math.floor(round(seconds) / piece_seconds))
            edges = np.linspace(start, start + seconds, pieces + 1)
            moves += [direction * mean_between(run.time, values, *each) for each in pairwise(edges)]
    return [move for move in moves if not math.isnan(move)]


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
