"""Finds the outcome of a phase with `until`."""

import math
from collections.abc import Mapping

from rtbci.decisions import PhaseOutcome
from rtbci.formulas.formula import Formula
from rtbci.protocol.model import TIMEOUT


class OpenPhase:
    """One occurrence of such a phase, from its first tick until its outcome.

    A sample belongs to it if its time is before `end`.
    """

    def __init__(self, place: int, end: float, conditions: Mapping[str, Formula]) -> None:
        self.place = place
        self.conditions = conditions  # by outcome; may be replaced between ticks
        self._end = end
        self._ticks = self._neutral_ticks = 0

    def judge(
        self, tick: int, stamp: float, next_stamp: float, values: Mapping[str, float]
    ) -> PhaseOutcome | None:
        """Take a tick. The timeout comes at the phase's last one, so that the next is not late."""
        if stamp < self._end:
            results = {name: each.value(values) for name, each in self.conditions.items()}
            self._ticks += 1
            self._neutral_ticks += any(map(math.isnan, results.values()))
            if met := [name for name, result in results.items() if result == 1]:
                return self.outcome(tick, stamp, met[0])
        return self.outcome(tick, stamp, TIMEOUT) if next_stamp >= self._end else None

    def outcome(self, tick: int, stamp: float, name: str) -> PhaseOutcome:
        share = self._neutral_ticks / self._ticks if self._ticks else 1.0
        return PhaseOutcome(tick, stamp, self.place, name, share)
