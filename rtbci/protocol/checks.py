"""Checks that the parts of a protocol fit each other, so that no run finds out."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from itertools import product

from rtbci.config.settings import SettingError, check_name
from rtbci.config.yaml_tree import Place
from rtbci.errors import listing, suggest
from rtbci.feedback.targets import direction_in, listed_phases
from rtbci.formulas.amounts import PLAIN
from rtbci.formulas.formula import LEVEL_PREFIX, Formula
from rtbci.formulas.terms import Unit, thresholds_in
from rtbci.protocol.derived_units import unit_in_formulas
from rtbci.protocol.model import (
    MOST_TRIALS,
    OUTCOME,
    PhaseSettings,
    ProtocolFields,
    RunSettings,
    Trial,
)
from rtbci.protocol.sampled import check_sampled_inputs
from rtbci.protocol.training import learners
from rtbci.protocol.trials import fill_in, occurs, variants
from rtbci.signals.base import SignalSettings, describe_parts, describe_signal, filters_of
from rtbci.units import LONGEST_SECONDS

MOST_SIGNALS = 256
MOST_RUNS = 99
MOST_PHASES = 50_000  # in all runs together, and in all variants of all trials

# These are taken in signals.tsv and summary.json, and in events.tsv.
_RESERVED_SIGNALS = (
    "time",
    "phase",
    "complete",
    "gaps",
    "timing",
    "format",
    "run",
    "rejected",
    "feedback",
)
_RESERVED_VALUES = ("onset", "duration", "trial_type", "sample", "trial")


def check_protocol(protocol: ProtocolFields) -> None:
    """Raise SettingError at the first thing that does not fit."""
    _check_inputs(protocol)
    if sum(_size(trial) for trial in protocol.trials.values()) > MOST_PHASES:
        message = f"`vary` makes more than {MOST_PHASES:,} phases and stimuli. Vary less."
        raise SettingError(("trials",), message)
    for name, trial in protocol.trials.items():
        _check_trial(("trials", name), trial)
    _check_signals(protocol)
    check_sampled_inputs(protocol)
    columns, phases = protocol.columns(), longest_phases(protocol.trials.values())
    for name, feedback in protocol.feedback.items():
        for place, column in feedback.drivers().items():
            expect(("feedback", name, *place), column, columns, "signal")
        if feedback.reward and feedback.reward.when:
            place = ("feedback", name, "reward", "when")
            check_formula(place, feedback.reward.when, protocol, [name])
        for place, phase in listed_phases(feedback).items():
            expect(("feedback", name, *place), phase, phases, "phase")
    _check_runs(protocol)
    _check_asked(protocol)


def _check_inputs(protocol: ProtocolFields) -> None:
    if len(protocol.inputs_of_kind("eeg")) > 1:
        raise SettingError(
            ("inputs",),
            "several inputs are of kind eeg, and only one can drive the ticks. Declare just one.",
        )
    if protocol.has_eeg:
        return
    if not protocol.roi_inputs:
        raise SettingError(("inputs",), "there is no input of kind eeg or roi. Declare one.")
    for name in protocol.sampled_inputs:
        message = "this is recorded only beside EEG. Add an input of kind eeg, or remove it."
        raise SettingError(("inputs", name), message)
    if protocol.artefacts:
        message = (
            "these limits judge EEG, and there is none. Remove them. Head motion is limited by "
            "the rig's `motion_limit`."
        )
        raise SettingError(("artefacts",), message)


def longest_phases(trials: Iterable[Trial]) -> dict[str, float]:
    """Return each phase's name, with the most seconds that it can last."""
    longest: dict[str, float] = {}
    for trial in trials:
        for values, phase in product(variants(trial), trial.phases):
            if occurs(phase.when, values):
                name = fill_in(phase.name, values)
                longest[name] = max(longest.get(name, 0.0), phase.duration.high)
    return longest


def phases_with_feedback(trial: Trial) -> list[str]:
    """Return the names of a trial's phases that show the feedback."""
    shown = [phase for phase in trial.phases if any(show.feedback for show in phase.show)]
    names = (fill_in(phase.name, values) for values, phase in product(variants(trial), shown))
    return list(dict.fromkeys(names))


