"""The mixed model on a study's page: its method, its estimates, and who missed which session.

All but the method is by arm, and so is for an unblinded page alone.
"""

import math
from collections.abc import Sequence

import numpy as np

from rtbci.analysis.groups.members import Sample
from rtbci.analysis.groups.mixed import RunTable, StudyModel, interval_of
from rtbci.analysis.groups.outcomes import Comparison, Runs, values_by_group
from rtbci.analysis.groups.statistics import FEWEST, compare
from rtbci.errors import listing
from rtbci.messages import Json
from rtbci.report.page import Chart, Part, Section, Table
from rtbci.report.study.topic import with_interval
from rtbci.report.style import colour_and_marker, new_figure
from rtbci.results.caveats import Caveat
from rtbci.results.verdict import Finding
from rtbci.wording import counted, joined, p_text, show

UNEQUAL = 1.5  # one arm's size over another's


def mixed_method(table: RunTable) -> str:
    first, last = table.sessions[0], table.sessions[-1]
    sessions = f"session {last}" if first == last else f"sessions {first} to {last}"
    has_sessions, has_runs = first != last, table.values.shape[2] > 1
    fixed = ["each arm in each session", *["the run's place in its session"] * has_runs]
    fixed += ["the baseline in each session"] * (table.baseline is not None)
    fixed += [f"the strata by {factor}" for factor in table.strata]
    random = ["a level"] * (has_sessions or has_runs) + ["a slope over sessions"] * has_sessions
    random += ["a level in each session"] * (has_runs and len(table.sessions) > 2)
    effects = f"Each participant has, as random effects, {joined(random)}. " if random else ""
    return (
        f"The primary outcome is tested by a linear mixed model of the runs of {sessions}, fitted "
        f"by REML. Its fixed effects are {joined(fixed)}. {effects}The test is of the difference "
        f"between arms in session {last}, two-sided, with Satterthwaite's degrees of freedom. "
        "Whoever missed sessions counts with the runs that they have, and nothing is imputed. That "
        "is sound if their recorded values explain who is missing, and not if their unrecorded "
        "ones do."
    )


def on_missing(sample: Sample, table: RunTable) -> Finding:
    """Count, among all who were enrolled, those without the outcome's session."""
    last, arms = table.sessions[-1], {}
    for arm in sample.groups:
        is_modelled = (table.arms == arm) & table.is_usable
        arms[arm] = {
            "enrolled": sum(member.group == arm for member in sample.members),
            "in_model": int(is_modelled.sum()),
            "by_session": table.attended[is_modelled].sum(axis=0).tolist(),
        }
    enrolled = len(sample.members)
    modelled, complete = int(table.is_usable.sum()), table.attended[table.is_usable].all(axis=1)
    text = f"All {enrolled} participants have every session of the model."
    if complete.sum() < enrolled:
        have = joined(
            f"{len(table.outcomes(a))} of {n['enrolled']} in {a}" for a, n in arms.items()
        )
        text = (
            f"Missing sessions: the outcome of session {last} was recorded for {have}. The model "
            f"uses {counted(modelled, 'participant')}, {int((~complete).sum())} of them with "
            "sessions missing."
        )
    return Finding("missing", text, None, {"sessions": list(table.sessions), "arms": arms})


def on_failure(comparison: Comparison, is_coded: bool) -> list[Caveat]:
    if not comparison.failure:
        return []
    text = "The mixed model could not be fitted, so the primary outcome has no verdict"
    if not is_coded:
        text += f": {comparison.failure}. Look at each run's values, in runs.tsv under Learning"
    return [Caveat("no_fit", f"{text}.")]


def on_unequal_spread(comparison: Comparison) -> list[Caveat]:
    """The model pools the arms' variances, which is liberal if a small arm varies the most."""
    if comparison.table is None:
        return []
    for each in comparison.contrasts:
        outcomes = {arm: comparison.table.outcomes(arm) for arm in (each.first, each.second)}
        (name, small), (other, large) = sorted(outcomes.items(), key=lambda arm: len(arm[1]))
        if len(large) >= UNEQUAL * len(small) and small.std(ddof=1) > large.std(ddof=1):
            text = (
                f"Fewer have the outcome in {name} ({len(small)}) than in {other} ({len(large)}), "
                "and they vary more. The mixed model takes the arms to vary equally, so its p may "
                "be too small. See whether Welch's test, under its figure, agrees."
            )
            return [Caveat("unequal_spread", text)]
    return []


def model_numbers(comparison: Comparison) -> Json:
    """For findings.json: what a contrast's own numbers leave out."""
    if (model := comparison.model) is None or not comparison.contrasts:
        return {}
    last = model.table.sessions[-1]
    tests = [model.difference(each.first, each.second, last) for each in comparison.contrasts]
    return {"errors": [t.error for t in tests], "freedom": [t.freedom for t in tests]}


def model_parts(sample: Sample, comparison: Comparison) -> list[Part]:
    model = comparison.model if comparison.contrasts else None
    charts = [_chart(comparison, model, list(sample.groups))] if model else []
    return [*charts, *_on_completers(sample, comparison)]


