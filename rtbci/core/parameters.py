"""Keeps a run's parameters: the operator's changes, staircases, and what the run measures."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal

from rtbci.decisions import ParameterChange, PhaseOutcome
from rtbci.errors import InputError, suggest
from rtbci.protocol.load import Protocol
from rtbci.protocol.parameters import amount_of
from rtbci.protocol.rule_checks import why_not_in_a_run
from rtbci.signals.base import Block, Context
from rtbci.signals.measurement import NotMeasurable

MOST_NEUTRAL_SHARE = 0.5  # of a trial that moves a staircase


def set_live(protocol: Protocol, typed: str, is_in_run: bool) -> tuple[str, Protocol]:
    """Obey the control `set`. Return the parameter's name and the protocol, or raise InputError."""
    name, value = [*re.split(r"\s*=\s*|\s+", typed.strip(), maxsplit=1), ""][:2]
    live = [key for key, each in protocol.parameters.items() if each.live]
    if name not in live:
        raise InputError(
            f"set: the protocol has no live parameter '{name[:80]}'. Only one with `live: true` "
            f"can be changed in a session. {suggest(name, live)}"
        )
    if is_in_run and (place := why_not_in_a_run(protocol, protocol.places_of(name))):
        raise InputError(f"set {name}: {place} is fixed during a run. Set it between runs.")
    return name, protocol.with_values({name: value}, "set")


class RunParameters:
    """`protocol` has the present values. It is replaced whenever one changes."""

    def __init__(self, protocol: Protocol, run_name: str, context: Context) -> None:
        self.protocol = protocol
        self.warnings: list[str] = []
        self._measurements = {
            name: each.measure.build(replace(context, name=name))
            for name, each in protocol.parameters.items()
            if each.measure and each.measure.run == protocol.run_settings(run_name).name
        }

    def measure(self, block: Block, values: Mapping[str, float]) -> None:
        for measurement in self._measurements.values():
            measurement.add(block, values)

    def change(
        self, tick: int, stamp: float, name: str, text: str, cause: Literal["operator", "staircase"]
    ) -> Iterator[ParameterChange]:
        try:
            self.protocol = self.protocol.with_values({name: text})
        except InputError as error:  # inside its range, a target can still meet its start
            self.warnings.append(f"{error} Until then, {name} keeps its value.")
        else:
            yield ParameterChange(tick, stamp, name, self.protocol.given[name], cause)

    def end_trial(
        self, tick: int, stamp: float, outcomes: Sequence[PhaseOutcome]
    ) -> Iterator[ParameterChange]:
        """Move each staircase by the last of the trial's outcomes that it lists."""
        for name, parameter in self.protocol.parameters.items():
            if (staircase := parameter.staircase) is None:
                continue
            listed = [each for each in outcomes if staircase.change_after(each.outcome)]
            if not listed or listed[-1].neutral_share > MOST_NEUTRAL_SHARE:
                continue
            before = amount_of(str(self.protocol.values[name])).value
            text = parameter.text_of(before + staircase.change_after(listed[-1].outcome))
            if amount_of(text).value != before:
                yield from self.change(tick, stamp, name, text, "staircase")

    def measured(self, tick: int, stamp: float) -> tuple[list[ParameterChange], list[str]]:
        """Return what a complete run has measured, and a warning for each that it could not."""
        changes, warnings, protocol = [], [], self.protocol
        for name, measurement in self._measurements.items():
            parameter = protocol.parameters[name]
            try:
                number = measurement.result()
                if (limits := parameter.limits) and not limits.low <= number <= limits.high:
                    raise NotMeasurable(f"it came to {number:.4g}, outside {parameter.range}")
                protocol = protocol.with_values({name: parameter.text_of(number)})
                changes.append(ParameterChange(tick, stamp, name, protocol.given[name], "measure"))
            except (NotMeasurable, InputError) as error:
                warnings.append(
                    f"{name} could not be measured: {str(error).rstrip('.')}. It stays at "
                    f"{parameter.shown(protocol.values[name])}. Repeat the run, or give it with "
                    "--set."
                )
        return changes, warnings
