"""The page of `rtbci study power`, and its sentence for a preregistration."""

import math

from matplotlib.ticker import NullLocator

from rtbci.analysis.groups.power import SIZES
from rtbci.messages import Json
from rtbci.report.page import Chart, Page, Section, Table
from rtbci.report.study.topic import with_interval
from rtbci.report.style import BLUE, GREEN, GREY, VERMILION, new_figure
from rtbci.wording import counted, joined, percent, show


def make_page(results: Json) -> Page:
    sentence = results["preregistration"]
    sections = [
        Section("Power", [_chart(results)]),
        Section("For the preregistration", [sentence] if sentence else []),
        Section("What is assumed", [_assumptions(results)]),
        Section("The numbers", [_table(results)], is_folded=True),
    ]
    subtitle = f"{_outcome(results)}, by {_analysis(results)}."
    title = f"Power of study {results['study']}"
    return Page(title, f"Outcome: {subtitle}", _findings(results), sections)


def preregistration(results: Json) -> str | None:
    """Return None if no size that was tried is enough."""
    if not results["needed"]:
        return None
    first, second, *others = results["shares"]
    level = f"α = {results['alpha']:.2g}" + (", for all pairs of arms" if others else "")
    dropout = percent(results["dropout"]) if results["dropout"] else "no"
    effect = f"{results['effect']:.3g} standard deviations of the outcome"
    if pilot := results["pilot"]:
        effect += (
            f" ({show(results['effect'] * pilot['sd'])} {pilot['unit']}, by a pilot of "
            f"{pilot['participants']})"
        )
    return (
        f"We will enrol {_enrolled(results)}. In simulations with {dropout} dropout (rtbci "
        f"{results['rtbci']}), this gives {percent(_reached(results))} power to find a difference "
        f"between {first} and {second} of {effect}. The outcome is {_outcome(results)}, tested by "
        f"{_analysis(results)} (two-sided, {level})."
    )


def _outcome(results: Json) -> str:
    outcome = results["outcome"]
    less = f" less session {outcome['baseline']}" if outcome["baseline"] else ""
    return f"{outcome['measure'] or 'one measure'} in session {outcome['session']}{less}"


def _analysis(results: Json) -> str:
    outcome = results["outcome"]
    if outcome["analysis"] != "mixed":
        return "Welch's t-test"
    covariates = ["the baseline"] * bool(outcome["baseline"]) + results["strata"]
    adjusted = f", adjusted for {joined(covariates)}" if covariates else ""
    return f"a linear mixed model over arm, session and run{adjusted}"


def _enrolled(results: Json) -> str:
    sizes = results["needed"]
    arms = joined(f"{size} in {arm}" for arm, size in sizes.items())
    return f"{sum(sizes.values())} participants, {arms}"


def _reached(results: Json) -> float:
    return float(results["power"][str(min(results["needed"].values()))])


def _findings(results: Json) -> list[str]:
    effect = f"a difference of {results['effect']:.3g} standard deviations"
    aim = percent(results["aim"])
    size, share = list(results["power"].items())[-1]
    if results["needed"]:
        dropout = f"{percent(results['dropout'])} drop" if results["dropout"] else "nobody drops"
        lead = f"For {aim} power to find {effect}, enrol {_enrolled(results)}, if {dropout} out."
        if min(results["needed"].values()) == SIZES[0]:
            lead += " No smaller study was tried."
    elif results["effect"]:
        lead = f"Even {size} participants an arm give only {percent(share)} power to find {effect}."
    else:
        shares = [100 * each for each in results["power"].values()]
        lead = f"With no effect, {min(shares):.1f}–{max(shares):.1f} % of studies find one."
    findings = [lead, *_on_pilot(results)]
    if results["outcome"]["measure"] is None:
        findings.append(
            "The study file declares no `outcome`. Declare one: without it every contrast is "
            "exploratory and corrected for the others, and has less power than this."
        )
    return findings


