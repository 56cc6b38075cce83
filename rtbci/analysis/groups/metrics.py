"""Whether accuracy, cross-validation and distinctiveness tell one story of learning.

These are the repeated-measures tests of Lotte and Jeunet (2017): Metric × Run, and Metric × Class ×
Run, on z-scores.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import helmert
from scipy.stats import zscore

from rtbci.analysis.activation.group import repeated_anova
from rtbci.analysis.chance import add_holm
from rtbci.analysis.groups.members import Member, Sample, results_of
from rtbci.analysis.groups.statistics import FEWEST
from rtbci.arrays import Floats
from rtbci.messages import Json
from rtbci.signals.results import Aspect

METRIC, CLASS, RUN = "Metric", "Class", "Run"
FACTORS = (METRIC, CLASS, RUN)  # the axes of a group's values, after the participants'

_ACCURACIES = (Aspect.ACCURACY, Aspect.CROSS_VALIDATED)

Effect = tuple[str, ...]  # one factor, or those that interact


@dataclass(frozen=True)
class MetricTable:
    keys: list[str]  # of the metrics
    classes: list[str]  # empty if the metrics are of all classes together
    places: tuple[int, ...]  # of the runs in their session
    groups: dict[str, Floats]  # z-scores as (participants, metrics, classes or 1, runs)

    @property
    def interaction(self) -> Effect:
        return FACTORS if self.classes else (METRIC, RUN)


def metric_table(sample: Sample, is_by_class: bool) -> MetricTable | None:
    """Return None without two metrics in two runs of a session.

    A participant's value is the mean over their sessions that have every metric in every run. A
    session with a run missing would bend the curve, if sessions differ in their level.
    """
    keys, classes = _metrics(sample, is_by_class)
    if len(keys) < 2:
        return None
    cells = [[sample.measures[key].by_class[name] for name in classes] or [key] for key in keys]
    runs = {member.id: _whole_runs(sample, member, cells) for member in sample.analysed}
    layouts = Counter(tuple(each) for own in runs.values() for each in own if len(each) > 1)
    if not layouts:
        return None
    places = max(layouts, key=lambda each: (layouts[each], len(each)))
    values = {
        name: np.mean(whole, axis=0)
        for name, own in runs.items()
        if (whole := [np.dstack([s[p] for p in places]) for s in own if set(places) <= set(s)])
    }
    every = np.array(list(values.values()))
    varies = np.ptp(every, axis=(0, 2, 3)) > 0  # an accuracy can be 100 % throughout
    if varies.sum() < 2:
        return None
    scores = zscore(every[:, varies], axis=(0, 2, 3), ddof=1)
    groups = {
        group: scores[np.isin(list(values), [member.id for member in members])]
        for group, members in sample.groups.items()
    }
    return MetricTable(np.array(keys)[varies].tolist(), classes, places, groups)


def effect_tests(groups: Mapping[str, Floats], effect: Effect) -> dict[str, Json]:
    """Test an effect in each group that is large enough, with Holm's correction over groups."""
    tests = {name: _anova(each, effect) for name, each in groups.items() if len(each) >= FEWEST}
    found = {name: test for name, test in tests.items() if test}
    add_holm(found.values())
    return found


def _anova(values: Floats, effect: Effect) -> Json | None:
    """An effect of the full model depends only on each participant's q orthonormal contrasts.

    Spread over q + 1 levels, they give a one-way ANOVA with the same F, degrees of freedom and ε.
    """
    for factor in FACTORS:
        levels = values.shape[1]
        weights = helmert(levels) if factor in effect else np.full((1, levels), 1 / levels)
        values = np.tensordot(values, weights, axes=(1, 1))  # the new axis comes last
    contrasts = values.reshape(len(values), -1)
    return repeated_anova(contrasts @ helmert(contrasts.shape[1] + 1))


def _metrics(sample: Sample, is_by_class: bool) -> tuple[list[str], list[str]]:
    """Return the first measure of each aspect that has values, and the classes that they share."""
    keys, classes = [], list[str]()
    for aspect in (*_ACCURACIES, Aspect.AGAINST_REST if is_by_class else Aspect.BETWEEN_CLASSES):
        for key, measure in sample.measures.items():
            parts = list(measure.by_class.values()) if is_by_class else [key]
            fits = not (is_by_class and classes) or set(measure.by_class) == set(classes)
            is_wanted = measure.aspect is aspect and not measure.corrected_key and fits
            if is_wanted and parts and all(map(sample.sessions_with_values, parts)):
                keys.append(key)
                classes = list(measure.by_class) if is_by_class else []
                break
    return keys, classes


def _whole_runs(
    sample: Sample, member: Member, cells: Sequence[Sequence[str]]
) -> list[dict[int, Floats]]:
    """For each session, return (metrics, classes) by place, of the runs that have every value."""
    sessions: dict[str, dict[int, Floats]] = {}
    for (session, place), record in sorted(member.judged.items()):
        results = results_of(record)
        values = np.array([[sample.measures[key].value(results) for key in row] for row in cells])
        if np.isfinite(values).all():
            sessions.setdefault(session, {})[place] = values
    return list(sessions.values())
