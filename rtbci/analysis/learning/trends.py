"""Whether a measure changed: within sessions from run to run, and across them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from rtbci.analysis.chance import ALPHA, mean_interval
from rtbci.analysis.learning.curves import Curve, CurvePoint
from rtbci.analysis.learning.records import RunRecord, definition_of
from rtbci.signals.base import describe_signal
from rtbci.signals.results import Aspect

EPOCH_TOLERANCE = 0.15  # between the most and the fewest; classDis on noise then differs by 7 %
LEAST_SESSIONS = 3
LEAST_FREEDOM_WITHIN = 2  # four runs of one session, or three each of two


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float

    @property
    def sign(self) -> int:
        """0 if the interval includes zero."""
        return 1 if self.low > 0 else -1 if self.high < 0 else 0


@dataclass(frozen=True)
class Trend:
    curve: Curve
    points: tuple[CurvePoint, ...]  # those that can be compared
    session_means: dict[int, Estimate]  # by the session's place
    within: Estimate | None  # the change per run
    across: Estimate | None  # the change per session


def session_places(records: Sequence[RunRecord]) -> list[int]:
    """Return for each run the place of its session, from 0."""
    folders = list(dict.fromkeys(record.folder.parent for record in records))
    return [folders.index(record.folder.parent) for record in records]


def find_trend(curve: Curve, records: Sequence[RunRecord]) -> Trend:
    points, places = comparable(curve, records), session_places(records)
    sessions: dict[int, list[CurvePoint]] = defaultdict(list)
    for point in points:
        sessions[places[point.run]].append(point)
    means = {s: Estimate(*mean_interval(p.value for p in each)) for s, each in sessions.items()}
    runs = [[(point.run, point.value) for point in each] for each in sessions.values()]
    # Runs of a session share a cap and a day, so each session counts once.
    by_session = [(place, mean.value) for place, mean in means.items()]
    within = common_slope(runs, LEAST_FREEDOM_WITHIN)
    return Trend(curve, points, means, within, common_slope([by_session], LEAST_SESSIONS - 2))


def comparable(curve: Curve, records: Sequence[RunRecord]) -> tuple[CurvePoint, ...]:
    """Return the most complete runs that share the signal's settings and its number of epochs."""
    points = [point for point in curve.points if records[point.run].is_complete]
    setups = {point.run: _setup(records[point.run], curve.signal) for point in points}

    def like(fewest: CurvePoint) -> tuple[CurvePoint, ...]:
        most = fewest.epochs * (1 + EPOCH_TOLERANCE)
        return tuple(
            point
            for point in points
            if setups[point.run] == setups[fewest.run]
            and (math.isnan(most) or fewest.epochs <= point.epochs <= most)
        )

    return max(map(like, points), key=len, default=())


def _setup(record: RunRecord, column: str) -> object:
    signal = describe_signal(record.protocol.signals[column.partition(".")[0]])
    labels = sorted(record.header.eeg.labels) if signal.reads_every_channel else None
    return definition_of(record.protocol, column), labels


def common_slope(
    groups: Sequence[Sequence[tuple[int, float]]], least_freedom: int
) -> Estimate | None:
    """Fit lines of one slope to groups of (x, y), each with its own intercept."""
    freedom = sum(len(group) - 1 for group in groups) - 1
    if freedom < least_freedom:
        return None
    x, y = np.concatenate([np.array(group) - np.mean(group, axis=0) for group in groups]).T
    slope = float(x @ y / (x @ x))
    error = math.sqrt(np.sum((y - slope * x) ** 2) / freedom / (x @ x))
    margin = float(stats.t.ppf(1 - ALPHA / 2, freedom)) * error
    return Estimate(slope, slope - margin, slope + margin)


def leading_candidates(trends: Sequence[Trend]) -> list[Trend]:
    """Return the trends that may answer for learning, the preferred one first."""
    order = (Aspect.BETWEEN_CLASSES, "feedback", Aspect.AGAINST_REST, Aspect.ACCURACY, Aspect.OTHER)
    return [
        trend
        for wanted in order
        for trend in trends
        if trend.curve.measure.direction
        and wanted == ("feedback" if trend.curve.is_feedback else trend.curve.measure.aspect)
    ]


def leading_trend(trends: Sequence[Trend]) -> Trend | None:
    """Choose the measure that answers for learning, by its aspect and never by its result."""
    usable = leading_candidates(trends)
    tested = [trend for trend in usable if trend.within or trend.across]
    return next(iter(tested or usable), None)
