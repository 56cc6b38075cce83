"""What each group shows by itself, in words and as the answers of findings.json."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict

from rtbci.analysis.groups.curves import group_mean
from rtbci.analysis.groups.members import Sample
from rtbci.analysis.groups.within import (
    Change,
    GroupTest,
    above_zero,
    change_over_sessions,
    transfer_less_baseline,
)
from rtbci.report.study.topic import with_interval
from rtbci.results.verdict import Finding
from rtbci.signals.results import Aspect
from rtbci.wording import p_text, show

_PATTERNS = {
    "modulated": (Aspect.AGAINST_REST, "The EEG differed from rest", "a difference from rest"),
    "distinct": (Aspect.BETWEEN_CLASSES, "The classes were distinct", "distinct classes"),
}


def on_patterns(sample: Sample) -> Iterator[Finding]:
    """Say whether, over all participants, the classes differ from rest and from each other."""
    for code, (aspect, shown, missing) in _PATTERNS.items():
        key, test = above_zero(sample, aspect) or ("", None)
        if test is None or math.isnan(test.p_holm):
            continue
        mean, answer = test.mean, test.sign > 0
        yield Finding(
            code,
            f"{shown if answer else f'The data do not show {missing}'}: over all participants, "
            f"{sample.measures[key].title} was {with_interval(mean.value, mean.low, mean.high)}, "
            f"{p_text(test.p_holm)}, n = {mean.count}.",
            answer,
            {"measure": key, **asdict(mean), "p": test.p_holm},
        )


def on_course(sample: Sample, key: str) -> Finding:
    """Give a measure's change from the first session to the last, or its mean if there is one."""
    measure = sample.measures[key]
    if change := change_over_sessions(sample, key):
        what = f"Change in {measure.title} from session {change.first} to {change.last}"
        return _on_change("improved", what, change, sample)
    (session,) = sample.sessions_with_values(key)
    means = {n: group_mean(members, measure.value, session) for n, members in sample.groups.items()}
    what, chance = (
        f"Mean {measure.title} in session {session}",
        group_mean(sample.analysed, measure.chance, session),
    )
    what += f", where one run's chance level is {show(chance.value)}" if chance.count else ""
    tests = {name: GroupTest(mean, math.nan) for name, mean in means.items()}
    numbers = {"measure": key, "groups": {name: asdict(mean) for name, mean in means.items()}}
    return Finding("mean", f"{what}: {_listed(tests)}.", None, numbers)


def on_transfer(sample: Sample, key: str) -> Iterator[Finding]:
    change = transfer_less_baseline(sample, key)
    if change and any(test.mean.count for test in change.groups.values()):
        what = (
            f"Transfer in session {change.last} less baseline in session {change.first}, "
            f"in {sample.measures[key].title}"
        )
        yield _on_change("transfer", what, change, sample)
    elif any("transfer" in roles for roles in sample.roles.values()):
        yield Finding(
            "transfer", "Transfer is not judged: nobody has both baseline and transfer runs."
        )


def _on_change(code: str, what: str, change: Change, sample: Sample) -> Finding:
    """Its answer is whether a group with real feedback clearly moved the way that is better."""
    groups = {
        name: asdict(each.mean) | {"p_holm": each.p_holm} for name, each in change.groups.items()
    }
    numbers = {"measure": change.key, "first": change.first, "last": change.last, "groups": groups}
    text = f"{what}: {_listed(change.groups) or 'nobody has both'}."
    tested = {name: each for name, each in change.groups.items() if not math.isnan(each.p_holm)}
    if change.obstacle or not tested:
        return Finding(code, f"{text} {change.obstacle}".strip(), None, numbers)
    corrected = "corrected " * (len(tested) > 1)
    moves = [
        f"It {'rose' if each.sign > 0 else 'fell'} in {name} ({corrected}{p_text(each.p_holm)})."
        for name, each in tested.items()
        if each.sign
    ]
    direction = sample.measures[change.key].direction
    real = [each.sign for name, each in tested.items() if not sample.is_sham(name)]
    answer = direction in real if direction and real else None
    return Finding(code, f"{text} {' '.join(moves) or 'No change is clear.'}", answer, numbers)


def _listed(tests: Mapping[str, GroupTest]) -> str:
    means = {name: each.mean for name, each in tests.items() if each.mean.count}
    return "; ".join(
        f"{name} {with_interval(mean.value, mean.low, mean.high)}, n = {mean.count}"
        for name, mean in means.items()
    )
