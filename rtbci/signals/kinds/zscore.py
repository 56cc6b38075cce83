"""A signal in standard deviations from its baseline."""

import math
from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
from pydantic import model_validator

from rtbci.config.settings import SettingError, Settings
from rtbci.dsp.ring import Ring
from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription
from rtbci.signals.run_baseline import PhaseOrRun, Scored, read_baseline_results
from rtbci.units import Seconds

LEAST_SECONDS, MOST_SECONDS = 2.0, 1800.0  # of `last`
_ROUNDING = 1e-12  # a spread below this share of the mean is that of a constant


class ZscoreBaseline(Settings):
    """A `phase`, that phase of an earlier `run`, or the `last` so many seconds."""

    run: str | None = None
    """An earlier run to take the phase from."""
    phase: str | None = None
    """The phase whose ticks give the mean and SD."""
    trim: Seconds = 0.0
    """Left out at both ends of the phase."""
    last: Seconds | None = None
    """The time before the present tick."""

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if self.last is None and self.phase is None:
            raise ValueError("give a `phase`, or `last`, as in {last: 30 s}.")
        if self.last is not None and (self.run or self.phase or self.trim):
            raise SettingError(
                ("last",),
                "this cannot be combined with `run`, `phase` or `trim`. Remove it, or the other "
                "keys.",
            )
        if self.last is not None and not LEAST_SECONDS <= self.last <= MOST_SECONDS:
            message = (
                f"{self.last:g} s is out of range. Use {LEAST_SECONDS:g} to {MOST_SECONDS:g} s."
            )
            raise SettingError(("last",), message)
        return self

    @property
    def of_phase(self) -> PhaseOrRun | None:
        if self.phase is None:
            return None
        return PhaseOrRun.model_construct(run=self.run, phase=self.phase, trim=self.trim)


class ZscoreSettings(SignalSettings):
    """(x − mean) / SD, over the baseline's valid ticks and with n − 1 in the variance.

    `last` leaves out the present tick, starts anew in each run, and needs 2 s of valid ticks.
    A baseline that does not vary gives no value.
    """

    input_kind: ClassVar[None] = None

    signal: str
    """The signal that it reads."""
    baseline: ZscoreBaseline

    def needs(self) -> Needs:
        phase = self.baseline.of_phase
        return Needs(signals={("signal",): self.signal}) | (
            phase.needs("baseline") if phase else Needs()
        )

    def __rtbci_describe__(self) -> SignalDescription:
        phase = self.baseline.of_phase
        over = phase.where if phase else f"the last {self.baseline.last:g} s"
        return SignalDescription(
            Column("Z-score", "SD", is_dimensionless=True),
            f"the z-score of {self.signal} against {over}",
            read_results=read_baseline_results,
            baseline_run=self.baseline.run or "",
        )

    def build(self, context: Context) -> Signal:
        if phase := self.baseline.of_phase:
            return PhaseZscore(self.signal, phase.build(context, must_vary=True))
        assert self.baseline.last
        return MovingZscore(self.signal, self.baseline.last, context.update_rate)


def _score(value: float, mean: float, spread: float) -> tuple[float]:
    return ((value - mean) / spread if spread > _ROUNDING * abs(mean) else math.nan,)


class PhaseZscore(Scored):
    def read(self, others: Mapping[str, float]) -> tuple[float]:
        return _score(others[self.signal], *self.reference.take(others[self.signal]))


class MovingZscore(Signal):
    def __init__(self, signal: str, seconds: float, update_rate: float) -> None:
        self._signal = signal
        self._length = max(1, math.floor(seconds * update_rate + 1e-9))
        self._least = max(2, min(self._length, math.ceil(LEAST_SECONDS * update_rate - 1e-9)))
        self._past = Ring(self._length, 1)

    def advance(self, block: Block) -> None:
        pass

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        value, count = others[self._signal], self._past.count
        past = self._past.between(max(0, count - self._length), count)
        assert past is not None
        valid = past[~np.isnan(past)]
        self._past.append(np.array([[value]]))
        if len(valid) < self._least:
            return (math.nan,)
        return _score(value, float(valid.mean()), float(valid.std(ddof=1)))
