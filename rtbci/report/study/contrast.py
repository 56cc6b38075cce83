"""The contrast between arms: in words, as a table, and after unblinding as a figure."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace

import numpy as np

from rtbci.analysis.groups.curves import mean_of
from rtbci.analysis.groups.members import Sample
from rtbci.analysis.groups.outcomes import Comparison, Runs, compare_arms, values_by_group
from rtbci.analysis.groups.statistics import FEWEST, GroupContrast
from rtbci.report.page import Chart, Part, Section, Table
from rtbci.report.study.epochs import epochs_table, on_unequal_epochs
from rtbci.report.study.mixed import (
    mixed_method,
    model_details,
    model_numbers,
    model_parts,
    on_failure,
    on_missing,
    on_unequal_spread,
)
from rtbci.report.study.topic import Topic, with_interval
from rtbci.report.style import colour_and_marker, new_figure
from rtbci.results.verdict import Finding
from rtbci.wording import counted, p_text, show

MOST_TOLD = 2  # exploratory contrasts among the findings; the table has all

_TITLE = "Contrast between arms"


def contrast(sample: Sample) -> Topic:
    study, is_coded = sample.study, sample.is_blinded
    if study is None or len(study.design.arms) < 2:
        return Topic(Section(_TITLE, []))
    comparisons, reason = compare_arms(sample, study)
    epochs = [table] if not is_coded and (table := epochs_table(sample)) else []
    if reason:
        return Topic(Section(_TITLE, [reason, *epochs]), [reason], {"5c": (reason, False)})
    findings = list(_findings(comparisons, is_coded, _on_correction(sample)))
    primary = comparisons[0]
    method = (
        f"{'For the other outcomes, each' if primary.table else 'Each'} participant gives one "
        "value, the mean of the runs that a session is judged on. Arms are compared in pairs by "
        "Welch's two-sided t-test, which imputes no missing session and adjusts for no strata. "
        "Holm's correction covers the primary outcome's pairs as one family, and all exploratory "
        "tests as another; the intervals are not corrected."
    )
    if is_coded:
        finished = sum(member.has_finished for member in sample.analysed)
        method += (
            f" While blinded, only the {finished} participants who have finished count, the "
            "figures are coarsely rounded, and this look is entered in the study's log."
        )
    parts: list[Part] = [mixed_method(primary.table) if primary.table else method]
    if primary.is_primary and primary.contrasts:
        parts.append(_table("primary", [primary], is_coded))
    details = []
    if primary.table:
        if not is_coded:
            findings.insert(1, on_missing(sample, primary.table))
            parts += model_parts(sample, primary)
            details = [model_details(sample, primary, primary.table)]
        parts.append(method)
    if family := [each for each in comparisons if each.contrasts and not each.is_primary]:
        parts.append(_table("exploratory", family, is_coded))
    pairs = math.comb(len(study.design.arms), 2)
    if short := [
        _name(each)
        for each in comparisons
        if len(each.contrasts) < pairs and not (each.is_withheld or each.failure)
    ]:
        parts.append(
            f"A comparison needs {FEWEST} participants in each arm, with values that vary. Some "
            f"or all pairs of arms lack them, and are not compared on: {'; '.join(short)}."
        )
    if not is_coded and (shown := next((each for each in comparisons if each.contrasts), None)):
        parts.append(_chart(sample, shown))
    checklist = {"5c": (" ".join(each.text for each in findings), not is_coded)}
    warnings = on_failure(primary, is_coded) + on_unequal_epochs(sample, comparisons)
    warnings += [] if is_coded else on_unequal_spread(primary)
    return Topic(Section(_TITLE, [*parts, *epochs]), findings, checklist, warnings, details)


def _name(comparison: Comparison) -> str:
    link = " adjusted for " if comparison.table else " less "
    return f"{comparison.measure.title}, {link.join(map(_runs_text, comparison.parts))}"


def _runs_text(runs: Runs) -> str:
    return f"{runs.role} in session {runs.session}" if runs.role else f"session {runs.session}"


def _on_correction(sample: Sample) -> str:
    """Say so if the outcome that was tested is not the declared one."""
    declared = sample.study.design.outcome if sample.study else None
    if declared is None or (tested := sample.tested_key(declared.measure)) == declared.measure:
        return ""
    return (
        f" The study declares {declared.measure}, which depends on the number of epochs, so the "
        f"test is of its corrected form, {tested}."
    )


def _findings(comparisons: Sequence[Comparison], is_coded: bool, remark: str) -> Iterator[Finding]:
    primary = comparisons[0]
    if primary.is_primary:
        texts = [_sentence(each, is_coded, len(primary.contrasts)) for each in primary.contrasts]
        result = " ".join(texts) or "Too few participants have it to compare the arms."
        if primary.is_withheld:
            result = (
                "It is not tested: it depends on the number of epochs, in which the arms differ."
            )
        if primary.failure:
            result = "It has no verdict, as the model could not be fitted."
        how = ", by the mixed model" if primary.table else ""
        text = f"Primary outcome ({_name(primary)}){how}. {result}{remark}"
        finding = _finding("primary", text, [(primary, each) for each in primary.contrasts])
        if primary.table:
            finding.numbers["mixed_model"] = {} if is_coded else model_numbers(primary)
        yield finding
    tests = [(c, each) for c in comparisons if not c.is_primary for each in c.contrasts]
    if not tests:
        return
    lead = "Exploratory" if primary.is_primary else "Exploratory, as no outcome was declared"
    hits = [(c, each) for c, each in tests if each.is_significant]
    text = f"{lead}: {len(hits)} of {counted(len(tests), 'contrast')} showed a difference"
    text += " after Holm's correction." if len(tests) > 1 else "."
    yield _finding("exploratory", text, tests)
    for c, each in hits[:MOST_TOLD] or ([] if primary.is_primary else tests[:1]):
        text = f"Exploratory ({_name(c)}). {_sentence(each, is_coded, len(tests))}"
        yield _finding("contrast", text, [(c, each)])


def _finding(code: str, text: str, tests: Sequence[tuple[Comparison, GroupContrast]]) -> Finding:
    """Its answer is whether any of these contrasts shows a difference."""
    numbers = [{"measure": c.key, "outcome": _name(c), **asdict(each)} for c, each in tests]
    answer = any(each.is_significant for _, each in tests) if tests else None
    return Finding(code, text, answer, {"contrasts": numbers})


def _sentence(each: GroupContrast, is_coded: bool, tests: int) -> str:
    verdict = f"The data do not show that {each.first} and {each.second} differ:"
    if each.is_significant:
        side = "higher" if each.difference > 0 else "lower"
        verdict = f"The mean was {side} in {each.first} than in {each.second}:"
    p = _coded_p(each.p_holm) if is_coded else p_text(each.p_holm)
    sizes = "" if is_coded else f", n = {each.sizes[0]} and {each.sizes[1]}"
    return (
        f"{verdict} difference {with_interval(each.difference, each.low, each.high)}, "
        f"Hedges' g {show(each.hedges_g)}, {'corrected ' * (tests > 1)}{p}{sizes}."
    )


def _coded_p(p: float) -> str:
    return f"p ≈ {p:.2f}" if p else "p < 0.01"


def _table(role: str, family: Sequence[Comparison], is_coded: bool) -> Table:
    rows = [
        {
            "outcome": _name(comparison),
            "arms": f"{each.first} − {each.second}",
            "n": f"{each.sizes[0]}+{each.sizes[1]}",
            "difference": each.difference,
            "low": each.low,
            "high": each.high,
            "g": each.hedges_g,
            "p": (each.p or "<0.01") if is_coded else each.p,
            "Holm's p": (each.p_holm or "<0.01") if is_coded else each.p_holm,
        }
        for comparison in family
        for each in comparison.contrasts
    ]
    pairs = {str(row["arms"]) for row in rows}
    is_dropped = {"arms": len(pairs) == 1, "n": is_coded, "Holm's p": len(rows) == 1}
    columns = [column for column in rows[0] if not is_dropped.get(column)]
    what = pairs.pop() if len(pairs) == 1 else "differences between arms"
    caption = f"{role.title()}: {what}, in the measure's unit, with 95 % intervals and Hedges' g."
    cells = [[row[column] for column in columns] for row in rows]
    return Table(f"contrast-{role}", caption, columns, cells)


def _chart(sample: Sample, comparison: Comparison) -> Chart:
    comparison = replace(comparison, table=None)  # these are the values as recorded
    groups = values_by_group(sample.groups, comparison.value)
    figure, [[axis]] = new_figure(height=1.0 + 0.55 * len(groups))
    for index, values in enumerate(groups.values()):
        (colour, marker), mean = colour_and_marker(index), mean_of(values)
        heights = index + np.linspace(-0.3, -0.1, len(values))
        axis.scatter(values, heights, 18, colour, marker=marker, alpha=0.7)
        axis.plot([mean.low, mean.high], [index + 0.15] * 2, color="black")
        axis.plot(mean.value, index + 0.15, "|", color="black", markersize=10)
    axis.set_yticks(range(len(groups)), list(groups))
    axis.set_ylim(len(groups) - 0.5, -0.6)
    axis.set_xlabel(f"{_name(comparison)} ({comparison.measure.unit})", wrap=True)
    role = "The primary outcome" if comparison.is_primary else "An exploratory outcome"
    caption = f"{role}: each participant, and in black each arm's mean with its 95 % interval."
    rows = [[member.id, member.group, comparison.value(member)] for member in sample.analysed]
    return Chart("outcome", caption, figure, ["participant", "arm", comparison.key], rows)
