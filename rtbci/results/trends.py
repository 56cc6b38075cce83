"""Whether a measure changed: within sessions from run to run, and across them.

A measure can wander without any learning, and a straight line through ten sessions of a random
walk rises "significantly" in 29 % of them. So a trend is fitted as a steady change, plus a random
walk whose size is estimated, plus each value's own sampling error.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from rtbci.results.curves import STAIRCASE, Curve, CurvePoint
from rtbci.results.estimates import Estimate, mean_of
from rtbci.results.parameters import tuning_of
from rtbci.results.runs import JudgedRun, definition_of, session_places
from rtbci.signals.base import describe_signal
from rtbci.signals.results import Aspect

EPOCH_TOLERANCE = 0.15  # between the most and the fewest; classDis on noise then differs by 7 %
LEAST_STEPS = 2  # three sessions, or three runs of one


class Sample(NamedTuple):
    place: int  # of its run or its session
    value: float
    error: float  # from sampling; NaN if unknown


@dataclass(frozen=True)
class Trend:
    curve: Curve
    points: tuple[CurvePoint, ...]  # those that can be compared
    session_means: dict[int, Estimate]  # by the session's place
    within: Estimate | None  # the change per run
    across: Estimate | None  # the change per session
    shift: Estimate | None  # from the first value to the last, with sampling error alone

    @property
    def sign(self) -> int:
        """1 for a clear rise, and -1 for a clear fall. Each test has 2.5 % in each direction."""
        within = self.within.sign if self.within else 0
        if self.across is None:
            return within
        # Few sessions cannot rule out a random walk, but a rise within them that lasts does.
        return self.across.sign or (within if self.shift and self.shift.sign == within else 0)


def find_trend(curve: Curve, runs: Sequence[JudgedRun]) -> Trend:
    points, places = comparable(curve, runs), session_places(runs)
    sessions: dict[int, list[Sample]] = defaultdict(list)
    for point in points:
        practice = sum(each.is_answering for each in runs[: point.run])
        sessions[places[point.run]].append(Sample(practice, point.value, point.error))
    # Runs of a session share a cap and a day, so each session counts once.
    means = {place: mean_of([each.value for each in own]) for place, own in sessions.items()}
    days = [
        Sample(place, means[place].value, math.hypot(*(each.error for each in own)) / len(own))
        for place, own in sessions.items()
    ]
    freedom = sum(max(point.trials - 1, 1) for point in points)
    within = steady_change(list(sessions.values()), freedom)
    ends = days if len(days) > 1 else [each for own in sessions.values() for each in own]
    shift = None
    if len(ends) > 1:
        error = math.hypot(ends[0].error, ends[-1].error)
        shift = Estimate(ends[-1].value - ends[0].value, error, freedom)
    return Trend(curve, points, means, within, steady_change([days]), shift)


def steady_change(groups: Sequence[Sequence[Sample]], freedom: int = 0) -> Estimate | None:
    """Return the change per place that the groups share, by generalised least squares.

    A step is the change times its length, plus a random walk, plus the sampling errors of its two
    ends. The walk gets the variance that those errors leave unexplained. Without them, this is
    Student's test of the steps.

    By default the degrees of freedom are those of the steps' variance. With the `freedom` behind
    the sampling errors they are Satterthwaite's for the two parts, but no more than there are
    steps: a few steps of a walk are often alike by luck, and it then seems to be absent.
    """
    tables = [np.array(group) for group in groups if len(group) > 1]
    if (count := sum(len(table) - 1 for table in tables)) < LEAST_STEPS:
        return None
    lengths, steps = np.concatenate([np.diff(table[:, :2], axis=0) for table in tables]).T
    variances = [np.diag(np.nan_to_num(table[:, 2]) ** 2) for table in tables]
    sampling = block_diag(*(np.diff(np.diff(each, axis=0), axis=1) for each in variances))
    residual = np.eye(count) - np.outer(lengths, np.ones(count)) / lengths.sum()
    unexplained = np.sum((residual @ steps) ** 2) - np.trace(residual @ sampling @ residual.T)
    walk = np.diag(lengths) * max(unexplained, 0) / np.trace(residual * lengths @ residual.T)
    weights = np.linalg.pinv(walk + sampling, hermitian=True) @ lengths
    if not (precision := float(weights @ lengths)) > 0:  # equal steps, without any error
        return Estimate(float(steps.sum() / lengths.sum()), 0.0, count - 1)
    share = float(weights @ walk @ weights) / precision if freedom else 1.0
    degrees = 1 / (share**2 / (count - 1) + (1 - share) ** 2 / max(freedom, 1))
    return Estimate(float(weights @ steps) / precision, precision**-0.5, min(degrees, count))


def comparable(curve: Curve, runs: Sequence[JudgedRun]) -> tuple[CurvePoint, ...]:
    """Return the most complete training runs with the same settings and number of epochs."""
    points = [
        point
        for point in curve.points
        if runs[point.run].is_answering and runs[point.run].run.summary["complete"]
        if point.is_settled
    ]
    setups = {point.run: point.setup or setup_of(runs[point.run], curve.signal) for point in points}

    def like(fewest: CurvePoint) -> tuple[CurvePoint, ...]:
        most = fewest.epochs * (1 + EPOCH_TOLERANCE)
        return tuple(
            point
            for point in points
            if setups[point.run] == setups[fewest.run]
            and (math.isnan(most) or fewest.epochs <= point.epochs <= most)
        )

    return max(map(like, points), key=len, default=())


def setup_of(judged: JudgedRun, column: str) -> object:
    """Return what must be equal in two runs for their values of a column to be compared."""
    signal = describe_signal(judged.protocol.signals[column.partition(".")[0]])
    labels = sorted(judged.channels) if signal.reads_every_channel else None
    return definition_of(judged.protocol, column), labels, tuning_of(judged, column)


def leading_curves(curves: Sequence[Curve]) -> list[Curve]:
    """Return the curves that learning may be judged on, the preferred one first."""
    if staircases := [each for each in curves if each.is_decided and each.signal == STAIRCASE]:
        return staircases[:1]
    order = (Aspect.BETWEEN_CLASSES, "feedback", Aspect.AGAINST_REST, Aspect.ACCURACY, Aspect.OTHER)
    return [
        curve
        for wanted in order
        for curve in curves
        if curve.measure.direction
        and wanted == ("feedback" if curve.is_feedback else curve.measure.aspect)
    ]


def leading_trend(trends: Sequence[Trend]) -> Trend | None:
    """Choose the measure that learning is judged on, by its aspect and never by its result."""
    by_curve = {id(trend.curve): trend for trend in trends if trend.points}
    usable = [by_curve[id(c)] for c in leading_curves([t.curve for t in by_curve.values()])]
    # After an upgrade or a change of settings, a measure may cover only a few of the runs.
    most = max((len(trend.points) for trend in usable), default=0)
    tested = [t for t in usable if (t.within or t.across) and 2 * len(t.points) >= most]
    return next(iter(tested or usable), None)
