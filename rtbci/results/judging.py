"""Computes the verdict on one participant's runs. Every place that states one calls `judge`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rtbci.errors import listing
from rtbci.results.blocks import FeedbackDriver, find_drivers
from rtbci.results.caveats import Caveat
from rtbci.results.curves import make_curves
from rtbci.results.doubts import caveats_on
from rtbci.results.evidence import Evidence, weigh
from rtbci.results.learning_findings import on_learning, on_transfer
from rtbci.results.modulation_findings import on_modulation
from rtbci.results.rule_findings import on_rules
from rtbci.results.runs import JudgedRun
from rtbci.results.transfer import find_transfers
from rtbci.results.trends import Trend, find_trend
from rtbci.results.verdict import MUSCLE, Finding, Verdict


@dataclass(frozen=True)
class Judgement:
    """A verdict, and what it rests on, for the tables and figures beside it."""

    runs: Sequence[JudgedRun]
    drivers: list[FeedbackDriver]
    evidence: Evidence
    trends: list[Trend]
    verdict: Verdict


def judge(runs: Sequence[JudgedRun], caveats: Sequence[Caveat] | None = None) -> Judgement:
    """Judge runs in the order recorded. Unless `caveats` are given, their EEG is read for them."""
    usable = [each for each in runs if not each.is_left_out]
    if caveats is None:
        caveats = caveats_on([each.run for each in usable]) if usable else []
    is_muscle = any(caveat.code == MUSCLE for caveat in caveats)
    drivers = find_drivers(runs)
    evidence, curves = weigh(runs, drivers), make_curves(runs, drivers)
    trends = [find_trend(curve, runs) for curve in curves]
    findings = (
        *on_modulation(evidence, is_muscle),
        on_learning(trends, runs, is_muscle),
        *on_transfer(find_transfers(runs, drivers, curves), runs, is_muscle),
        *on_rules(runs),
        *_on_roles(runs),
    )
    answers = {finding.code: finding.answer for finding in findings}
    distinct = None if is_muscle and evidence.distinct else evidence.distinct
    verdict = Verdict(answers["modulated"], distinct, answers["improved"], findings, (*caveats,))
    return Judgement(runs, drivers, evidence, trends, verdict)


def _on_roles(runs: Sequence[JudgedRun]) -> Iterator[Finding]:
    reasons = {
        "localizer": "A localizer enters no verdict: {}.",
        None: "Left out of every verdict, as the protocol gives no `role` and none can safely be "
        "inferred: {}.",
    }
    for role, text in reasons.items():
        chosen = (each.plan.name for each in runs if each.is_left_out and each.role == role)
        if names := list(dict.fromkeys(chosen)):
            yield Finding("left_out", text.format(listing(names)), None, {"runs": names})
