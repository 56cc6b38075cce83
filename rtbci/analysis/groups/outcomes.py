"""The contrasts between a study's arms, on the primary outcome and on the other measures."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from rtbci.analysis.groups.curves import outcome_value
from rtbci.analysis.groups.members import Member, Sample
from rtbci.analysis.groups.statistics import FEWEST, GroupContrast, compare, with_holm
from rtbci.errors import RtbciError
from rtbci.study.database import Study
from rtbci.study.interim_looks import FEWEST_NEW, arm_codes, log_interim_look
from rtbci.study.measures import StudyMeasure

TOO_FEW = (
    f"The arms cannot be compared: that takes at least {FEWEST} participants in each "
    "with values that vary, in the session that is compared."
)


@dataclass(frozen=True)
class Comparison:
    key: str
    measure: StudyMeasure
    session: str
    baseline: str | None
    is_primary: bool
    contrasts: list[GroupContrast]

    def value(self, member: Member) -> float:
        return outcome_value(member, self.measure.value, self.session, self.baseline)


def values_by_group(
    groups: Mapping[str, Sequence[Member]], value: Callable[[Member], float]
) -> dict[str, list[float]]:
    return {name: list(filter(math.isfinite, map(value, each))) for name, each in groups.items()}


def compare_arms(sample: Sample, study: Study) -> tuple[list[Comparison], str]:
    """Return the comparisons, the primary one first, or else none and the reason."""
    if not sample.measures:
        return [], "The arms are not compared: no session has feedback, a decoder or skill metrics."
    if study.is_blinded:
        return _compare_coded(sample, study)
    comparisons = _comparisons(sample, study, sample.groups)
    return (comparisons, "") if any(each.contrasts for each in comparisons) else ([], TOO_FEW)


def _compare_coded(sample: Sample, study: Study) -> tuple[list[Comparison], str]:
    arms, withheld = study.design.arms, "The coded contrast is withheld: "
    if len(arms) > 2 and len({arm.share for arm in arms.values()}) > 1:
        return [], withheld + "with unequal arms, the widths of the intervals would tell the codes."
    finished = [member for member in sample.analysed if member.has_finished]
    groups = {
        code: [member for member in finished if study.find(member.id).arm == arm]
        for arm, code in arm_codes(study).items()
    }
    comparisons = _comparisons(sample, study, groups)
    too_few = TOO_FEW + " While the study is blinded, only those who have finished count."
    if len(finished) < FEWEST * len(arms):
        return [], too_few
    # "Too few" is a look as well: whoever ends it is in the arm that was short.
    runs = {each.id: sum(record.is_complete for record in each.records) for each in finished}
    try:
        if log_interim_look(study.folder, runs):
            has_any = any(each.contrasts for each in comparisons)
            return (comparisons, "") if has_any else ([], too_few)
    except RtbciError as error:
        return [], withheld + f"the look could not be logged. {error}"
    return [], withheld + (
        f"the data of fewer than {FEWEST_NEW} participants have changed since an earlier look, "
        "so the change in the contrast would tell their codes."
    )


def _comparisons(
    sample: Sample, study: Study, groups: Mapping[str, Sequence[Member]]
) -> list[Comparison]:
    declared, planned = study.design.outcome, []
    if declared:
        key = declared.measure
        session = declared.session or sample.sessions[key][-1]
        planned.append(Comparison(key, sample.measures[key], session, declared.baseline, True, []))
    others = [
        Comparison(key, measure, sample.sessions[key][-1], None, False, [])
        for key, measure in sample.measures.items()
        if not declared or key != declared.measure
    ]
    test = partial(_contrasts, groups=groups, is_coded=study.is_blinded)
    comparisons = []
    for family in (planned, others):
        contrasts = with_holm({each.key: test(each) for each in family})
        for each in family:
            found = contrasts[each.key]
            shown = list(map(_blurred, found)) if study.is_blinded else found
            comparisons.append(replace(each, contrasts=shown))
    return comparisons


def _contrasts(
    comparison: Comparison, groups: Mapping[str, Sequence[Member]], is_coded: bool
) -> list[GroupContrast]:
    contrasts = compare(values_by_group(groups, comparison.value))
    # A missing pair would tell which code is short of participants.
    return [] if is_coded and len(contrasts) < math.comb(len(groups), 2) else contrasts


def _blurred(contrast: GroupContrast) -> GroupContrast:
    """Drop the sizes, and the digits from which the groups' members could be worked out."""
    digits = -math.floor(math.log10((contrast.high - contrast.low) / 4))
    step = 10.0**-digits
    return replace(
        contrast,
        sizes=(0, 0),
        difference=round(contrast.difference, digits) + 0.0,
        low=round(math.floor(contrast.low / step) * step, digits),
        high=round(math.ceil(contrast.high / step) * step, digits),
        hedges_g=round(contrast.hedges_g, 1) + 0.0,
        p=_coarse(contrast.p),
        p_holm=_coarse(contrast.p_holm),
    )


def _coarse(p: float) -> float:
    """Round down to two decimals, which keeps a p on its side of 0.05."""
    return math.floor(100 * p) / 100
