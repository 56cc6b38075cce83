"""What each group shows by itself: a change over sessions, transfer, and distinct patterns."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from scipy import stats

from rtbci.analysis.chance import ALPHA, holm
from rtbci.analysis.groups.curves import Mean, mean_of, member_value, outcome_value, transfer_value
from rtbci.analysis.groups.epochs import are_unequal
from rtbci.analysis.groups.members import Member, Sample
from rtbci.analysis.groups.outcomes import Comparison, Runs, values_by_group
from rtbci.analysis.groups.statistics import FEWEST
from rtbci.results.runs import definition_of
from rtbci.signals.results import Aspect


@dataclass(frozen=True)
class GroupTest:
    """Student's test of a group's mean against 0, with Holm's correction over the groups."""

    mean: Mean
    p_holm: float  # NaN if the group is too small, or its values do not vary

    @property
    def sign(self) -> int:
        """1 if the mean is clearly above 0, -1 if clearly below, and otherwise 0."""
        return int(math.copysign(1, self.mean.value)) if self.p_holm < ALPHA else 0


@dataclass(frozen=True)
class Change:
    """From a first session to a last, or from baseline runs to transfer runs."""

    key: str
    first: str
    last: str
    groups: dict[str, GroupTest]
    obstacle: str = ""  # why it is no evidence of learning


def lead_key(sample: Sample) -> str | None:
    """Choose the measure that learning is judged on: by the study's plan, never by its result."""
    keys = sample.keys_with_values
    declared = sample.study.design.outcome if sample.study else None
    key = sample.tested_key(declared.measure) if declared else None
    return key if key in keys else next(iter(keys), None)


def change_over_sessions(sample: Sample, key: str) -> Change | None:
    """Return None if fewer than two sessions have a value."""
    measure, sessions = sample.measures[key], sample.sessions_with_values(key)
    trained = [each for each in sessions if "training" in sample.judged_roles[each]]
    sessions = trained if len(trained) > 1 else sessions
    if len(sessions) < 2:
        return None
    first, last = sessions[0], sessions[-1]
    groups = _tests(sample.groups, lambda each: outcome_value(each, measure.value, last, first))
    obstacle = _obstacle(sample, key, Runs(first), Runs(last))
    if len({session in trained for session in (first, last)}) > 1:
        obstacle = "Only one of these sessions had feedback, which can itself make a change."
    return Change(key, first, last, groups, obstacle)


def transfer_less_baseline(sample: Sample, key: str) -> Change | None:
    """Return None unless the plan has both baseline and transfer runs with this measure."""
    if (sessions := sample.transfer_sessions(key)) is None:
        return None
    measure, (first, last) = sample.measures[key], sessions
    groups = _tests(sample.groups, lambda each: transfer_value(each, measure.value, last, first))
    obstacle = _obstacle(sample, key, Runs(first, "baseline"), Runs(last, "transfer"))
    return Change(key, first, last, groups, obstacle)


def above_zero(sample: Sample, aspect: Aspect) -> tuple[str, GroupTest] | None:
    """Test the first measure of this aspect that is 0 without an effect, over everyone."""
    for key in sample.keys_with_values:
        measure = sample.measures[key]
        if measure.aspect is aspect and measure.is_corrected and not measure.is_detail:
            return key, _tests({"": sample.analysed}, partial(member_value, read=measure.value))[""]
    return None


def _obstacle(sample: Sample, key: str, first: Runs, last: Runs) -> str:
    measure = sample.measures[key]
    protocols = [sample.protocols[each.session] for each in (first, last)]
    is_decided = measure.signal not in protocols[0].signals
    if is_decided and any(each.staircase for each in protocols[0].parameters.values()):
        return "A staircase first has to find the participant's level, which is a change too."
    definitions = {
        each.model_dump_json() if is_decided else definition_of(each, measure.signal)
        for each in protocols
    }
    if len(definitions) > 1:
        return "These sessions computed the measure differently, which can itself make a change."
    if measure.depends_on_count:
        comparison = Comparison(key, measure, last, first)
        before, after = (comparison.epochs_by_group(sample.groups, each) for each in (first, last))
        if any(are_unequal({"before": before[name], "after": after[name]}) for name in before):
            return "The measure depends on the number of epochs, and that changed too."
    return ""


def _tests(
    groups: Mapping[str, Sequence[Member]], value: Callable[[Member], float]
) -> dict[str, GroupTest]:
    values = values_by_group(groups, value)
    tested = [name for name, each in values.items() if len(each) >= FEWEST and len(set(each)) > 1]
    p_values = holm([float(stats.ttest_1samp(values[name], 0).pvalue) for name in tested])
    corrected = dict(zip(tested, p_values, strict=True))
    return {n: GroupTest(mean_of(each), corrected.get(n, math.nan)) for n, each in values.items()}