def signals_behind(protocol: ProtocolFields, columns: Iterable[str]) -> set[str]:
    """Return the signals that make these columns, and all that those read."""
    order, owners = signal_order(protocol), protocol.columns()
    needed = {owners[column] for column in columns}
    for name in reversed(order):
        if name in needed:
            needed.update(order[name])
    return needed


def columns_around_feedback(protocol: ProtocolFields) -> list[str]:
    """Return the columns that move with a feedback: its signals, their sources, and their uses."""
    axes = (axis for each in protocol.feedback.values() for axis in each.axes().values())
    found = signals_behind(protocol, (axis.signal for axis in axes))
    for name, reads in signal_order(protocol).items():
        if found.intersection(reads):
            found.add(name)
    return [column for column, signal in protocol.columns().items() if signal in found]


def signal_order(protocol: ProtocolFields) -> dict[str, list[str]]:
    """Return each signal with those it reads, each after all that it reads."""
    columns = protocol.columns()
    reads = {
        name: [
            *map(columns.__getitem__, settings.needs().columns()),
            *filters_of(settings).values(),
        ]
        for name, settings in protocol.signals.items()
    }
    try:
        return {name: reads[name] for name in TopologicalSorter(reads).static_order()}
    except CycleError as error:
        cycle = error.args[1]
        message = f"signals read each other in a circle ({' → '.join(cycle)}). Break it."
        raise SettingError(("signals", cycle[0]), message) from error


def expect(place: Place, name: str, known: Collection[str], what: str) -> None:
    if name not in known:
        raise SettingError(place, f"there is no {what} '{name[:80]}'. {suggest(name, known)}")


