"""Outcomes, outputs and parameters, in words and with their numbers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from rtbci.messages import Json
from rtbci.protocol.parameters import as_data
from rtbci.results.hits import Hits
from rtbci.results.parameters import Step, history_of, shown
from rtbci.results.runs import JudgedRun, definition_of
from rtbci.results.verdict import Finding, stated
from rtbci.wording import counted, joined, p_text, percent

ENDINGS = {
    "for": "its time was up",
    "phase": "the phase ended",
    "veto": "a veto",
    "no_value": "no value",
    "stop": "a pause or the run's end",
}
MOST_VALUES_LISTED = 6
_OF_CHANGE = ("baseline", "transfer")


def on_hits(hits: Hits, is_muscle: bool) -> Finding:
    others = (f"{name} {n}" for name, n in hits.counts.items() if name not in hits.successes)
    result = (
        f"{' or '.join(hits.successes)} in {hits.count} of {counted(hits.trials, 'trial')} "
        f"({percent(hits.rate)})"
    )
    detail = f"The other outcomes of {joined(hits.phases)}: {joined(others)}."
    lost = f" The signals mostly had no value in {counted(hits.neutral, 'trial')}."
    lost = lost if hits.neutral else ""
    numbers: Json = {"successes": hits.successes, "outcomes": hits.counts, "value": hits.rate}
    numbers |= {"trials": hits.trials, "neutral_trials": hits.neutral}
    numbers |= {"chance": hits.chance, "bound": hits.bound, "p": hits.p_value}
    if hits.chance is None:
        headline = (
            f"The outcome was {result}. There is no chance level, as {hits.untested}, so this "
            f"does not show skill.{lost}"
        )
        return stated("hits", headline, detail, None, numbers)
    chance = f"Chance is {percent(hits.chance)}"
    if hits.p_value is None:
        headline = f"The outcome was {result}. {chance}, but {hits.untested}.{lost}"
        return stated("hits", headline, detail, None, numbers)
    is_doubted = bool(hits.is_clear and is_muscle)
    verdict = "beat chance" if hits.is_clear else "did not clearly beat chance"
    headline = (
        f"The hit rate {verdict}{', but that may be muscle' if is_doubted else ''}: {result}. "
        f"{chance} ({p_text(hits.p_value)}).{lost}"
    )
    return stated("hits", headline, detail, None if is_doubted else hits.is_clear, numbers)


def on_rules(runs: Sequence[JudgedRun]) -> Iterator[Finding]:
    """Yield what happened. None of it is tested, so none of it is a claim."""
    if any(r.decisions.is_withheld and (r.has_open_phases or r.outputs) for r in runs):
        text = (
            "Outcomes, outputs and staircases are withheld, as the study was blinded. After "
            "unblinding, new reports and exports have them."
        )
        yield Finding("withheld", text)
    visible = [run for run in runs if not run.decisions.is_withheld]
    for name in dict.fromkeys(name for run in visible for name in run.outputs):
        yield _output(name, [run for run in visible if name in run.outputs])
    steps = list(history_of(runs))
    for name in dict.fromkeys(step.name for step in steps):
        if finding := _parameter(runs, [step for step in steps if step.name == name]):
            yield finding
    for text in dict.fromkeys(text for run in runs for text in run.decisions.warnings):
        yield Finding("parameter", text)
    yield from _unlike_signals([run for run in runs if run.is_answering or run.role in _OF_CHANGE])


def activations(run: JudgedRun, name: str) -> list[dict[str, Any]]:
    return [row for row in run.decisions.activations if row["output"] == name]


def _output(name: str, runs: Sequence[JudgedRun]) -> Finding:
    rows = [row for run in runs for row in activations(run, name)]
    endings = Counter(row["ended_by"] for row in rows)
    seconds = sum((row["duration"] for row in rows), 0.0)
    phases = sum(
        event["trial_type"] in run.protocol.outputs[name].phases
        for run in runs
        for event in run.run.events
    )
    at_dose = sum(name in run.decisions.at_dose for run in runs)
    numbers = {"output": name, "activations": len(rows), "seconds": seconds, "phases": phases}
    numbers |= {"ended_by": {key: endings[key] for key in ENDINGS}, "runs_at_dose": at_dose}
    allowed = "could allow it" if runs[0].protocol.outputs[name].outcome else "allowed it"
    during = f"in {counted(phases, 'phase')} that {allowed}"
    if not rows:
        return Finding("output", f"The output {name} never came on, {during}.", None, numbers)
    causes = joined(f"{text} ({endings[key]})" for key, text in ENDINGS.items() if endings[key])
    headline = (
        f"The output {name} came on {_times(len(rows))} {during}, for {seconds:.1f} s "
        f"in all. What ended it: {causes}."
    )
    if at_dose:
        where = f" in {counted(at_dose, 'run')}" if len(runs) > 1 else ""
        headline += f" It reached its dose{where}, the most that the protocol allows."
    detail = "A signal also passes a threshold by chance, so this does not show skill."
    if sham := sum(run.decisions.is_sham for run in runs):
        detail = f"It followed the sham feedback in {counted(sham, 'run')}."
    return stated("output", headline, detail, None, numbers)


def _parameter(runs: Sequence[JudgedRun], steps: Sequence[Step]) -> Finding | None:
    name, first, last = steps[0].name, shown(runs, steps[0]), shown(runs, steps[-1])
    causes = Counter(step.cause for step in steps)
    if causes.keys() == {"start"} or runs[steps[-1].run].protocol.parameters[name].by:
        return None
    measured = [shown(runs, step) for step in steps if step.cause == "measure"]
    parts = {
        f"measured as {_listed(measured)}": measured,
        f"moved by its staircase {_times(causes['staircase'])}": causes["staircase"],
        f"changed by the operator {_times(causes['operator'])}": causes["operator"],
        f"given another value between runs {_times(causes['set'])}": causes["set"],
    }
    text = f"The parameter {name} was {joined(part for part, count in parts.items() if count)}"
    text += "." if causes.keys() == {"start", "measure"} else f", from {first} to {last}."
    numbers = {"parameter": name, "first": as_data(steps[0].value)}
    changes = {cause: count for cause, count in causes.items() if cause != "start"}
    return Finding(
        "parameter", text, None, numbers | {"last": as_data(steps[-1].value), "changes": changes}
    )


def _times(count: int) -> str:
    return "once" if count == 1 else counted(count, "time")


def _listed(values: Sequence[str]) -> str:
    if len(values) <= MOST_VALUES_LISTED:
        return joined(values)
    return f"{values[0]} at first and {values[-1]} at last, in {len(values)} runs"


def _unlike_signals(runs: Sequence[JudgedRun]) -> Iterator[Finding]:
    """Name the parameters that make one signal into two, such as a band or a site."""
    values: dict[str, dict[object, str]] = {}
    users: dict[str, set[str]] = {}
    for protocol in (run.protocol for run in runs):
        for name, parameter in protocol.parameters.items():
            for signal in (p[1] for p in protocol.places_of(name) if p[0] == "signals"):
                users.setdefault(name, set()).add(str(signal))
                if not parameter.staircase:
                    value = protocol.values[name]
                    values.setdefault(name, {})[repr(as_data(value))] = parameter.shown(value)
    for name, own in values.items():
        signals = [s for s in sorted(users[name]) if len(own) > 1 and _varies(runs, s)]
        if signals:
            text = (
                f"The parameter {name} was {_listed([*own.values()])} in different runs, which "
                f"changes {joined(signals)}. Trends and tests of feedback signals use only runs "
                "that agree in it."
            )
            yield Finding("unlike_runs", text, None, {"parameter": name, "signals": signals})


def _varies(runs: Sequence[JudgedRun], signal: str) -> bool:
    protocols = (run.protocol for run in runs if signal in run.protocol.signals)
    return len({definition_of(protocol, signal) for protocol in protocols}) > 1
