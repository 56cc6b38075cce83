"""Decides, tick by tick, whether a device is to be on."""

import math
from collections.abc import Mapping

from rtbci.core.blocks import ticks_in
from rtbci.decisions import EndedBy, Switch
from rtbci.protocol.outputs import OutputRule
from rtbci.signals.base import Span


class OutputTracker:
    """Keeps one output of one run. Its `rule` may be replaced between ticks."""

    def __init__(self, name: str, rule: OutputRule, update_rate: float) -> None:
        self.rule = rule
        self.level = 0.0
        self._name, self._update_rate = name, update_rate
        self._count = self._streak = self._ticks_on = 0
        self._span: Span | None = None  # of the last tick, if that lay in one of its phases
        self._started: int | None = None  # the tick, while it is on
        self._ended = -math.inf
        self._is_barred = False  # for the rest of the trial

    @property
    def activation(self) -> int:
        """The present activation's number, from 1, or 0 while it is off."""
        return 0 if self._started is None else self._count

    def begin_trial(self) -> None:
        self._is_barred = False

    def judge(
        self,
        tick: int,
        stamp: float,
        span: Span | None,
        values: Mapping[str, float],
        is_held: bool,
        outcome: str = "",
    ) -> list[Switch]:
        """Take a tick, whose last sample lies in `span`, after the trial's latest `outcome`.

        While it `is_held`, it stays off.
        """
        rule = self.rule
        span = span if span and span.phase.name in rule.phases else None
        has_left, self._span = span is not self._span, span
        results = {key: formula.value(values) for key, formula in rule.formulas().items()}
        has_no_value = any(map(math.isnan, results.values()))
        is_vetoed = span is not None and results.get("veto") == 1
        self._is_barred |= is_vetoed
        is_met = span is not None and results.get("when", 1) == 1 and not is_held
        is_met &= rule.outcome is None or outcome in rule.outcome
        self._streak = (1 if has_left else self._streak + 1) if is_met else 0

        switches = []
        if self._started is not None:
            self._ticks_on += 1
            is_over = tick - self._started >= self._ticks(rule.duration) or self._is_dose_reached
            causes: dict[EndedBy, bool] = {
                "stop": is_held,
                "no_value": has_no_value,
                "veto": is_vetoed,
                "phase": has_left,
                "for": is_over,
            }
            if cause := next((cause for cause, applies in causes.items() if applies), None):
                switches += self.end(tick, stamp, cause)
        if (
            self._started is None
            and self._streak > self._ticks(rule.hold)
            and tick - self._ended >= self._ticks(rule.refractory)
            and not (has_no_value or self._is_barred or self._is_dose_reached)
        ):
            self._started, self._count = tick, self._count + 1
            self._is_barred = rule.outcome is not None  # one outcome earns one activation
            switches.append(Switch(tick, stamp, self._name))
        self.level = min(max(results.get("level", 1.0), 0.0), 1.0) if self.activation else 0.0
        return switches

    def end(self, tick: int, stamp: float, cause: EndedBy) -> list[Switch]:
        if self._started is None:
            return []
        self._started, self._ended, self.level = None, tick, 0.0
        return [Switch(tick, stamp, self._name, cause, self._is_dose_reached)]

    @property
    def _is_dose_reached(self) -> bool:
        # Rounded down, as it is a limit.
        dose = self.rule.dose
        return dose is not None and self._ticks_on + 1 > round(dose * self._update_rate, 6)

    def _ticks(self, seconds: float | None) -> float:
        return math.inf if seconds is None else ticks_in(seconds, self._update_rate)