@contextmanager
def at_place(*place: str | int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise SettingError(place, str(error)) from error


def check_formula(
    place: Place, formula: Formula, protocol: ProtocolFields, shown: Sequence[str | None] = ()
) -> None:
    """Check a formula's names and units. `shown` has the feedbacks whose levels it may read."""
    described = protocol.described_columns()
    for name in formula.names:
        if name.startswith("$"):
            raise SettingError(place, f"there is no parameter {name[:80]}. Add it to `parameters`.")
    for column in formula.columns:
        hyphenated = [each for each in described if each.startswith(f"{column}-")]
        if hyphenated and column not in described:
            raise SettingError(
                place,
                "in a formula, a hyphen is a minus, so this name needs backticks. Write "
                f"`{hyphenated[0]}`.",
            )
        if column in protocol.parameters and column not in described:
            raise SettingError(place, f"'{column}' is a parameter. Write ${column}.")
        expect(place, column, described, "signal")
    for level, feedback in product(formula.levels, shown):
        if feedback is None:
            message = f"a run without feedback has no feedback.{level}. Use a signal instead."
            raise SettingError(place, message)
        expect(place, level, protocol.feedback[feedback].own_level_names(), "feedback level")
    units: dict[str, Unit] = {LEVEL_PREFIX + level: PLAIN for level in formula.levels}
    units |= {name: unit_in_formulas(described[name]) for name in formula.columns}
    with at_place(*place):
        formula.unit(units)
    for name, threshold in thresholds_in(formula.term):
        # A condition may be meant to hold always or never, so only a likely slip is refused.
        if name not in described or not described[name].is_dimensionless or abs(threshold) < 5:
            continue
        lacks_percent = abs(threshold) < 100 and not why_out_of_reach(
            protocol, name, threshold / 100
        )
        if lacks_percent and (cause := why_out_of_reach(protocol, name, threshold)):
            raise SettingError(place, f"{cause} Correct the number or its unit.")


def why_out_of_reach(protocol: ProtocolFields, column: str, value: float) -> str:
    """Return a sentence if a column cannot take this value, as when a % was left out."""
    about = protocol.described_columns()[column]
    low, high = about.limits
    for limit, side, sign in ((low, "below", -1), (high, "above", 1)):
        if limit is not None and sign * (value - limit) > 0:
            percent = f" (which is {100 * value:g} %)" if about.is_dimensionless else ""
            return f"{column} is never {side} {limit:g}, so it cannot reach {value:g}{percent}."
    return ""


def _combinations(trial: Trial) -> int:
    return math.prod(len(values) for values in trial.vary.values())


def _size(trial: Trial) -> int:
    return _combinations(trial) * sum(1 + len(phase.show) for phase in trial.phases)


def _check_trial(place: Place, trial: Trial) -> None:
    for name in trial.vary:
        if name in _RESERVED_VALUES:
            raise SettingError(
                (*place, "vary", name),
                "events.tsv already has a column of this name. Choose another.",
            )
    for index, phase in enumerate(trial.phases):
        _check_phase((*place, "phases", index), phase, trial)
    if any(phase.when for phase in trial.phases):
        for values in variants(trial):
            if not any(occurs(phase.when, values) for phase in trial.phases):
                message = (
                    f"the trial with {listing(values.values())} has no phase. Change a `when`."
                )
                raise SettingError((*place, "phases"), message)


def _check_phase(place: Place, phase: PhaseSettings, trial: Trial) -> None:
    for values in variants(trial):
        with at_place(*place, "name"):
            check_name(fill_in(phase.name, values))
        for index, show in enumerate(phase.show):
            with at_place(*place, "show", index):
                fill_in(show.content, values)
    for index, show in enumerate(phase.show):
        if show.at >= phase.duration.low:
            message = f"the phase may be over after {phase.duration.low:g} s. Show this sooner."
            raise SettingError((*place, "show", index, "at"), message)
        _check_when((*place, "show", index, "when"), show.when, trial)
    _check_when((*place, "when"), phase.when, trial)


def _check_when(place: Place, when: Mapping[str, Sequence[str]], trial: Trial) -> None:
    for name, allowed in when.items():
        if name == OUTCOME and name not in trial.vary:
            if not any(phase.until for phase in trial.phases):
                raise SettingError(
                    (*place, name),
                    "an outcome comes from `until`, and no phase of the trial has that. Add it to "
                    "an earlier phase.",
                )
            continue  # `rule_checks` knows the outcomes
        expect((*place, name), name, trial.vary, "varied value")
        for value in allowed:
            expect((*place, name), value, trial.vary[name], name)


def _check_signals(protocol: ProtocolFields) -> None:
    if len(protocol.signals) > MOST_SIGNALS:
        raise SettingError(("signals",), f"there are more than {MOST_SIGNALS}. Remove some.")
    columns, phases = protocol.columns(), longest_phases(protocol.trials.values())
    lengths = (sum(p.duration.high for p in trial.phases) for trial in protocol.trials.values())
    longest_trial = max(lengths, default=0.0)
    for name, settings in protocol.signals.items():
        if name in _RESERVED_SIGNALS:
            raise SettingError(
                ("signals", name),
                "signals.tsv or summary.json already uses this name. Choose another.",
            )
        _check_description(("signals", name, "kind"), settings)
        needs = settings.needs()
        roi = protocol.roi_inputs.get(protocol.input_of(name))
        for needed, known, what in (
            (needs.signals, columns, "signal"),
            (needs.phases, phases, "phase"),
            (needs.rois, roi.channels if roi else (), "ROI"),
        ):
            for place, target in needed.items():
                expect(("signals", name, *place), target, known, what)
        for place, seconds in needs.seconds.items():
            if (longest := phases[needs.phases[place]]) < seconds:
                message = (
                    f"this phase lasts {longest:g} s, and {seconds:g} s are needed. Trim less."
                )
                raise SettingError(("signals", name, *place), message)
        for place, seconds in needs.reach.items():
            if seconds > longest_trial:
                message = (
                    f"a whole trial lasts {longest_trial:g} s, so this would reach into the next "
                    "trial. End it sooner."
                )
                raise SettingError(("signals", name, *place), message)
    filters = [n for n, each in protocol.signals.items() if describe_signal(each).is_spatial_filter]
    for name, settings in protocol.signals.items():
        for place, target in filters_of(settings).items():
            expect(("signals", name, *place), target, filters, "spatial filter")
        for place, formula in settings.needs().formulas.items():
            if formula.levels:
                message = (
                    "the feedback is computed after the signals, so a signal cannot read it. Use "
                    "a signal instead."
                )
                raise SettingError(("signals", name, *place), message)
            check_formula(("signals", name, *place), formula, protocol)
    signal_order(protocol)


def _check_description(place: Place, settings: SignalSettings) -> None:
    """A plug-in's faulty description would otherwise show only in the console or the report."""
    try:
        description, columns = describe_signal(settings), describe_parts(settings)
        chances = {each.chance for each in columns.values() if each.chance is not None}
        if unknown := sorted({*description.parts, *chances} - set(columns)):
            raise ValueError(f"it describes parts that it does not have ({listing(unknown)})")
        if description.measures and not description.read_results:
            raise ValueError("it has `measures`, but no `read_results`")
    except Exception as error:  # another package's code can fail in any way
        message = f"'{settings.kind}' cannot describe itself: {error}. Repair its package."
        raise SettingError(place, message) from error


def placed_runs(protocol: ProtocolFields) -> Iterator[tuple[Place, RunSettings]]:
    for index, entry in enumerate(protocol.runs):
        if isinstance(entry, RunSettings):
            yield ("runs", index), entry
        else:
            for inner, run in enumerate(entry.counterbalance):
                yield ("runs", index, "counterbalance", inner), run


def _check_feedback(place: Place, name: str, trial: Trial, protocol: ProtocolFields) -> None:
    expect(place, name, protocol.feedback, "feedback")
    if not any(show.feedback for phase in trial.phases for show in phase.show):
        raise SettingError(place, "no phase of the trial shows it. Add `feedback` to a `show`.")
    shown = phases_with_feedback(trial)
    for axis in protocol.feedback[name].axes().values():
        if not any(direction_in(axis, phase) for phase in shown):
            raise SettingError(
                place,
                f"it would never move: this run shows it in {listing(shown)}, where "
                f"{axis.signal} has no target. Add that to its `target`.",
            )
    phases = longest_phases([trial])
    for signal in sorted(signals_behind(protocol, protocol.feedback[name].drivers().values())):
        needed = protocol.signals[signal].needs().phases.values()
        is_filter = describe_signal(protocol.signals[signal]).is_spatial_filter  # only learns there
        if needed and not is_filter and not phases.keys() & needed:
            raise SettingError(
                place,
                f"it would never move: '{signal}' starts anew in each run, and this run has no "
                f"phase {listing(dict.fromkeys(needed))}. Add that to the trial.",
            )


def _check_runs(protocol: ProtocolFields) -> None:
    names: set[str] = set()
    phases = 0
    for place, run in placed_runs(protocol):
        for name in run.names():
            if name.casefold() in names:
                raise SettingError((*place, "name"), f"another run is called {name}. Rename one.")
            names.add(name.casefold())
        expect((*place, "trial"), run.trial, protocol.trials, "trial")
        trial = protocol.trials[run.trial]
        if run.feedback is not None:
            _check_feedback((*place, "feedback"), run.feedback, trial, protocol)
        count = run.repeat * _combinations(trial)
        if run.split > count:
            raise SettingError(
                (*place, "split"),
                f"there are only {count} trials, too few for {run.split} runs. Lower `split`.",
            )
        phases += count * len(trial.phases)
        count = math.ceil(count / run.split)
        seconds = count * sum(phase.duration.high for phase in trial.phases)
        for amount, limit, what in (
            (count, MOST_TRIALS, "trials in a run"),
            (seconds, LONGEST_SECONDS, "seconds in a run"),
            (phases, MOST_PHASES, "phases in all"),
            (len(names), MOST_RUNS, "runs"),
        ):
            if amount > limit:
                raise SettingError(place, f"this makes more than {limit:,.0f} {what}. Use fewer.")
        for name in run.train or ():
            _check_training((*place, "train"), name, run, protocol)


def _check_asked(protocol: ProtocolFields) -> None:
    asked = [(place, run.ask) for place, run in placed_runs(protocol)]
    for place, names in (*asked, ((), protocol.ask)):
        for name in names or ():
            if not protocol.questions:
                raise SettingError((*place, "ask"), "there are no questions. Add `questions`.")
            expect((*place, "ask"), name, protocol.questions, "question")


def _check_training(place: Place, name: str, run: RunSettings, protocol: ProtocolFields) -> None:
    expect(place, name, learners(protocol), "decoder")
    trial = protocol.trials[run.trial]
    once = [(fill_in(p.name, v), p.duration.low) for v, p in product(variants(trial), trial.phases)]
    if shortage := learners(protocol)[name].shortage_in(once * (run.repeat // run.split)):
        raise SettingError(place, f"in this run, {shortage}. Raise `repeat`, or add the phase.")
