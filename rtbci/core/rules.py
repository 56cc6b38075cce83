"""The part of the engine that decides: outcomes, outputs and parameters."""

import math
from collections.abc import Iterable, Iterator, Mapping

from rtbci.core.outcomes import OpenPhase
from rtbci.core.outputs import OutputTracker
from rtbci.core.parameters import RunParameters
from rtbci.decisions import (
    Decision,
    OutputStates,
    ParameterChange,
    PhaseOutcome,
    RunDecisions,
    Switch,
)
from rtbci.errors import InputError
from rtbci.formulas.formula import Formula
from rtbci.messages import Phase, SetParameter
from rtbci.protocol.load import Protocol
from rtbci.protocol.model import TIMEOUT, PhaseSettings
from rtbci.protocol.plan import PlannedPhase, PlannedRun
from rtbci.protocol.trials import conditions_of
from rtbci.signals.base import Block, Context


class Rules:
    """Follows one run's trials, and keeps all that has been decided.

    The engine calls `begin_tick` before it computes a tick's signals, and `switch` and `judge` once
    the feedback has left. Each returns what is new.
    """

    def __init__(self, protocol: Protocol, run: PlannedRun, context: Context) -> None:
        self.are_outputs_held = False
        self._run, self._half_sample = run, 0.5 / context.eeg.rate
        self._trial = protocol.run_settings(run.name).trial
        self._parameters = RunParameters(protocol, run.name, context)
        self._outputs = {
            name: OutputTracker(name, rule, protocol.update_rate)
            for name, rule in protocol.outputs.items()
        }
        self._tick, self._stamp = 0, 0.0  # the last that was judged
        self._planned: PlannedPhase | None = None  # the newest phase that has begun
        self._open: OpenPhase | None = None
        self._trial_outcomes: list[PhaseOutcome] = []
        self._decided: list[Decision] = []
        self._is_complete = False
        for planned in run.phases:
            if planned.is_open:
                self._check_conditions(planned)

    @property
    def protocol(self) -> Protocol:
        """With the parameters' present values."""
        return self._parameters.protocol

    @property
    def outcome(self) -> str:
        """The latest of the present trial, or nothing."""
        return self._trial_outcomes[-1].outcome if self._trial_outcomes else ""

    def set(self, order: SetParameter) -> list[Decision]:
        tick, stamp = self._tick, self._stamp
        return self._kept(self._parameters.change(tick, stamp, order.name, order.value, "operator"))

    def begin_tick(self, block: Block) -> list[Decision]:
        return self._kept(each for span in block.started for each in self._begin(span.phase))

    def judge(
        self, tick: int, stamp: float, next_stamp: float, values: Mapping[str, float]
    ) -> list[Decision]:
        """Judge the open phase, by the values as the participant has them."""
        self._tick, self._stamp = tick, stamp
        if not self._open or not (outcome := self._open.judge(tick, stamp, next_stamp, values)):
            return []
        self._open = None
        self._trial_outcomes.append(outcome)
        return self._kept([outcome])

    def switch(
        self, tick: int, stamp: float, block: Block, values: Mapping[str, float]
    ) -> list[Decision | OutputStates]:
        """Judge the outputs. Their states come first, as a device waits for them."""
        if not (outputs := self._outputs.values()):
            return []
        is_held, outcome = self.are_outputs_held, self.outcome
        switches = self._kept(
            each
            for one in outputs
            for each in one.judge(tick, stamp, block.span, values, is_held, outcome)
        )
        numbers, levels = zip(*((each.activation, each.level) for each in outputs), strict=True)
        return [OutputStates(tick, stamp, numbers, levels), *switches]

    def measure(self, block: Block, values: Mapping[str, float]) -> None:
        self._parameters.measure(block, values)

    def end(self, is_complete: bool) -> list[Decision]:
        """A phase that was cut short has no outcome."""
        self._is_complete = is_complete
        tick, stamp = self._tick, self._stamp
        stops = self._kept(
            s for each in self._outputs.values() for s in each.end(tick, stamp, "stop")
        )
        self._open = self._open if is_complete else None
        return stops + self._kept(self._begin(Phase("", math.inf, 0.0)))

    def result(self) -> RunDecisions:
        """Call this after `end`. Measuring can take seconds."""
        parameters = self._parameters
        measured, warnings = (
            parameters.measured(self._tick, self._stamp) if self._is_complete else ([], [])
        )
        return RunDecisions(
            outcomes=[each for each in self._decided if isinstance(each, PhaseOutcome)],
            switches=[each for each in self._decided if isinstance(each, Switch)],
            changes=[each for each in self._decided if isinstance(each, ParameterChange)]
            + measured,
            given=self.protocol.given | {each.name: each.value for each in measured},
            warnings=[*dict.fromkeys(parameters.warnings), *warnings],
        )

    def _kept(self, decisions: Iterable[Decision]) -> list[Decision]:
        self._decided += (new := list(decisions))
        if any(isinstance(each, ParameterChange) for each in new):
            for name, output in self._outputs.items():
                output.rule = self.protocol.outputs[name]
            if self._open:
                self._open.conditions = self._conditions(self._run.phases[self._open.place])
        return new

    def _begin(self, phase: Phase) -> Iterator[Decision]:
        if self._open:  # a recording's markers have ended it
            self._trial_outcomes.append(self._open.outcome(self._tick, self._stamp, TIMEOUT))
            self._open = None
            yield self._trial_outcomes[-1]
        planned = None if phase.place is None else self._run.phases[phase.place]
        if _begins_trial(self._planned, planned):
            yield from self._parameters.end_trial(self._tick, self._stamp, self._trial_outcomes)
            self._trial_outcomes = []
            for output in self._outputs.values():
                output.begin_trial()
        self._planned = planned
        if planned and planned.is_open and phase.place is not None:
            seconds = min(phase.duration, self._settings(planned).duration.high)
            end = phase.onset + seconds - self._half_sample
            self._open = OpenPhase(phase.place, end, self._conditions(planned))

    def _settings(self, planned: PlannedPhase) -> PhaseSettings:
        return self.protocol.trials[self._trial].phases[planned.step or 0]

    def _conditions(self, planned: PlannedPhase) -> dict[str, Formula]:
        return conditions_of(self._settings(planned), planned.values)

    def _check_conditions(self, planned: PlannedPhase) -> None:
        try:
            self._conditions(planned)
        except ValueError as error:
            raise InputError(
                f"phase '{planned.name}': its `until` uses a value under `vary`, and the markers "
                "name only the phase. Put that value into the phase's name, or leave out --markers."
            ) from error


def _begins_trial(before: PlannedPhase | None, phase: PlannedPhase | None) -> bool:
    if before is None or phase is None:
        return True
    if phase.trial is not None:
        return phase.trial != before.trial
    # Markers carry no trial's number, so a trial begins where the protocol's order starts again.
    return phase.step is None or before.step is None or phase.step <= before.step
