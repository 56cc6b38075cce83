"""The mean of each signal in each phase, in constant memory."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from rtbci.arrays import Floats
from rtbci.computation import Computation
from rtbci.messages import Json, Tick
from rtbci.protocol.model import ProtocolFields
from rtbci.protocol.timeline import signal_lags
from rtbci.signals.base import Block
from rtbci.watch.finder import LONGEST_LAG_SECONDS


class PhaseMeans:
    """Adds up the valid ticks of each phase. The engine feeds it each tick, for the summary.

    A signal trails the brain, BOLD by many seconds, so much of a task's response falls into the
    rest that follows. A lagged mean gives each value to the phase that was on one lag earlier.
    """

    def __init__(self, protocol: ProtocolFields) -> None:
        owners = protocol.columns()
        self._columns, self._update_rate = list(owners), protocol.update_rate
        self._lags = dict.fromkeys(owners, 0)  # in ticks
        if protocol.computation >= Computation.SECOND:
            seconds = signal_lags(protocol)
            self._lags = {c: round(seconds[name] * self._update_rate) for c, name in owners.items()}
        # By lag, then by phase: sums and counts of the valid values.
        self._totals: dict[int, dict[str, Floats]] = {lag: {} for lag in (0, *self._lags.values())}
        self._phases: deque[str] = deque(maxlen=max(self._totals) + 1)  # the newest first
        # A faulty input takes a moment to notice, so the newest ticks wait, each with its sample.
        self._waiting: deque[tuple[int, str, Floats]] = deque()
        self._wait = math.ceil(2 * LONGEST_LAG_SECONDS * self._update_rate)

    def add(self, tick: Tick, block: Block) -> None:
        values = np.array(tick.values)
        if block.faulty_since is not None:
            for sample, _, earlier in self._waiting:
                if sample > block.faulty_since:
                    earlier[np.isnan(values)] = np.nan
        self._waiting.append((block.stop, tick.phase, values))
        self._count_all_but(self._wait)

    def _count_all_but(self, newest: int) -> None:
        while len(self._waiting) > newest:
            self._count(*self._waiting.popleft()[1:])

    def _count(self, phase: str, values: Floats) -> None:
        self._phases.appendleft(phase)
        is_valid = ~np.isnan(values)
        for lag, totals in self._totals.items():
            if lag < len(self._phases) and (phase := self._phases[lag]):
                if phase not in totals:
                    totals[phase] = np.zeros((2, len(self._columns)))
                sums, counts = totals[phase]
                np.add(sums, values, out=sums, where=is_valid)
                counts += is_valid

    def summary(self, columns: Sequence[str]) -> Json:
        """Sum up one signal. If it has several columns, each gets an entry."""
        self._count_all_but(0)
        entries = {column.partition(".")[2]: self._entry(column) for column in columns}
        return entries.pop("", {}) | entries

    def _entry(self, column: str) -> Json:
        entry = self._means(column, 0)
        if lag := self._lags[column]:
            entry["lagged"] = {"seconds": lag / self._update_rate, **self._means(column, lag)}
        return entry

    def _means(self, column: str, lag: int) -> Json:
        index = self._columns.index(column)
        totals = {phase: each[:, index].tolist() for phase, each in self._totals[lag].items()}
        return {
            "mean": {phase: total / n if n else math.nan for phase, (total, n) in totals.items()},
            "valid_ticks": {phase: int(n) for phase, (_, n) in totals.items()},
        }
