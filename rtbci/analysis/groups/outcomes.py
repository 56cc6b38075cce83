"""The contrasts between a study's arms, on the primary outcome and on the other measures."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from rtbci.analysis.groups.curves import member_value
from rtbci.analysis.groups.epochs import are_unequal
from rtbci.analysis.groups.members import Member, Sample
from rtbci.analysis.groups.mixed import RunTable, StudyModel
from rtbci.analysis.groups.reml import FitError
from rtbci.analysis.groups.run_table import run_table
from rtbci.analysis.groups.statistics import FEWEST, GroupContrast, compare, with_holm
from rtbci.errors import RtbciError
from rtbci.protocol.model import Role
from rtbci.study.database import Study
from rtbci.study.interim_looks import FEWEST_NEW, arm_codes, log_interim_look
from rtbci.study.measures import StudyMeasure

TOO_FEW = (
    f"The arms cannot be compared: that takes at least {FEWEST} participants in each "
    "with values that vary, in the session that is compared."
)


class Runs(NamedTuple):
    """Those of a session that have a role. By default, those that the session is judged on."""

    session: str
    role: Role | None = None


@dataclass(frozen=True)
class Comparison:
    """A measure in some runs, less its value in those of a `baseline`."""

    key: str
    measure: StudyMeasure
    runs: Runs
    baseline: Runs | None = None
    is_primary: bool = False
    has_unequal_epochs: bool = False
    contrasts: Sequence[GroupContrast] = ()
    table: RunTable | None = None  # if the study declares the mixed model for it
    model: StudyModel | None = None  # if that could be fitted
    failure: str = ""  # why not, if it had enough participants

    @property
    def parts(self) -> list[Runs]:
        return [self.runs, self.baseline] if self.baseline else [self.runs]

    @property
    def is_withheld(self) -> bool:
        """Whether the arms would differ in it by their numbers of epochs alone."""
        return self.has_unequal_epochs and self.measure.depends_on_count

    def value(self, member: Member) -> float:
        read = self.measure.value
        means = [member_value(member, read, part.session, role=part.role) for part in self.parts]
        return means[0] - sum(means[1:])

    def epochs_by_group(
        self, groups: Mapping[str, Sequence[Member]], part: Runs
    ) -> dict[str, list[float]]:
        read = self.measure.epochs
        return values_by_group(
            groups, lambda m: member_value(m, read, part.session, role=part.role)
        )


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
    return (comparisons, "") if any(map(_has_result, comparisons)) else ([], TOO_FEW)


def _has_result(comparison: Comparison) -> bool:
    return bool(comparison.contrasts) or comparison.is_withheld or bool(comparison.failure)


def _compare_coded(sample: Sample, study: Study) -> tuple[list[Comparison], str]:
    arms = study.design.arms
    withheld = "A blinded study's arms are compared under code names. That contrast is withheld: "
    if len(arms) > 2 and len({arm.share for arm in arms.values()}) > 1:
        return [], withheld + (
            "with unequal arms, the widths of the intervals would show which arm has which code."
        )
    finished = [member for member in sample.analysed if member.has_finished]
    groups = {
        code: [member for member in finished if study.find(member.id).arm == arm]
        for arm, code in arm_codes(study).items()
    }
    comparisons = _comparisons(sample, study, groups)
    too_few = TOO_FEW + " While the study is blinded, only those who have finished count."
    if len(finished) < FEWEST * len(arms):
        return [], too_few
    # "Too few" counts as a look too: when it stops, the newest participant was in the short arm.
    runs = {each.id: sum(record.is_complete for record in each.records) for each in finished}
    try:
        if log_interim_look(study.folder, runs):
            has_any = any(map(_has_result, comparisons))
            return (comparisons, "") if has_any else ([], too_few)
    except RtbciError as error:
        return [], withheld + (
            f"each look at it must be entered in the study's log, and that failed. {error}"
        )
    return [], withheld + (
        f"the data of fewer than {FEWEST_NEW} participants have changed since an earlier look, so "
        "the change in the contrast would show which code each of them has."
    )


def _comparisons(
    sample: Sample, study: Study, groups: Mapping[str, Sequence[Member]]
) -> list[Comparison]:
    planned = _planned(sample, study)
    counted = {(each.measure.signal, part): each for each in planned for part in each.parts}
    epochs = {place: each.epochs_by_group(groups, place[1]) for place, each in counted.items()}
    tests = sum(any(counts.values()) for counts in epochs.values())
    unequal = {place for place, counts in epochs.items() if are_unequal(counts, tests)}
    planned = [
        replace(c, has_unequal_epochs=any((c.measure.signal, part) in unequal for part in c.parts))
        for c in planned
    ]
    if (declared := study.design.outcome) and declared.analysis == "mixed":
        key = planned[0].key
        sessions = declared.sessions_up_to(sample.sessions[key])
        table = run_table(sample, groups, key, sessions, declared.baseline)
        planned[0] = _with_model(replace(planned[0], table=table), table, list(groups))
    test = partial(_contrasts, groups=groups, is_coded=study.is_blinded)
    comparisons = []
    for is_primary in (True, False):
        family = {str(i): each for i, each in enumerate(planned) if each.is_primary == is_primary}
        for place, found in with_holm({i: test(each) for i, each in family.items()}).items():
            shown = list(map(_blurred, found)) if study.is_blinded else found
            comparisons.append(replace(family[place], contrasts=shown))
    return comparisons


def _with_model(comparison: Comparison, table: RunTable, arms: Sequence[str]) -> Comparison:
    if comparison.is_withheld or sum(len(table.outcomes(arm)) >= FEWEST for arm in arms) < 2:
        return comparison
    try:
        model = StudyModel(table)
        return replace(comparison, model=model, contrasts=model.contrasts(arms))
    except FitError as error:
        return replace(comparison, failure=str(error))


def _planned(sample: Sample, study: Study) -> list[Comparison]:
    """Return the declared outcome, each other measure in its last session, and their transfer."""
    planned, primary = [], None
    if declared := study.design.outcome:
        primary = sample.tested_key(declared.measure)
        runs = Runs(declared.session or sample.sessions[primary][-1])
        baseline = Runs(declared.baseline) if declared.baseline else None
        planned.append(Comparison(primary, sample.measures[primary], runs, baseline, True))
    for key in sample.tested_keys:
        if key != primary:
            planned.append(Comparison(key, sample.measures[key], Runs(sample.sessions[key][-1])))
    for key in sample.tested_keys:
        if sessions := sample.transfer_sessions(key):
            baseline, runs = Runs(sessions[0], "baseline"), Runs(sessions[1], "transfer")
            planned.append(Comparison(key, sample.measures[key], runs, baseline))
    return planned


def _contrasts(
    comparison: Comparison, groups: Mapping[str, Sequence[Member]], is_coded: bool
) -> list[GroupContrast]:
    if comparison.is_withheld:
        return []
    contrasts = list(comparison.contrasts)
    if comparison.table is None:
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
