"""Simulates the power of a study file's declared analysis, and writes the results and the page."""

from dataclasses import asdict, replace
from pathlib import Path

from rtbci.analysis.groups.members import judged_among
from rtbci.analysis.groups.pilot import Pilot, read_pilot
from rtbci.analysis.groups.power import AIM, SIZES, PowerPlan, least_size, power_curves
from rtbci.api.results_folder import (
    earlier_files,
    remove_outdated,
    results_header,
    saving_results,
    write_page_files,
)
from rtbci.errors import InputError
from rtbci.messages import Json
from rtbci.progress import progress_bar
from rtbci.protocol.load import Protocol, load_protocol
from rtbci.protocol.roles import roles_of
from rtbci.recording.folders import make_folder
from rtbci.report.page import Page
from rtbci.report.power import make_page, preregistration
from rtbci.study.design import PrimaryOutcome, StudyDesign, load_design
from rtbci.study.measures import measures_of

LARGEST_EFFECT = 10.0
MOST_DROPOUT = 80.0


def study_power(
    file: str | Path,
    out: Path,
    effect: float | None = None,
    difference: float | None = None,
    pilot_folder: Path | None = None,
    dropout_percent: float = 0.0,
) -> tuple[Json, Page]:
    if not 0 <= dropout_percent <= MOST_DROPOUT or 0 < dropout_percent < 1:
        raise InputError(
            f"--dropout: {dropout_percent:g} is out of range. Give the percentage that leaves "
            f"before the outcome, from 1 to {MOST_DROPOUT:g}: 20 for one in five."
        )
    design, files = load_design(file)
    if len(design.arms) < 2:
        raise InputError(
            f"{file}: arms: power is about a difference between arms, and the study has only one. "
            "Add a second."
        )
    loaded = {path: load_protocol(path) for path in set(files.values())}
    protocols = {session: loaded[path] for session, path in files.items()}
    outcome, sessions = design.outcome, _sessions_up_to_outcome(design, protocols)
    outdated = earlier_files(out, "power")
    pilot = None
    if pilot_folder:
        if outcome is None:
            raise InputError(f"{file}: --pilot needs to know what to measure. Add an `outcome`.")
        pilot = read_pilot(pilot_folder, outcome, sessions, list(design.arms))
    plan = PowerPlan(
        is_mixed=outcome is not None and outcome.analysis == "mixed",
        shares={name: arm.share for name, arm in design.arms.items()},
        strata=design.strata,
        sessions=len(sessions),
        runs=_judged_runs(protocols[sessions[-1]]),
        baseline_runs=_judged_runs(protocols[outcome.baseline])
        if outcome and outcome.baseline
        else 0,
        effect=_effect(effect, difference, pilot),
        dropout=dropout_percent / 100,
    )
    if pilot and pilot.variances:
        plan = replace(plan, variances=pilot.variances)
    make_folder(out)

    results: Json = {
        **results_header("power"),
        "study": design.name,
        "outcome": _outcome_entry(outcome, sessions),
        "effect_from": "pilot" if effect is None and difference is None else "given",
        "pilot": pilot and _pilot_entry(pilot),
        **_simulated(plan),
    }
    results["preregistration"] = preregistration(results)
    remove_outdated(outdated)
    with saving_results(results, out):
        page, results["files"] = write_page_files(lambda: make_page(results), out)
    return results, page


def _sessions_up_to_outcome(design: StudyDesign, protocols: dict[str, Protocol]) -> list[str]:
    if (outcome := design.outcome) is None:
        return list(protocols)
    measures = {session: measures_of(each, design.has_sham) for session, each in protocols.items()}
    return outcome.sessions_up_to([s for s, own in measures.items() if outcome.measure in own])


def _judged_runs(protocol: Protocol) -> int:
    roles = list(roles_of(protocol).values())
    return sum(role in judged_among(frozenset(roles)) for role in roles)


def _effect(effect: float | None, difference: float | None, pilot: Pilot | None) -> float:
    """Return the difference between the arms in SDs of the outcome. The test is two-sided."""
    flag = "--effect"
    if effect is None:
        if pilot is None:
            raise InputError(
                "Power needs an effect. Give --effect in standard deviations of the outcome, or "
                "--pilot DIR with --difference in the measure's unit."
            )
        if difference is not None:
            flag, effect = "--difference", difference / pilot.sd
        elif pilot.contrast:
            flag, effect = "--pilot", pilot.contrast.hedges_g
        else:
            why = "is still blinded" if pilot.is_blinded else "cannot compare the first two arms"
            raise InputError(
                f"--pilot: it {why}, so it gives the outcome's spread and no effect. "
                "Add --difference, the least that would matter, in the measure's unit."
            )
    if not abs(effect) <= LARGEST_EFFECT:
        raise InputError(
            f"{flag}: {effect:.3g} standard deviations is no plausible effect. Give one of up to "
            f"{LARGEST_EFFECT:g} with --effect: 0.5 is medium, and 0.8 is large."
        )
    return abs(effect)


def _outcome_entry(outcome: PrimaryOutcome | None, sessions: list[str]) -> Json:
    return {
        "measure": outcome and outcome.measure,
        "session": sessions[-1],
        "baseline": outcome and outcome.baseline,
        "analysis": outcome.analysis if outcome else "t_test",
    }


def _pilot_entry(pilot: Pilot) -> Json:
    return asdict(pilot) | {"variances": pilot.variances is not None}


def _simulated(plan: PowerPlan) -> Json:
    """Here, counts of sessions include the baseline."""
    with progress_bar("Simulating", total=len(SIZES) + 2) as bar:
        curves = power_curves(plan, lambda: bar.advance(1))
    first, needed = int(plan.baseline_runs > 0), least_size(curves[plan.sessions])
    shares = {
        str(first + sessions): {str(size): power.share for size, power in curve.items()}
        for sessions, curve in curves.items()
    }
    variances = plan.variances
    return {
        "effect": plan.effect,
        "dropout": plan.dropout,
        "alpha": plan.alpha,
        "aim": AIM,
        "shares": dict(plan.shares),
        "strata": list(plan.strata),
        "sessions": first + plan.sessions,
        "runs": plan.runs,
        "variances": asdict(variances) | {"participant": variances.participant.tolist()},
        "needed": needed and dict(zip(plan.shares, plan.arm_sizes(needed), strict=True)),
        "power": shares[str(first + plan.sessions)],
        "power_by_sessions": shares,
        "simulation_error": max(each.error for each in curves[plan.sessions].values()),
    }
