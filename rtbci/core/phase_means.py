"""The mean of each signal in each phase, in constant memory."""

import math
from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.messages import Json, Tick


class PhaseMeans:
    """Adds up the valid ticks of each phase. The engine feeds it each tick, for the summary."""

    def __init__(self, columns: Sequence[str]) -> None:
        self._columns = list(columns)
        self._totals: dict[str, Floats] = {}  # by phase: sums and counts of the valid values

    def add(self, tick: Tick) -> None:
        if not tick.phase:
            return
        if tick.phase not in self._totals:
            self._totals[tick.phase] = np.zeros((2, len(self._columns)))
        sums, counts = self._totals[tick.phase]
        values = np.array(tick.values)
        is_valid = ~np.isnan(values)
        np.add(sums, values, out=sums, where=is_valid)
        counts += is_valid

    def summary(self, columns: Sequence[str]) -> Json:
        """Sum up one signal. If it has several columns, each gets an entry."""
        entries = {column.partition(".")[2]: self._entry(column) for column in columns}
        return entries.pop("", {}) | entries

    def _entry(self, column: str) -> Json:
        index = self._columns.index(column)
        totals = {phase: each[:, index].tolist() for phase, each in self._totals.items()}
        return {
            "mean": {phase: total / n if n else math.nan for phase, (total, n) in totals.items()},
            "valid_ticks": {phase: int(n) for phase, (_, n) in totals.items()},
        }
