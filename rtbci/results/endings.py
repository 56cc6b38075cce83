"""What ends a phase with `until`, in terms of the signals and without the cue.

`feedback.x >= 1` under one cue can be the same event as `feedback.x <= -1` under the opposite one.
If all cues have the same endings, the cue decides only what an ending is called. Without an effect,
neither the side that is reached nor the signals up to then can depend on the cue.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping

from rtbci.feedback.axis import Axis
from rtbci.feedback.targets import target_in
from rtbci.formulas.formula import LEVEL_PREFIX
from rtbci.formulas.terms import Operation, Term, Variable, value_of, variables_in
from rtbci.protocol.load import Protocol
from rtbci.protocol.model import TIMEOUT, PhaseSettings
from rtbci.protocol.plan import PlannedPhase, PlannedRun
from rtbci.protocol.trials import conditions_of

_ARITHMETIC = ("+", "-", "*", "/", "negative")


class Endings:
    """Those of one run's phases."""

    def __init__(self, protocol: Protocol, run: PlannedRun) -> None:
        self._protocol, self._run = protocol, run
        self._axes = protocol.feedback[run.feedback].axes() if run.feedback else {}
        self._known: dict[object, dict[str, str]] = {}

    def settings(self, phase: PlannedPhase) -> PhaseSettings:
        trial = self._protocol.run_settings(self._run.name).trial
        return self._protocol.trials[trial].phases[phase.step or 0]

    def of(self, phase: PlannedPhase) -> dict[str, str]:
        """Return for each outcome a text that is equal for equal events."""
        if not phase.is_open:
            return {}
        if (key := (phase.name, phase.step, *phase.values.values())) not in self._known:
            settings = self.settings(phase)
            self._known[key] = {
                name: _spelt(condition.term, self._axes, phase.name)
                for name, condition in conditions_of(settings, phase.values).items()
            } | {TIMEOUT: str(settings.duration)}
        return self._known[key]

    def are_alike(self, names: Collection[str]) -> bool:
        """Tell whether these phases all end alike, and no other ends by the cue."""
        groups: dict[object, set[frozenset[str]]] = defaultdict(set)
        for phase in self._run.phases:
            if phase.name in names and phase.outcomes:  # the signals chose its trials
                return False
            group = None if phase.name in names else phase.step
            groups[group].add(frozenset(self.of(phase).values()))
        return all(len(each) == 1 for each in groups.values())


def _spelt(term: Term, axes: Mapping[str, Axis], phase: str) -> str:
    if isinstance(term, Variable) and term.name.startswith(LEVEL_PREFIX):
        axis = axes.get(term.name.removeprefix(LEVEL_PREFIX))
        return f"{term.name} to {target_in(axis, phase) if axis else phase}"
    if not isinstance(term, Operation):
        return repr(term)
    parts = sorted if term.name in ("and", "or") else list
    return _threshold(term, axes, phase) or repr(
        (term.name, parts(_spelt(each, axes, phase) for each in term.operands))
    )


def _threshold(term: Operation, axes: Mapping[str, Axis], phase: str) -> str:
    """Solve a linear inequality in one variable for its signal. Any other gives nothing."""
    gap, names = Operation("-", term.operands), set(variables_in(term))
    if term.name not in ("<", "<=", ">", ">=") or len(names) != 1 or not _is_arithmetic(gap):
        return ""
    (name,) = names
    at_0, at_1, at_3 = (value_of(gap, {name: value}) for value in (0.0, 1.0, 3.0))
    if not (slope := at_1 - at_0) or not math.isclose(at_3 - at_0, 3 * slope):
        return ""
    limit = -at_0 / slope
    if name.startswith(LEVEL_PREFIX):
        axis = axes.get(name.removeprefix(LEVEL_PREFIX))
        if axis is None or isinstance(axis.start, str):
            return ""
        travel = target_in(axis, phase) - axis.start
        name, limit, slope = axis.signal, axis.start + limit * travel, slope / travel
    return f"{name} {'>' if (slope > 0) == ('>' in term.name) else '<'} {limit + 0.0:.9g}"


def _is_arithmetic(term: Term) -> bool:
    if not isinstance(term, Operation):
        return True
    return term.name in _ARITHMETIC and all(map(_is_arithmetic, term.operands))
