"""Checks the parts of a protocol that decide: outcomes, outputs, and parameters that change."""

from collections.abc import Iterator, Mapping, Sequence

from rtbci.config.settings import SettingError
from rtbci.config.yaml_tree import Place, place_text
from rtbci.feedback.base import describe_feedback
from rtbci.formulas.amounts import PLAIN, Dimension
from rtbci.formulas.formula import parse_condition
from rtbci.protocol.baselines import baseline_runs, beneath, check_baselines
from rtbci.protocol.checks import (
    at_place,
    check_formula,
    expect,
    longest_phases,
    placed_runs,
)
from rtbci.protocol.derived_units import unit_in_formulas
from rtbci.protocol.model import OUTCOME, TIMEOUT, PhaseSettings, ProtocolFields, Trial
from rtbci.protocol.outputs import LOWEST_UPDATE_RATE, MOST_OUTPUTS
from rtbci.protocol.trials import conditions_of, fill_in, variants
from rtbci.signals.base import describe_signal

MOST_OUTCOMES = 16  # of one phase

# These are taken in summary.json.
_RESERVED_SIGNALS = (OUTCOME, "outcomes", "outputs", "parameters", "parameters_after")
# The plan is drawn anew for each run, but the display loads its files once.
_PER_RUN_KEYS = {"duration", "at", "for", "text", "until"}


def check_rules(protocol: ProtocolFields, uses: Mapping[str, Sequence[Place]]) -> None:
    """Raise SettingError at the first fault. `uses` has the places of each parameter."""
    if not protocol.has_rules:
        check_baselines(protocol, uses)
        return
    for name in _RESERVED_SIGNALS:
        if name in protocol.signals:
            raise SettingError(
                ("signals", name),
                "signals.tsv or summary.json already uses this name. Choose another.",
            )
    for name, trial in protocol.trials.items():
        _check_outcomes(("trials", name), trial, protocol)
    _check_outputs(protocol)
    _check_parameters(protocol)
    for name, parameter in protocol.parameters.items():
        for place in uses.get(name, ()) if parameter.is_changing else ():
            _check_changing(name, place, protocol)
    check_baselines(protocol, uses)


def rule_columns(protocol: ProtocolFields) -> list[str]:
    """Return the columns that an outcome, an output or a reward's `when` reads."""
    formulas = [each.reward.when for each in protocol.feedback.values() if each.reward]
    formulas += [
        each for output in protocol.outputs.values() for each in output.formulas().values()
    ]
    for trial in protocol.trials.values():
        for phase in (each for each in trial.phases if each.until):
            formulas += [f for v in variants(trial) for f in conditions_of(phase, v).values()]
    return list(dict.fromkeys(column for each in formulas if each for column in each.columns))


def can_change_in_a_run(protocol: ProtocolFields, place: Place) -> bool:
    """Tell whether the setting at this place follows a parameter that changes in mid-run."""
    match place:
        case ("signals", str(name), key, *_):
            # A baseline from an earlier run would no longer fit what it is compared with.
            is_scored = any(name in beneath(protocol, each) for each in baseline_runs(protocol))
            return key in describe_signal(protocol.signals[name]).live_keys and not is_scored
        case ("trials", _, "phases", _, "until", *_) | ("feedback" | "outputs", *_):
            return True
    return False


def _names_a_video(place: Place, protocol: ProtocolFields) -> bool:
    """The window decodes its videos when it opens."""
    feedback = protocol.feedback.get(str(place[1])) if place[0] == "feedback" else None
    video = describe_feedback(feedback).video if feedback else None
    return video is not None and place[2:] == (video.key,)


def _check_changing(name: str, place: Place, protocol: ProtocolFields) -> None:
    is_per_run = place[0] == "trials" and not _PER_RUN_KEYS.isdisjoint(place[2:])
    can_change = is_per_run or place[0] in ("signals", "feedback", "outputs", "artefacts")
    if not can_change or _names_a_video(place, protocol):
        raise SettingError(
            place,
            f"this is fixed when the session begins, and ${name} can change later. Use a "
            "parameter without `live`, `measure` or `staircase`.",
        )
    if protocol.parameters[name].staircase and not can_change_in_a_run(protocol, place):
        raise SettingError(
            place,
            f"this is fixed when a run begins, and ${name} changes after each trial. Use it in a "
            "feedback, a formula, a gain, an `until` or an output.",
        )


def _check_outcomes(place: Place, trial: Trial, protocol: ProtocolFields) -> None:
    if OUTCOME in trial.vary:
        raise SettingError(
            (*place, "vary", OUTCOME),
            "events.tsv already has a column of this name. Choose another.",
        )
    runs = [run for _, run in placed_runs(protocol) if run.trial == place[-1]]
    known: list[str] = []
    for index, phase in enumerate(trial.phases):
        here = (*place, "phases", index)
        for where, outcomes in _awaited_outcomes(here, phase):
            if not known:
                raise SettingError(
                    where,
                    "an outcome comes from `until`, and no earlier phase of the trial has that. "
                    "Add it to one.",
                )
            for outcome in outcomes:
                expect(where, outcome, known, OUTCOME)
        if not phase.until:
            continue
        _check_open_phase((*here, "until"), phase, protocol)
        known += [*phase.until, TIMEOUT]
        for outcome, text in phase.until.items():
            where = (*here, "until", outcome)
            for values in variants(trial) if "$" in text else [{}]:
                with at_place(*where):
                    condition = parse_condition(fill_in(text, values))
                check_formula(where, condition, protocol, [run.feedback for run in runs])


