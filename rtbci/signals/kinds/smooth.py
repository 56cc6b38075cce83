"""A signal with less noise, at the price of delay."""

import math
from collections import deque
from collections.abc import Mapping
from typing import ClassVar, Self

from pydantic import model_validator

from rtbci.signals.base import Block, Context, Needs, Signal, SignalSettings
from rtbci.signals.columns import Column
from rtbci.signals.description import SignalDescription
from rtbci.units import Window


class SmoothSettings(SignalSettings):
    """A weighted mean of a signal's valid ticks, the present one included.

    With `window`, the last window × update_rate ticks weigh alike. With `time_constant` τ, a tick
    of age t weighs exp(−t / τ). It has no value while the signal has none, so it hides no fault.
    """

    input_kind: ClassVar[None] = None

    signal: str
    """The signal that it reads."""
    window: Window | None = None
    """Of a moving mean, which lags by half of it."""
    time_constant: Window | None = None
    """Of an exponential mean, which lags by as much."""

    @model_validator(mode="after")
    def _is_one_way(self) -> Self:
        if (self.window is None) == (self.time_constant is None):
            raise ValueError(
                "smoothing needs a `window` or a `time_constant`. Give one of the two."
            )
        return self

    def needs(self) -> Needs:
        return Needs(signals={("signal",): self.signal})

    def delay(self, tr: float = 0.0) -> float:
        return self.time_constant or (self.window or 0.0) / 2

    def __rtbci_describe__(self) -> SignalDescription:
        methods = f"the mean of {self.signal} over the last {self.window or 0:g} s"
        if self.time_constant:
            methods = f"{self.signal}, smoothed with a time constant of {self.time_constant:g} s"
        return SignalDescription(Column("Smoothed"), methods, mean_of=self.signal)

    def build(self, context: Context) -> Signal:
        if self.time_constant:
            kept = math.exp(-1 / (self.time_constant * context.update_rate))
            return ExponentialMean(self.signal, kept)
        return MovingMean(self.signal, max(1, round((self.window or 0) * context.update_rate)))


class MovingMean(Signal):
    def __init__(self, signal: str, ticks: int) -> None:
        self._signal = signal
        self._past: deque[float] = deque(maxlen=ticks)

    def advance(self, block: Block) -> None:
        pass

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        self._past.append(value := others[self._signal])
        if math.isnan(value):
            return (math.nan,)
        valid = [each for each in self._past if not math.isnan(each)]
        return (math.fsum(each / len(valid) for each in valid),)


class ExponentialMean(Signal):
    def __init__(self, signal: str, kept: float) -> None:
        self._signal, self._kept = signal, kept
        self._sum = self._weight = 0.0

    def advance(self, block: Block) -> None:
        self._sum, self._weight = self._kept * self._sum, self._kept * self._weight

    def read(self, others: Mapping[str, float]) -> tuple[float]:
        if math.isnan(value := others[self._signal]):
            return (math.nan,)
        self._sum, self._weight = self._sum + value, self._weight + 1
        return (self._sum / self._weight,)
