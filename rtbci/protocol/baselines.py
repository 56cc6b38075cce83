"""Baselines from an earlier run: which runs need them, and what makes one out of date."""

import json
from collections.abc import Mapping, Sequence

from rtbci.config.settings import SettingError
from rtbci.config.yaml_tree import Place
from rtbci.messages import Json
from rtbci.protocol.checks import expect, longest_phases, placed_runs, signals_behind
from rtbci.protocol.model import ProtocolFields, RunSettings
from rtbci.protocol.roles import roles_of
from rtbci.protocol.trials import conditions_of, variants

Uses = Mapping[str, Sequence[Place]]  # where each parameter stands


def baseline_runs(protocol: ProtocolFields) -> dict[str, str]:
    """Return each signal that is scored against an earlier run, with that run."""
    return {
        name: earlier.run
        for name, settings in protocol.signals.items()
        for earlier in settings.needs().earlier.values()
    }


def beneath(protocol: ProtocolFields, name: str) -> set[str]:
    """Return a signal with all that it reads."""
    return signals_behind(protocol, [c for c, own in protocol.columns().items() if own == name])


def definition(protocol: ProtocolFields, name: str) -> Json:
    """Return the settings that a baseline depends on, less defaults, which releases add to."""
    signals = {
        each: protocol.signals[each].model_dump(
            mode="json", exclude_defaults=True, exclude={"title", "unit"}
        )
        for each in sorted(beneath(protocol, name))
    }
    plain: Json = json.loads(json.dumps({"signals": signals, "reference": protocol.reference}))
    return plain


def signals_fed_back(protocol: ProtocolFields, run_name: str) -> set[str]:
    """Return the signals without which a run's feedback, outcomes or outputs would stand still."""
    if (run := protocol.run_settings(run_name)).feedback is None:
        return set()
    feedback, trial = protocol.feedback[run.feedback], protocol.trials[run.trial]
    formulas = [feedback.reward.when] if feedback.reward and feedback.reward.when else []
    for phase in (each for each in trial.phases if each.until):
        formulas += [f for values in variants(trial) for f in conditions_of(phase, values).values()]
    for output in protocol.outputs.values():
        if longest_phases([trial]).keys() & output.phases:
            formulas += output.formulas().values()
    columns = [column for each in formulas for column in each.columns]
    return signals_behind(protocol, [*feedback.drivers().values(), *columns])


def baselines_needed(protocol: ProtocolFields, run_name: str) -> list[str]:
    """Return the signals whose baselines a run needs, for its feedback or to be judged by."""
    if not (baselines := baseline_runs(protocol)):
        return []
    used = signals_fed_back(protocol, run_name)
    for name in (each for each, run in baselines.items() if run == run_name):
        used |= beneath(protocol, name) - {name}
    if roles_of(protocol)[run_name] == "transfer":
        steps, driven = _steps(protocol), signals_behind(protocol, protocol.driver_columns())
        used |= {n for n in driven & baselines.keys() if steps[baselines[n]] < steps[run_name]}
    return [name for name in baselines if name in used]


def change_beneath(protocol: ProtocolFields, uses: Uses, name: str, run: RunSettings) -> str:
    """Say what a run does that puts a signal's baseline out of date. Empty if it does nothing."""
    signals = beneath(protocol, name)
    for trained in signals.intersection(run.train or ()):
        return f"trains '{trained}'"
    for key, parameter in protocol.parameters.items():
        is_beneath = any(p[0] == "signals" and p[1] in signals for p in uses.get(key, ()))
        if is_beneath and parameter.measure and parameter.measure.run == run.name:
            return f"measures {key}"
    return ""


def check_baselines(protocol: ProtocolFields, uses: Uses) -> None:
    """Raise SettingError at the first baseline that some run would lack."""
    for name, settings in protocol.signals.items():
        for key_path, earlier in settings.needs().earlier.items():
            place = ("signals", name, *key_path)
            expect((*place, "run"), earlier.run, _steps(protocol), "run")
            phases = longest_phases([protocol.trials[protocol.run_settings(earlier.run).trial]])
            expect((*place, "phase"), earlier.phase, phases, f"phase in run {earlier.run} called")
            if (seconds := phases[earlier.phase]) < earlier.seconds:
                message = f"this phase lasts {seconds:g} s, and {earlier.seconds:g} s are needed."
                raise SettingError((*place, "phase"), f"{message} Lengthen it, or trim less.")
    for name, settings in protocol.signals.items():
        for key_path, earlier in settings.needs().earlier.items():
            _check_order(("signals", name, *key_path, "run"), protocol, uses, name, earlier.run)


def _check_order(place: Place, protocol: ProtocolFields, uses: Uses, name: str, taken: str) -> None:
    steps = _steps(protocol)
    for _, run in placed_runs(protocol):
        if name not in baselines_needed(protocol, last := run.names()[-1]):
            continue
        if steps[last] <= steps[taken]:
            raise SettingError(
                place,
                f"run {run.name} needs '{name}', which has no value until run {taken} is over. "
                "Take the baseline in a run before it.",
            )
        for _, other in placed_runs(protocol):
            is_between = steps[taken] <= steps[other.names()[0]] <= steps[last]
            is_last = other is run and run.split == 1
            change = is_between and not is_last and change_beneath(protocol, uses, name, other)
            if change:
                raise SettingError(
                    place,
                    f"run {other.name} {change}, which '{name}' depends on, so run {run.name} "
                    f"would have an outdated baseline. Take the baseline after run {other.name}.",
                )


def _steps(protocol: ProtocolFields) -> dict[str, int]:
    """Return each run's place in the session. Counterbalanced runs share one."""
    steps = enumerate(protocol.run_steps())
    return {name: place for place, step in steps for run in step for name in run.names()}