def _awaited_outcomes(place: Place, phase: PhaseSettings) -> Iterator[tuple[Place, Sequence[str]]]:
    shows = (((*place, "show", index), show.when) for index, show in enumerate(phase.show))
    for where, when in ((place, phase.when), *shows):
        if OUTCOME in when:
            yield (*where, "when", OUTCOME), when[OUTCOME]


def _check_open_phase(place: Place, phase: PhaseSettings, protocol: ProtocolFields) -> None:
    if protocol.roi_inputs:
        raise SettingError(
            place, "a scanner paces this protocol, so its phases cannot end early. Remove this."
        )
    if TIMEOUT in phase.until:
        message = (
            "this already names the outcome of a phase that lasts its whole `duration`. Choose "
            "another name."
        )
        raise SettingError((*place, TIMEOUT), message)
    if len(phase.until) > MOST_OUTCOMES:
        raise SettingError(place, f"there are more than {MOST_OUTCOMES} outcomes. Use fewer.")


def _check_outputs(protocol: ProtocolFields) -> None:
    if len(protocol.outputs) > MOST_OUTPUTS:
        raise SettingError(("outputs",), f"there are more than {MOST_OUTPUTS}. Use fewer.")
    if protocol.outputs and protocol.update_rate < LOWEST_UPDATE_RATE:
        raise SettingError(
            ("update_rate",),
            "outputs are switched only at ticks, so at this rate a device could not be stopped in "
            f"time. Use {LOWEST_UPDATE_RATE:g} Hz or more.",
        )
    phases = longest_phases(protocol.trials.values())
    for name, output in protocol.outputs.items():
        place = ("outputs", name)
        for phase in output.phases:
            expect((*place, "phases"), phase, phases, "phase")
            if output.outcome:
                _check_follows_outcomes((*place, OUTCOME), phase, output.outcome, protocol)
        if output.hold >= (longest := max(phases[phase] for phase in output.phases)):
            message = (
                f"the output would never start, as its phases last only {longest:g} s. Shorten "
                "`hold`."
            )
            raise SettingError((*place, "hold"), message)
        shown = [
            run.feedback
            for _, run in placed_runs(protocol)
            if run.feedback and longest_phases([protocol.trials[run.trial]]).keys() & output.phases
        ]
        for key, formula in output.formulas().items():
            check_formula((*place, key), formula, protocol, shown or [None])


def _check_follows_outcomes(
    place: Place, name: str, outcomes: Sequence[str], protocol: ProtocolFields
) -> None:
    earlier: list[str] = []
    for trial in protocol.trials.values():
        for index, phase in enumerate(trial.phases):
            if any(fill_in(phase.name, values) == name for values in variants(trial)):
                ended = (each for each in trial.phases[:index] if each.until)
                earlier += [outcome for each in ended for outcome in (*each.until, TIMEOUT)]
    if not earlier:
        raise SettingError(
            place,
            f"an outcome comes from `until`, and no phase before '{name}' has that. Under "
            "`phases`, name only phases that follow the one with `until`.",
        )
    for outcome in outcomes:
        expect(place, outcome, dict.fromkeys(earlier), OUTCOME)


def cut_short_warnings(protocol: ProtocolFields) -> list[str]:
    """Return a warning for each output whose condition also ends the phase that it needs."""
    endings = [
        (fill_in(phase.name, values), outcome, "".join(condition.text.split()))
        for trial in protocol.trials.values()
        for phase in trial.phases
        for values in (variants(trial) if phase.until else ())
        for outcome, condition in conditions_of(phase, values).items()
    ]
    warnings = {
        name: f"outputs.{name}: its `when` also ends the phase {phase}, and an output ends with "
        f"its phase, so it is on for a moment at most. Put `outcome: {outcome}` in place of "
        "`when`, and name the next phase under `phases`."
        for name, output in protocol.outputs.items()
        for phase, outcome, condition in endings
        if output.when and phase in output.phases and condition == "".join(output.when.text.split())
    }
    return list(warnings.values())


def _check_parameters(protocol: ProtocolFields) -> None:
    runs = {run.name: run for _, run in placed_runs(protocol)}
    for name, parameter in protocol.parameters.items():
        if staircase := parameter.staircase:
            for key, outcomes in (("up", staircase.up), ("down", staircase.down)):
                for outcome in outcomes:
                    place = ("parameters", name, "staircase", key)
                    expect(place, outcome, protocol.outcomes, OUTCOME)
        if measure := parameter.measure:
            where: Place = ("parameters", name, "measure")
            expect((*where, "run"), measure.run, runs, "run")
            phases = longest_phases([protocol.trials[runs[measure.run].trial]])
            needs = measure.needs()
            for key_path, phase in needs.phases.items():
                expect((*where, *key_path), phase, phases, f"phase in run {measure.run} called")
            for key_path, column in needs.signals.items():
                expect((*where, *key_path), column, protocol.columns(), "signal")
                unit = unit_in_formulas(protocol.described_columns()[column])
                if isinstance(unit, Dimension) and parameter.dimension not in (PLAIN, unit):
                    message = (
                        f"{column} is {unit.words}, and the default is not. Write it in that unit."
                    )
                    raise SettingError(("parameters", name, "default"), message)
            for key_path, seconds in needs.seconds.items():
                if (longest := phases[needs.phases[key_path]]) < seconds:
                    message = f"this phase lasts {longest:g} s, and {seconds:g} s are needed."
                    raise SettingError((*where, *key_path), f"{message} Lengthen it.")


def why_not_in_a_run(protocol: ProtocolFields, places: Sequence[Place]) -> str:
    """Return the first of a parameter's places that is fixed during a run, or nothing."""
    fixed = [place for place in places if not can_change_in_a_run(protocol, place)]
    return place_text("", fixed[0]).removeprefix(": ") if fixed else ""