def _on_pilot(results: Json) -> list[str]:
    if not (pilot := results["pilot"]):
        return []
    pooled = ", with the concealed arms pooled" if pilot["is_blinded"] else ""
    findings = [
        f"In the pilot's {pilot['participants']} participants, the outcome has a standard "
        f"deviation of {show(pilot['sd'])} {pilot['unit']}{pooled}. From a small pilot, that is "
        "only a rough estimate."
    ]
    if results["effect_from"] == "pilot":
        found = pilot["contrast"]
        doubt = ", which may be no effect at all" if found["low"] < 0 < found["high"] else ""
        findings.append(
            f"The effect is the pilot's own Hedges' g: {found['first']} less {found['second']} was "
            f"{with_interval(found['difference'], found['low'], found['high'])}{doubt}. "
            "It is safer to plan for the least that would matter, with --difference."
        )
    return findings + [f"Left out of the pilot: {each}" for each in pilot["unread"]]


def _size_label(results: Json) -> str:
    is_even = len(set(results["shares"].values())) == 1
    return f"Participants enrolled in {'each' if is_even else 'the smallest'} arm"


def _length_label(results: Json, sessions: str) -> str:
    planned = " (planned)" if int(sessions) == results["sessions"] else ""
    return counted(int(sessions), "session") + planned


def _chart(results: Json) -> Chart:
    figure, [[axis]] = new_figure(height=3.6)
    rows = []
    for sessions, curve in reversed(results["power_by_sessions"].items()):
        side = (int(sessions) > results["sessions"]) - (int(sessions) < results["sessions"])
        colour, style = {-1: (VERMILION, "v--"), 0: (BLUE, "o-"), 1: (GREEN, "^--")}[side]
        sizes, shares = list(map(int, curve)), [100 * each for each in curve.values()]
        label = _length_label(results, sessions)
        axis.plot(sizes, shares, style, color=colour, markersize=4, label=label, clip_on=False)
        rows += [[int(sessions), int(size), share] for size, share in curve.items()]
    axis.axhline(100 * results["aim"], color=GREY, linewidth=0.8, linestyle=":")
    if results["needed"]:
        size, share = min(results["needed"].values()), 100 * _reached(results)
        axis.vlines(size, 0, share, color=GREY, linewidth=0.8, linestyle=":")
        axis.annotate(str(size), (size, 0), (3, 4), textcoords="offset points", color=GREY)
    axis.set(xscale="log", xlabel=_size_label(results), ylabel="Power (%)", ylim=(0, 100))
    ticks = [size for size in SIZES if str(size) in results["power"]]
    axis.set_xticks(ticks, list(map(str, ticks)))
    axis.xaxis.set_minor_locator(NullLocator())
    figure.legend(loc="outside right center")
    caption = (
        "The share of simulated studies that find the difference. The dashed curves assume that "
        "every session adds the same to it, which flatters a longer study if learning levels off. "
        "The simulation's standard error on the solid curve is at most "
        f"{100 * results['simulation_error']:.1f} points."
    )
    return Chart("power", caption, figure, ["sessions", "participants", "power"], rows)


def _table(results: Json) -> Table:
    curves = results["power_by_sessions"]
    rows = [
        [size, *(round(100 * curve[str(size)]) for curve in curves.values())]
        for size in SIZES
        if str(size) in results["power"]
    ]
    columns = [_size_label(results), *(_length_label(results, each) for each in curves)]
    return Table("power-table", "Power in %.", columns, rows)


def _assumptions(results: Json) -> list[str]:
    variances, pilot = results["variances"], results["pilot"]
    (level, _), (_, slope) = variances["participant"]
    spreads = (show(math.sqrt(v)) for v in (level, slope, variances["session"], variances["run"]))
    source = "rtbci's assumptions, of which only the ratios matter"
    if pilot:
        source = "fitted to the pilot" if pilot["variances"] else f"{source}; the pilot gave none"
    points = [
        "Values are normal, and vary equally in every arm. Each session has "
        f"{counted(results['runs'], 'run')} that the outcome is judged on.",
        "The standard deviation is {} between participants' starting levels, {} between what they "
        "learn in the planned study, {} between sessions and {} between runs. ".format(*spreads)
        + f"These are {source}.",
        "Whoever drops out does so at random, at the same rate in each session, and stays away."
        if results["dropout"]
        else "Everyone comes to every session. --dropout allows for those who leave.",
    ]
    if results["outcome"]["analysis"] == "mixed":
        points.append(
            "A simulated study whose model cannot be fitted counts as finding nothing. The "
            "strata do not affect the outcome."
        )
    if len(results["shares"]) > 2:
        points.append(
            "The first two arms are compared at the strictest of Holm's levels. If other pairs "
            "differ too, power is a little higher."
        )
    return points