def model_details(sample: Sample, comparison: Comparison, table: RunTable) -> Section:
    parts = _attendance(sample, table, comparison.baseline)
    if (model := comparison.model) and comparison.contrasts:
        parts += [_on_fit(comparison, model), _terms(model)]
    return Section("Missing sessions and the model's fit", parts, is_folded=True)


def _on_fit(comparison: Comparison, model: StudyModel) -> str:
    numbers, variances = model_numbers(comparison), model.fit.variances
    tests = joined(
        f"t({freedom:.1f}) = {show(each.difference / error)} for {each.first} − {each.second}"
        for each, error, freedom in zip(
            comparison.contrasts, numbers["errors"], numbers["freedom"], strict=True
        )
    )
    text = f"The model has {counted(int(np.isfinite(model.table.values).sum()), 'run')}: {tests}."
    if model.table.values.shape[2] > 1:
        between = math.sqrt(variances.participant.sum() + variances.session)
        text += (
            f" In session {model.table.sessions[-1]}, the standard deviation that it leaves is "
            f"{show(between)} between participants and {show(math.sqrt(variances.run))} "
            "between runs."
        )
    if model.dropped:
        text += f" Left out, as other terms already account for them: {listing(model.dropped)}."
    return text


def _on_completers(sample: Sample, comparison: Comparison) -> list[Part]:
    if comparison.is_withheld:
        return []
    tests = "; ".join(
        f"{each.first} − {each.second} {with_interval(each.difference, each.low, each.high)}, "
        f"{p_text(each.p)}, n = {each.sizes[0]} and {each.sizes[1]}"
        for each in compare(values_by_group(sample.groups, comparison.value))
    )
    lead = "As a check, and not as the declared analysis, Welch's test of those with the outcome"
    return [f"{lead}: {tests}."] if tests else []


def _chart(comparison: Comparison, model: StudyModel, arms: Sequence[str]) -> Chart:
    sessions, measure = model.table.sessions, comparison.measure
    figure, [[axis]] = new_figure(height=2.9)
    rows: list[list[object]] = []
    for index, arm in enumerate(arms):
        shown = [each for each in sessions if model.count(arm, each) >= FEWEST]
        means = [model.mean(arm, each) for each in shown]
        if not means:
            continue
        lows, highs = zip(*map(interval_of, means), strict=True)
        values = [mean.value for mean in means]
        places = [sessions.index(each) + 0.3 * ((index + 0.5) / len(arms) - 0.5) for each in shown]
        colour, marker = colour_and_marker(index)
        axis.plot(places, values, color=colour, marker=marker, label=f" {arm}")
        axis.vlines(places, lows, highs, color=colour)
        rows += [
            [arm, session, model.count(arm, session), *numbers]
            for session, *numbers in zip(shown, values, lows, highs, strict=True)
        ]
    ticks = range(0, len(sessions), math.ceil(len(sessions) / 14))
    axis.set_xticks(ticks, [sessions[tick] for tick in ticks])
    axis.set(xlabel="Session", ylabel=f"{measure.title}\n({measure.unit})")
    axis.set_xlim(-0.5, len(sessions) - 0.5)
    figure.legend(loc="outside right center")
    caption = (
        "The model's mean of each arm, with its 95 % interval, for a participant who is average in "
        f"what it adjusts for. Only session {sessions[-1]} is tested."
    )
    columns = ["arm", "session", "participants", "mean", "low", "high"]
    return Chart("mixed-means", caption, figure, columns, rows)


def _attendance(sample: Sample, table: RunTable, baseline: Runs | None) -> list[Part]:
    counts = on_missing(sample, table).numbers["arms"]
    by_session = zip(table.sessions, *(each["by_session"] for each in counts.values()), strict=True)
    rows = [
        ["enrolled", *(each["enrolled"] for each in counts.values())],
        ["in the model", *(each["in_model"] for each in counts.values())],
        *([f"with session {session}", *numbers] for session, *numbers in by_session),
    ]
    caption = "Participants behind the mixed model."
    parts: list[Part] = [Table("mixed-sessions", caption, ["participants", *counts], rows)]
    members = [member for each in sample.groups.values() for member in each]
    gaps = []
    for row, member in enumerate(members):
        lacking = [each for n, each in enumerate(table.sessions) if not table.attended[row, n]]
        if baseline and table.baseline is not None and math.isnan(table.baseline[row]):
            lacking.insert(0, f"{baseline.session} (baseline)")
        if lacking:
            gaps.append([member.id, member.group, ", ".join(lacking), bool(table.is_usable[row])])
    if gaps:
        columns = ["participant", "arm", "sessions without a value", "in the model"]
        caption = (
            "The sessions that each participant lacks. Those who are left out of every result "
            "are under Participants."
        )
        parts.append(Table("mixed-missing", caption, columns, sorted(gaps)))
    return parts


def _terms(model: StudyModel) -> Table:
    estimates = {term: model.coefficient(term) for term in model.terms}
    rows = [[term, *each, *interval_of(each)] for term, each in estimates.items()]
    columns = ["term", "estimate", "standard error", "degrees of freedom", "low", "high"]
    return Table("mixed-terms", "The model's fixed effects.", columns, rows, is_shown=False)
