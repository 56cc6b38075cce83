"""A protocol's parameters, outcomes and outputs in sentences."""

from collections.abc import Iterator, Sequence

from rtbci.analysis.learning.records import RunRecord
from rtbci.protocol.load import Protocol
from rtbci.protocol.model import TIMEOUT
from rtbci.protocol.parameters import Parameter, amount_of
from rtbci.wording import joined, percent, span, typeset_units

MOST_VALUES_LISTED = 4


def as_described(runs: Sequence[RunRecord]) -> Protocol:
    """Return the protocol with the last run's values, and each staircase at its default.

    Where a staircase stood could tell the arm, and it stood there for one trial only.
    """
    protocol = runs[-1].protocol
    stairs = {n: each.default or "" for n, each in protocol.parameters.items() if each.staircase}
    return protocol.with_values(stairs)


def describe_parameters(runs: Sequence[RunRecord]) -> Iterator[str]:
    protocol, varying = as_described(runs), []
    for name, parameter in protocol.parameters.items():
        values = list(dict.fromkeys(parameter.shown(run.protocol.values[name]) for run in runs))
        about = f" ({parameter.about.rstrip('.')})" if parameter.about else ""
        yield typeset_units(f"The parameter {name}{about} {_origin(parameter, values)}.")
        if parameter.by is None and (len(values) > 1 or parameter.live or parameter.staircase):
            varying.append(f"{name} = {parameter.shown(protocol.values[name])}")
    if varying:
        yield typeset_units(f"The settings that follow are those for {joined(varying)}.")


def _origin(parameter: Parameter, values: list[str]) -> str:
    live = f", and the operator could change it within {parameter.range}" if parameter.live else ""
    if stairs := parameter.staircase:
        back = amount_of(stairs.step).value * stairs.aim / (1 - stairs.aim)
        like = parameter.model_copy(update={"range": None})
        return (
            f"followed a weighted up-down staircase from {parameter.default}, within "
            f"{parameter.range}: it moved by {stairs.step} after {' or '.join(stairs.up)}, and by "
            f"{like.shown(like.text_of(-back))} after {' or '.join(stairs.down)}, to settle at "
            f"{percent(stairs.aim)} success{live}"
        )
    used = " or ".join(values)
    if len(values) > MOST_VALUES_LISTED and parameter.dimension is not None:
        ordered = sorted(values, key=lambda text: amount_of(text).value)
        used = f"between {ordered[0]} and {ordered[-1]}"
    if measure := parameter.measure:
        where = f"in phase {measure.phase} of run {measure.run}"
        return f"was measured as {measure.text} {where}; runs began with {used}{live}"
    if parameter.by:
        return f"followed {parameter.by}, and was {used}"
    return f"was {used}{' as runs began' if parameter.live else ''}{live}"


def describe_rules(runs: Sequence[RunRecord]) -> Iterator[str]:
    protocol = as_described(runs)
    planned = [run.header.run for run in runs if run.header.run]
    trials = dict.fromkeys(protocol.run_settings(run.name).trial for run in planned)
    for phase in (phase for name in trials for phase in protocol.trials[name].phases):
        name = phase.name.replace("$", "")
        name = f"named after the trial's {name}" if "$" in phase.name else name
        if phase.until:
            ends = " or ".join(f"{text} ({outcome})" for outcome, text in phase.until.items())
            yield (
                f"The phase {name} ended at the first update with {typeset_units(ends)}, or else "
                f"after {span(phase.duration)} s ({TIMEOUT})."
            )
        if outcomes := protocol.outcomes and phase.when.get("outcome"):
            yield f"The phase {name} took place only after {' or '.join(outcomes)}."
    for name, output in protocol.outputs.items():
        was = "was" if any(run.header.is_live for run in runs) else "would have been"
        yield f"The output {name} {was} {typeset_units(output.text)}."
