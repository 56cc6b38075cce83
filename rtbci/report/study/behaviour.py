"""Behavioural outcomes from the researchers' table, and their relation to learning."""

from collections.abc import Mapping
from dataclasses import asdict

from rtbci.analysis.groups.behaviour import (
    count_responders,
    outcome_contrasts,
    pairs_with,
    scores_by_group,
    success_of,
)
from rtbci.analysis.groups.correlation import correlate_all
from rtbci.analysis.groups.curves import mean_of
from rtbci.analysis.groups.members import Sample
from rtbci.analysis.groups.statistics import FEWEST
from rtbci.report.page import Part, Section, Table
from rtbci.report.study.scatter import TOO_FEW, correlation_text, scatter_chart
from rtbci.report.study.topic import Topic, with_interval
from rtbci.results.verdict import Finding
from rtbci.study.statements import BehaviouralOutcome
from rtbci.wording import joined, p_text, plain_number

_TITLE = "Behaviour"
_METHOD = (
    "The scores are the researchers' own, and these tests are exploratory. Arms are compared by "
    "Welch's t-test. The relation to learning is a rank correlation with the arms partialled out, "
    "and does not show a cause. Holm's correction covers each of the two as a family. A missing "
    "score is not imputed."
)

Outcomes = Mapping[str, BehaviouralOutcome]


def behaviour(sample: Sample) -> Topic:
    outcomes = sample.statements.table.outcomes if sample.statements.table else {}
    if not outcomes:
        return Topic(Section(_TITLE, []))
    counts = {name: sum(map(len, scores_by_group(sample, name).values())) for name in outcomes}
    have = joined(f"{name} for {count}" for name, count in counts.items())
    read = f"Of the {len(sample.analysed)} participants who are analysed, the table has {have}."
    if sample.is_blinded:
        waiting = f"{read} The results wait for unblinding."
        return Topic(Section(_TITLE, [waiting]), (), dict.fromkeys(("6a", "6b"), (waiting, False)))
    between, contrasts = _between_arms(sample, outcomes)
    relations, charts = _against_learning(sample, outcomes)
    met = " ".join(_responders(sample, name, each) for name, each in outcomes.items()).strip()
    parts: list[Part] = [f"{read} {_METHOD}", _means(sample, outcomes), *contrasts]
    parts += [*filter(None, [met]), *charts]
    checklist = {
        "6a": (met and f"{met} Say when the threshold was set.", False),
        "6b": (
            " ".join(each.text for each in relations),
            any(each.answer is not None for each in relations),
        ),
    }
    return Topic(Section(_TITLE, parts), [*between, *relations], checklist)


def _title(name: str, outcome: BehaviouralOutcome) -> str:
    return f"change in {name}" if outcome.before else name


def _means(sample: Sample, outcomes: Outcomes) -> Table:
    rows = [
        [_title(name, outcome), outcome.better, group, m.count, m.value, m.low, m.high]
        for name, outcome in outcomes.items()
        for group, values in scores_by_group(sample, name).items()
        for m in [mean_of(values)]
    ]
    caption = "Each group's mean, with its 95 % interval. A change is after less before."
    columns = ["outcome", "better", "group", "n", "mean", "low", "high"]
    return Table("behaviour", caption, columns, rows)


def _responders(sample: Sample, name: str, outcome: BehaviouralOutcome) -> str:
    if outcome.relevant is None:
        return ""
    shares = joined(
        f"{count_responders(values, outcome)} of {len(values)} in {group}"
        for group, values in scores_by_group(sample, name).items()
    )
    return f"{name} improved by {plain_number(outcome.relevant)} or more for {shares}."


def _between_arms(sample: Sample, outcomes: Outcomes) -> tuple[list[Finding], list[Table]]:
    if len(sample.groups) < 2:
        return [], []
    family, findings, rows = outcome_contrasts(sample), [], []
    corrected = "corrected " * (sum(map(len, family.values())) > 1)
    for name, contrasts in family.items():
        outcome, texts = outcomes[name], []
        for each in contrasts:
            verdict = f"The data do not show that {each.first} and {each.second} differ"
            if each.is_significant:
                is_better = (each.difference > 0) == (outcome.better == "higher")
                verdict = (
                    f"{each.first} did {'better' if is_better else 'worse'} than {each.second}"
                )
            size = with_interval(each.difference, each.low, each.high)
            texts.append(f"{verdict}: difference {size}, {corrected}{p_text(each.p_holm)}.")
            rows.append(
                [
                    *(_title(name, outcome), f"{each.first} − {each.second}", each.difference),
                    *(each.low, each.high, each.hedges_g, each.p, each.p_holm),
                ]
            )
        told = " ".join(texts) or f"Two arms need {FEWEST} scores each that vary, to be compared."
        answer = any(each.is_significant for each in contrasts) if contrasts else None
        numbers = {"outcome": name, "contrasts": list(map(asdict, contrasts))}
        text = f"Behaviour, exploratory ({_title(name, outcome)}). {told}"
        findings.append(Finding("behaviour", text, answer, numbers))
    columns = ["outcome", "arms", "difference", "low", "high", "g", "p", "Holm's p"]
    caption = "Differences between arms, with 95 % intervals and Hedges' g."
    return findings, [Table("behaviour-contrasts", caption, columns, rows)] if rows else []


def _against_learning(sample: Sample, outcomes: Outcomes) -> tuple[list[Finding], list[Part]]:
    if (success := success_of(sample)) is None:
        return [], []
    family = pairs_with(sample, success)
    found = correlate_all(family)
    findings, charts = [], list[Part]()
    for number, (name, pairs) in enumerate(family.items(), 1):
        title = _title(name, outcomes[name])
        text = f"The relation of {title} to {success.title} is not tested: {TOO_FEW}."
        answer, numbers = None, {"outcome": name}
        if each := found.get(name):
            text = correlation_text(each, success.title, title, len(pairs), len(found))
            text = f"{text} {success.caveat}".strip()
            answer, numbers = each.is_significant, numbers | asdict(each)
        findings.append(Finding("behaviour_and_learning", text, answer, numbers))
        if any(pairs.values()):
            across = f"{success.title} ({success.unit})"
            charts.append(scatter_chart(f"behaviour-{number}", text, pairs, across, title))
    return findings, charts
