"""The running means of a `skill` signal's groups, and each tick's values from them."""

import math
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from rtbci.arrays import Floats
from rtbci.dsp.covariance import shrunk_covariance
from rtbci.dsp.distinctiveness import distinctiveness, stability
from rtbci.dsp.means import Cluster, RunningMean, refined
from rtbci.dsp.running_tangents import RunningTangents
from rtbci.dsp.separation import UNKNOWN, separation_of
from rtbci.signals.base import Span
from rtbci.signals.kinds.skill.settings import SkillSettings

LEAST_TRIALS = 2
REFINEMENTS_PER_TICK = 4
LIVE_TOLERANCE = 2e-3


class NewEpoch(NamedTuple):
    group: str
    span: Span
    covariance: Floats | None  # None if the epoch is left out
    is_present_trial: bool  # its phase goes on, and has no other epoch


@dataclass
class Update:
    """All that the geometry needs of one tick. Later blocks change none of it."""

    span: Span | None
    epochs: list[NewEpoch]
    window: Floats | None  # the newest samples, (samples, channels)
    unit_chances: tuple[float, ...]  # of each comparison, over its `noise`
    clusters: dict[str, Cluster] = field(default_factory=dict)  # filled in by `Geometry.take`


class Geometry:
    """Does the matrix work of each tick, in order. In a live run it has a thread of its own."""

    def __init__(self, settings: SkillSettings, is_corrected: bool) -> None:
        self._classes = settings.classes
        self._comparisons = list(settings.comparisons().values())
        self._means = {name: RunningMean(LIVE_TOLERANCE) for name in settings.groups()}
        self._prepared: dict[str, RunningMean] | None = None  # next tick's, unless an epoch comes
        self._span: Span | None = None
        self._without_present_trial: Cluster | None = None
        # Most clusters do not change from one tick to the next.
        self._distinctiveness = lru_cache(2 * len(self._comparisons))(distinctiveness)
        self._tangents = RunningTangents() if is_corrected else None
        self._separation = lru_cache(2 * len(self._comparisons))(separation_of)

    def take(self, update: Update) -> None:
        """Add the new epochs, and refine the means a little."""
        if update.span is not self._span:
            self._span, self._without_present_trial = update.span, None
        for group, span, covariance, is_present_trial in update.epochs:
            if is_present_trial:
                # The window stands in for this trial until its phase ends: don't count it twice.
                self._without_present_trial = self._means[group].cluster
            if covariance is not None:
                self._means[group].add(covariance)
                if self._tangents:
                    self._tangents.add(group, span.start, covariance)
                self._prepared = None
        self._means = self._prepared or refined(self._means, REFINEMENTS_PER_TICK)
        self._prepared = None
        if self._tangents:
            self._tangents.refine()
        update.clusters = _clusters(self._means)

    def prepare(self) -> None:
        self._prepared = refined(self._means, REFINEMENTS_PER_TICK)
        clusters = _clusters(self._prepared)
        # Both of these are cached, for `read` to find.
        for cluster in clusters.values():
            _ = cluster.mean.triangular_whitener
        for comparison in self._comparisons:
            if all(name in clusters for name in comparison):
                self._distinctiveness(*(clusters[name] for name in comparison))

    def values(self, update: Update) -> list[float]:
        """Return the signal's columns, after `take`."""
        clusters, samples = dict(update.clusters), update.window
        window = shrunk_covariance(samples) if clusters and samples is not None else None
        distances = {}
        present = self._span.phase.name if self._span else ""
        if present in self._classes.phases and present in clusters:
            earlier = self._without_present_trial or clusters[present]
            del clusters[present]
            if window is not None:
                clusters[present], distances[present] = earlier.including(window)
        for name, cluster in clusters.items():
            if window is not None and name not in distances:
                distances[name] = cluster.mean.distance(window)

        values = []
        for comparison, unit_chance in zip(self._comparisons, update.unit_chances, strict=True):
            if all(name in clusters for name in comparison):
                compared = [clusters[name] for name in comparison]
                values += [self._distinctiveness(*compared), unit_chance * noise(compared)]
            else:
                values += [math.nan, math.nan]
        corrected = self._corrected(values, window)
        for name in self._classes.phases:
            values.append(stability(clusters[name]) if name in clusters else math.nan)
        return values + [distances.get(name, math.nan) for name in self._means] + corrected

    def _corrected(self, plain: list[float], window: Floats | None) -> list[float]:
        """Return the corrected form of each value and chance level in `plain`."""
        if self._tangents is None:
            return []
        groups, span, classes = self._tangents.moments, self._span, self._classes
        name = span.phase.name if span else ""
        if span and window is not None and name in classes.phases and name in groups:
            groups[name] = self._tangents.moments_with(name, span.start, window, not classes.every)
        values = []
        for comparison, value, level in zip(
            self._comparisons, plain[::2], plain[1::2], strict=True
        ):
            found = self._separation(*(groups[n] for n in comparison)) if value > 0 else UNKNOWN
            values += [found.value, found.at(level / value) if value > 0 else math.nan]
        return values


def _clusters(means: Mapping[str, RunningMean]) -> dict[str, Cluster]:
    clusters = {name: mean.cluster for name, mean in means.items() if mean.cluster}
    return {name: each for name, each in clusters.items() if len(each) >= LEAST_TRIALS}


def noise(groups: Sequence[Sized]) -> float:
    """Return what distinctiveness is proportional to on pure noise, for groups of these sizes.

    It carries a chance level from the last permutation test to the present trial counts.
    """
    sizes = [len(group) for group in groups]
    spread = sum(math.sqrt(1 - 1 / size) for size in sizes)
    return math.sqrt(sum(1 / size for size in sizes)) / spread
