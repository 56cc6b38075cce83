"""The course of a participant's parameters, and which of them keep runs from being compared."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from rtbci.protocol.load import Protocol
from rtbci.protocol.parameters import Value, as_data
from rtbci.protocol.trials import conditions_of
from rtbci.results.runs import JudgedRun


class Step(NamedTuple):
    """A parameter's value from some moment on."""

    run: int  # its place among the runs
    tick: int  # the last with the value before; 0 for the value at a run's start
    name: str
    value: Value
    cause: str  # operator, staircase or measure; `set` between runs; `start` if it is no change


def history_of(runs: Sequence[JudgedRun]) -> Iterator[Step]:
    """Yield each run's values at its start, and then its changes."""
    latest: dict[str, Value] = {}
    for index, run in enumerate(runs):
        for name, value in run.protocol.values.items():
            parameter, before = run.protocol.parameters[name], latest.get(name)
            if run.decisions.is_withheld and parameter.staircase:
                latest.pop(name, None)
                continue
            is_set = before is not None and as_data(before) != as_data(value)
            yield Step(index, 0, name, value, "set" if is_set else "start")
            latest[name] = value
        for each in run.decisions.changes:
            yield Step(index, each.tick, each.name, each.value, each.cause)
            latest[each.name] = each.value


def shown(runs: Sequence[JudgedRun], step: Step) -> str:
    return runs[step.run].protocol.parameters[step.name].shown(step.value)


def signals_behind(protocol: Protocol, columns: Collection[str]) -> set[str]:
    """Return the signals of some columns, and all that those are made from."""
    names = {column.partition(".")[0] for column in columns}
    return names.union(
        *(signals_behind(protocol, protocol.signals[name].needs().columns()) for name in names)
    )


def tuning_of(run: JudgedRun, column: str) -> object:
    """Return the values in a run of the live parameters that a column depends on, such as a gain.

    They leave its direction alone, so its tests pool such runs. Its size cannot be compared.
    """
    signals = signals_behind(run.protocol, [column])
    return _course(run, {("signals", name) for name in signals})


def difficulty_of(run: JudgedRun) -> object:
    """Return all but the staircases that decides how hard a run's trials are."""
    protocol, feedback = run.protocol, run.plan.feedback or ""
    phases = (phase for phase in run.plan.phases if phase.is_open)
    conditions = (conditions_of(run.endings.settings(phase), phase.values) for phase in phases)
    columns = [c for each in conditions for formula in each.values() for c in formula.columns]
    columns += [a.signal for a in protocol.feedback[feedback].axes().values()] if feedback else []
    trial = protocol.run_settings(run.plan.name).trial
    parts = {("signals", name) for name in signals_behind(protocol, columns)}
    parts |= {("trials", trial), ("feedback", feedback)}
    written = protocol.model_dump()
    return [written[key].get(name) for key, name in sorted(parts)], _course(run, parts)


def _course(run: JudgedRun, parts: Collection[tuple[str, str]]) -> object:
    protocol = run.protocol
    names = [
        name
        for name, each in protocol.parameters.items()
        if not each.staircase
        and any(place[:2] in parts and "reward" not in place for place in protocol.places_of(name))
    ]
    changes = [c for c in run.decisions.changes if c.name in names and c.cause == "operator"]
    return [as_data(protocol.values[name]) for name in names], changes
